//! From source text to a syntax tree.

pub mod ast;
mod condition;
mod expression;
mod lexer;
mod macros;
mod parser;
mod preprocess;
mod source;

pub use lexer::{TokenKind, split, tokenize};
pub use parser::parse;
pub use preprocess::preprocess;
pub use source::{Problem, Result, Sources, Span, Warnings, read_source};
