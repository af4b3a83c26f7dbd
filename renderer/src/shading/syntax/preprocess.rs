//! The preprocessor's directives: includes and conditions.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::lexer::{Token, TokenKind, tokenize};
use super::macros::{Macros, spell};
use super::{Problem, Result, Sources, Span, Warnings, condition, read_source};
use crate::shading::limits;
use crate::text;

/// The tokens of source number `file`. Includes are sought beside the including file, then in `folders`.
pub fn preprocess(
    sources: &mut Sources,
    file: u32,
    folders: &[PathBuf],
    warnings: &mut Warnings,
) -> Result<Vec<Token>> {
    let mut preprocessor = Preprocessor {
        sources,
        warnings,
        folders,
        macros: Macros::default(),
        output: Vec::new(),
        open: Vec::new(),
        loaded: HashMap::new(),
        once: HashSet::new(),
    };
    let predefined: Vec<Token> = tokenize("TEXOD 1", file).collect();
    preprocessor.macros.define(&predefined, Span::default())?;
    preprocessor.file(file)?;
    Ok(preprocessor.output)
}

struct Preprocessor<'a> {
    sources: &'a mut Sources,
    warnings: &'a mut Warnings,
    folders: &'a [PathBuf],
    macros: Macros,
    output: Vec<Token>,
    /// The files being read, outermost first.
    open: Vec<u32>,
    loaded: HashMap<PathBuf, u32>,
    /// Files with `#pragma once`.
    once: HashSet<u32>,
}

/// An open `#if`.
struct Branch {
    span: Span,
    active: bool,
    /// Whether no later `#elif` or `#else` can be active.
    settled: bool,
}

