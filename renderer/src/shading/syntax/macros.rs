//! Macro definitions and their expansion, as in C.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::lexer::{Token, TokenKind, tokenize};
use super::{Problem, Result, Span};
use crate::shading::limits;

struct Macro {
    /// `None` for a macro without parentheses.
    parameters: Option<Vec<Arc<str>>>,
    body: Vec<Token>,
}

const REST: &str = "__VA_ARGS__";

enum Pending {
    Token(Token),
    /// Where a macro's expansion ends, and its name has its meaning again.
    End(Arc<str>),
}

#[derive(Default)]
pub struct Macros {
    defined: HashMap<Arc<str>, Arc<Macro>>,
    expanding: HashSet<Arc<str>>,
    tokens_made: usize,
    depth: usize,
}

impl Macros {
    pub fn is_defined(&self, name: &str) -> bool {
        self.defined.contains_key(name)
    }

    pub fn undefine(&mut self, name: &str) {
        self.defined.remove(name);
    }

    /// Takes what follows `#define`.
    pub fn define(&mut self, line: &[Token], directive: Span) -> Result<()> {
        let Some((name, mut body)) = line.split_first().filter(|(name, _)| name.kind == TokenKind::Name) else {
            return Err(Problem::new("#define needs a name", directive));
        };
        let mut parameters = None;
        if body.first().is_some_and(|open| open.is("(") && !open.after_space) {
            let close = body.iter().position(|token| token.is(")"));
            let close = close.ok_or_else(|| Problem::new("the macro's parameters lack a `)`", name.span))?;
            let names = body[1..close].iter().filter(|token| !token.is(","));
            parameters = Some(names.map(|name| if name.is("...") { REST.into() } else { name.text.clone() }).collect());
            body = &body[close + 1..];
        }
        self.defined.insert(name.text.clone(), Arc::new(Macro { parameters, body: body.to_vec() }));
        Ok(())
    }

    /// Counts tokens against the limit.
    pub fn spend(&mut self, tokens: usize, span: Span) -> Result<()> {
        self.tokens_made += tokens;
        if self.tokens_made > limits::TOKENS {
            let message = format!("includes and macros make more than the limit of {} tokens", limits::TOKENS);
            return Err(Problem::new(message, span));
        }
        Ok(())
    }

    pub fn expand(&mut self, tokens: Vec<Token>, output: &mut Vec<Token>) -> Result<()> {
        let mut pending: Vec<Pending> = tokens.into_iter().rev().map(Pending::Token).collect();
        while let Some(mut token) = self.next(&mut pending) {
            token.inert |= self.expanding.contains(&token.text);
            let Some(definition) = self.defined.get(&token.text).filter(|_| !token.inert).cloned() else {
                output.push(token);
                continue;
            };
            let mut arguments = Vec::new();
            if let Some(parameters) = &definition.parameters {
                let next = self.next(&mut pending);
                if !next.as_ref().is_some_and(|next| next.is("(")) {
                    pending.extend(next.map(Pending::Token));
                    output.push(token);
                    continue;
                }
                arguments = self.arguments(&token, parameters, &mut pending)?;
            }
            let replacement = self.substitute(&token, &definition, &arguments)?;
            self.expanding.insert(token.text.clone());
            pending.push(Pending::End(token.text));
            pending.extend(replacement.into_iter().rev().map(Pending::Token));
        }
        Ok(())
    }

    fn next(&mut self, pending: &mut Vec<Pending>) -> Option<Token> {
        loop {
            match pending.pop()? {
                Pending::Token(token) => return Some(token),
                Pending::End(name) => self.expanding.remove(&name),
            };
        }
    }

    fn arguments(&mut self, call: &Token, names: &[Arc<str>], pending: &mut Vec<Pending>) -> Result<Vec<Vec<Token>>> {
        let takes_rest = names.last().is_some_and(|name| &**name == REST);
        let (mut arguments, mut current, mut depth) = (Vec::new(), Vec::new(), 0);
        loop {
            let token = self.next(pending);
            let token = token.ok_or_else(|| Problem::new(format!("`{}(` lacks its `)`", call.text), call.span))?;
            self.spend(1, call.span)?;
            match &*token.text {
                ")" if depth == 0 => break,
                "," if depth == 0 && !(takes_rest && arguments.len() + 1 == names.len()) => {
                    arguments.push(std::mem::take(&mut current));
                    continue;
                }
                "(" => depth += 1,
                ")" => depth -= 1,
                _ => {}
            }
            current.push(token);
        }
        if !(names.is_empty() && current.is_empty()) {
            arguments.push(current);
        }
        if takes_rest && arguments.len() + 1 == names.len() {
            arguments.push(Vec::new());
        }
        if arguments.len() != names.len() {
            let message =
                format!("the macro `{}` takes {} argument(s), not {}", call.text, names.len(), arguments.len());
            return Err(Problem::new(message, call.span));
        }
        Ok(arguments)
    }

    fn substitute(&mut self, call: &Token, definition: &Macro, arguments: &[Vec<Token>]) -> Result<Vec<Token>> {
        let names = definition.parameters.as_deref().unwrap_or_default();
        let argument = |token: &Token| names.iter().position(|name| *name == token.text).map(|at| &arguments[at]);
        let mut output: Vec<Token> = Vec::new();
        // Where the last piece starts, which `##` may find empty.
        let mut last_piece = 0;
        let mut pasting = false;
        let mut body = definition.body.iter().peekable();
        while let Some(token) = body.next() {
            if token.is("##") {
                pasting = true;
                continue;
            }
            let mut piece = Vec::new();
            if let Some(quoted) = body.peek().filter(|_| token.is("#")).and_then(|next| argument(next)) {
                body.next();
                piece.push(call.replaced(TokenKind::String, &quote(quoted)));
            } else if let Some(given) = argument(token) {
                if pasting || body.peek().is_some_and(|next| next.is("##")) {
                    piece.clone_from(given);
                } else {
                    self.expand_argument(given, call.span, &mut piece)?;
                }
            } else {
                piece.push(Token { span: call.span, ..token.clone() });
            }
            let made: usize = piece.iter().map(|token| 1 + token.text.len() / 16).sum();
            self.spend(1 + made + names.len() / 32, call.span)?;
            if !std::mem::take(&mut pasting) {
                last_piece = output.len();
            } else if !piece.is_empty()
                && output.len() > last_piece
                && let Some(left) = output.pop()
            {
                let text = format!("{}{}", left.text, piece.remove(0).text);
                output.extend(tokenize(&text, 0).map(|pasted| call.replaced(pasted.kind, &pasted.text)));
            }
            output.append(&mut piece);
        }
        Ok(output)
    }

    fn expand_argument(&mut self, argument: &[Token], span: Span, output: &mut Vec<Token>) -> Result<()> {
        if self.depth == limits::NESTING {
            return Err(Problem::too_deep(span));
        }
        self.depth += 1;
        self.expand(argument.to_vec(), output)?;
        self.depth -= 1;
        Ok(())
    }
}

/// Tokens as they were written, with single spaces.
pub fn spell(tokens: &[Token]) -> String {
    let mut text = String::new();
    for token in tokens {
        if token.after_space && !text.is_empty() {
            text.push(' ');
        }
        text.push_str(&token.text);
    }
    text
}

fn quote(tokens: &[Token]) -> String {
    format!("\"{}\"", spell(tokens).replace('\\', "\\\\").replace('"', "\\\""))
}