impl Preprocessor<'_> {
    fn file(&mut self, file: u32) -> Result<()> {
        self.open.push(file);
        let text = self.sources.text(file);
        self.macros.spend(text.len() / 64, Span { file, start: 0, end: 0 })?;
        let mut tokens = tokenize(&text, file).peekable();
        let mut branches: Vec<Branch> = Vec::new();
        let mut run = Vec::new();
        while let Some(token) = tokens.next() {
            let is_active = branches.last().is_none_or(|branch| branch.active);
            self.take(&token, is_active)?;
            if token.starts_line && token.is("#") {
                self.macros.expand(std::mem::take(&mut run), &mut self.output)?;
                let mut line = Vec::new();
                while let Some(next) = tokens.next_if(|next| !next.starts_line) {
                    self.take(&next, is_active)?;
                    line.push(next);
                }
                if let Some((name, rest)) = line.split_first() {
                    self.directive(name, rest, &mut branches)?;
                }
            } else if is_active {
                run.push(token);
            }
        }
        if let Some(branch) = branches.last() {
            return Err(Problem::new("this condition lacks its #endif", branch.span));
        }
        self.open.pop();
        self.macros.expand(run, &mut self.output)
    }

    /// Counts a token of a file, and warns of a string in a code page. In a comment that does no harm.
    fn take(&mut self, token: &Token, is_active: bool) -> Result<()> {
        if is_active && token.text.starts_with('"') && self.sources.is_guessed(token.span) {
            self.warnings.add(text::GUESSED, token.span);
        }
        self.macros.spend(1, token.span)
    }

    fn directive(&mut self, name: &Token, rest: &[Token], branches: &mut Vec<Branch>) -> Result<()> {
        let span = name.span;
        let skipping = branches.last().is_some_and(|branch| !branch.active);
        let stray = || Problem::new(format!("#{} without #if", name.text), span);
        match &*name.text {
            "if" | "ifdef" | "ifndef" => {
                let active = !skipping && self.condition(name, rest)?;
                branches.push(Branch { span, active, settled: active || skipping });
            }
            "elif" | "else" => {
                let branch = branches.last_mut().ok_or_else(stray)?;
                branch.active = !branch.settled && (name.is("else") || self.condition(name, rest)?);
                branch.settled |= branch.active;
            }
            "endif" => _ = branches.pop().ok_or_else(stray)?,
            _ if skipping => {}
            "define" => self.macros.define(rest, span)?,
            "undef" => rest.iter().take(1).for_each(|name| self.macros.undefine(&name.text)),
            "include" => self.include(rest, span)?,
            "error" => return Err(Problem::new(format!("#error {}", spell(rest)), span)),
            "pragma" if rest.first().is_some_and(|word| word.is("once")) => drop(self.once.insert(span.file)),
            "warning" => self.warnings.add(format!("#warning {}", spell(rest)), span),
            "pragma" | "line" | "ident" => {}
            // The line markers that another preprocessor left.
            _ if name.kind == TokenKind::Number => {}
            other => return Err(Problem::new(format!("there is no directive #{other}"), span)),
        }
        Ok(())
    }

    fn condition(&mut self, directive: &Token, line: &[Token]) -> Result<bool> {
        let needs_name = || Problem::new("a macro's name should follow", directive.span);
        if directive.is("ifdef") || directive.is("ifndef") {
            return Ok(self.macros.is_defined(&line.first().ok_or_else(needs_name)?.text) == directive.is("ifdef"));
        }
        let mut resolved = Vec::new();
        let mut tokens = line.iter();
        while let Some(token) = tokens.next() {
            if !token.is("defined") {
                resolved.push(token.clone());
                continue;
            }
            let mut name = tokens.next().ok_or_else(needs_name)?;
            if name.is("(") {
                name = tokens.next().ok_or_else(needs_name)?;
                tokens.next();
            }
            resolved
                .push(token.replaced(TokenKind::Number, if self.macros.is_defined(&name.text) { "1" } else { "0" }));
        }
        let mut expanded = Vec::new();
        self.macros.expand(resolved, &mut expanded)?;
        condition::holds(&expanded, directive.span)
    }

    fn include(&mut self, line: &[Token], directive: Span) -> Result<()> {
        let mut expanded = Vec::new();
        let mut line = line;
        if line.first().is_some_and(|first| first.kind == TokenKind::Name) {
            self.macros.expand(line.to_vec(), &mut expanded)?;
            line = &expanded;
        }
        let (name, span) = match line {
            [name, ..] if name.kind == TokenKind::String => (name.text.trim_matches('"').to_owned(), name.span),
            [open, name @ .., close] if open.is("<") && close.is(">") => (spell(name), open.span.to(close.span)),
            _ => return Err(Problem::new("#include needs a file's name in quotes", directive)),
        };
        self.macros.spend(limits::INCLUDE_TOKENS, span)?;
        let file = self.load(&name.replace('\\', "/"), span)?;
        if self.once.contains(&file) {
            return Ok(());
        }
        if self.open.len() > limits::INCLUDE_DEPTH {
            let cause = if self.open.contains(&file) { "includes itself, and so passes" } else { "is nested past" };
            let message = format!("\"{name}\" {cause} the limit of {} includes in one another", limits::INCLUDE_DEPTH);
            return Err(Problem::new(message, span));
        }
        self.file(file)
    }

    fn load(&mut self, name: &str, span: Span) -> Result<u32> {
        let beside = self.open.iter().rev().filter_map(|&file| Path::new(self.sources.name(file)).parent());
        let mut candidates = beside.chain(self.folders.iter().map(PathBuf::as_path)).map(|folder| folder.join(name));
        let path = candidates.find(|path| path.is_file());
        let path = path.ok_or_else(|| Problem::new(format!("cannot find the include file \"{name}\""), span))?;
        let identity = path.canonicalize().unwrap_or_else(|_| path.clone());
        if let Some(&file) = self.loaded.get(&identity) {
            return Ok(file);
        }
        let bytes =
            read_source(&path).map_err(|error| Problem::new(format!("cannot read \"{name}\": {error}"), span))?;
        let file = self.sources.add(&path.to_string_lossy(), &bytes);
        self.loaded.insert(identity, file);
        Ok(file)
    }
}
