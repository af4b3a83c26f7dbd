//! Parses declarations and statements.

use super::ast::*;
use super::lexer::{Token, TokenKind};
use super::{Problem, Result, Span};
use crate::shading::{ShaderKind, Type, limits};

/// Parses a preprocessed file.
pub fn parse(tokens: &[Token]) -> Result<Vec<Item>> {
    let mut parser = Parser { tokens, at: 0, depth: 0, assigned: Vec::new(), returns: 0 };
    let mut items = Vec::new();
    while parser.at < tokens.len() {
        if !parser.eat(";") {
            let (start, kind) = (parser.at, parser.item()?);
            let names = tokens[start..parser.at].iter().filter(|token| token.kind == TokenKind::Name);
            items.push(Item { kind, mentions: names.map(|name| name.text.clone()).collect() });
        }
    }
    Ok(items)
}

pub(super) struct Parser<'a> {
    tokens: &'a [Token],
    pub at: usize,
    pub depth: usize,
    /// What the function being parsed assigns to, and how often it returns.
    pub assigned: Vec<Name>,
    returns: usize,
}

/// The words before a declared name.
#[derive(Clone, Copy, Default)]
struct Specifiers {
    ty: Option<Type>,
    detail: Option<Detail>,
    output: bool,
    external: bool,
    void: bool,
}

impl<'a> Parser<'a> {
    pub fn peek(&self, ahead: usize) -> Option<&'a Token> {
        self.tokens.get(self.at + ahead)
    }

    pub fn text(&self, ahead: usize) -> &'a str {
        self.peek(ahead).map_or("", |token| &token.text)
    }

    pub fn is_kind(&self, ahead: usize, kind: TokenKind) -> bool {
        self.peek(ahead).is_some_and(|token| token.kind == kind)
    }

    /// Where the next token is, or the last at the end of the file.
    pub fn span(&self) -> Span {
        self.peek(0).or(self.tokens.last()).map_or(Span::default(), |token| token.span)
    }

    /// From `start` to the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at - 1].span)
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.text(0) == text;
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn expected(&self, what: &str) -> Problem {
        let message = match self.peek(0) {
            None => format!("expected {what}, but the file ends"),
            Some(token) if token.kind == TokenKind::Unclosed => {
                let what = if token.text.starts_with('"') { "string" } else { "comment" };
                return Problem::new(
                    format!("this {what} is never closed"),
                    Span { end: token.span.start + 1, ..token.span },
                );
            }
            Some(token) => {
                format!("expected {what}, found `{}`", token.text.escape_debug().take(40).collect::<String>())
            }
        };
        Problem::new(message, self.span())
    }

    /// Notes that the tree grows one level deeper.
    pub fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > limits::NESTING { Err(Problem::too_deep(self.span())) } else { Ok(()) }
    }

    fn name(&mut self) -> Result<(Name, Span)> {
        let token =
            self.peek(0).filter(|token| token.kind == TokenKind::Name && Type::from_name(&token.text).is_none());
        let token = token.ok_or_else(|| self.expected("a name"))?;
        self.at += 1;
        Ok((token.text.clone(), token.span))
    }

    fn item(&mut self) -> Result<ItemKind> {
        if self.is_kind(1, TokenKind::Name) {
            if let Some(kind) = ShaderKind::from_name(self.text(0)) {
                self.at += 1;
                return Ok(ItemKind::Shader(kind, self.function(Returns::Nothing)?));
            }
            if matches!(self.text(0), "class" | "struct" | "shader" | "transformation" | "plugin") {
                let message = format!("`{}` is not part of the RenderMan 3.2 language that texod reads", self.text(0));
                return Err(Problem::new(message, self.span()));
            }
        }
        if self.starts_declaration() || self.text(1) == "(" {
            return Ok(ItemKind::Statement(self.declaration()?));
        }
        Err(self.expected("a shader or a function"))
    }

    fn starts_declaration(&self) -> bool {
        let word = self.text(0);
        let is_specifier = matches!(word, "uniform" | "varying" | "constant" | "output" | "extern" | "void");
        (is_specifier || Type::from_name(word).is_some()) && self.is_kind(1, TokenKind::Name)
    }

    fn specifiers(&mut self) -> Specifiers {
        let mut found = Specifiers::default();
        while self.starts_declaration() {
            match self.text(0) {
                "uniform" | "constant" => found.detail = Some(Detail::Uniform),
                "varying" => found.detail = Some(Detail::Varying),
                "output" => found.output = true,
                "extern" => found.external = true,
                "void" => found.void = true,
                _ if found.ty.is_some() => break,
                word => found.ty = Type::from_name(word),
            }
            self.at += 1;
        }
        found
    }

    /// Variables, or a function.
    fn declaration(&mut self) -> Result<Statement> {
        let specifiers = self.specifiers();
        if self.text(1) == "(" {
            let unstated = if specifiers.void { Returns::Nothing } else { Returns::Unstated };
            return Ok(Statement::Function(self.function(specifiers.ty.map_or(unstated, Returns::Value))?));
        }
        let mut declarations = vec![self.declarator(specifiers)?];
        while self.eat(",") {
            declarations.push(self.declarator(specifiers)?);
        }
        self.expect(";")?;
        Ok(Statement::Declare(declarations))
    }

    fn declarator(&mut self, specifiers: Specifiers) -> Result<Declaration> {
        let Specifiers { detail, output, external, .. } = specifiers;
        let ty = specifiers.ty.ok_or_else(|| self.expected("a type"))?;
        let (name, span) = self.name()?;
        let mut shape = Shape::Single;
        if self.eat("[") {
            shape = if self.text(0) == "]" { Shape::OpenArray } else { Shape::Array(self.expression()?) };
            self.expect("]")?;
        }
        let initial = if self.eat("=") { Some(self.expression()?) } else { None };
        Ok(Declaration { name, span, ty, detail, output, external, shape, initial })
    }

    fn function(&mut self, returns: Returns) -> Result<Function> {
        let (name, span) = self.name()?;
        let parameters = self.parameters()?;
        let outer_assigned = self.assigned.len();
        let outer_returns = std::mem::take(&mut self.returns);
        let body = self.block()?;
        let last_returns = matches!(body.last(), Some(Statement::Return(..)));
        let returns_early = std::mem::replace(&mut self.returns, outer_returns) > usize::from(last_returns);
        let assigned = self.assigned[outer_assigned..].iter().cloned().collect();
        Ok(Function { name, span, returns, parameters, body, assigned, returns_early })
    }

    fn parameters(&mut self) -> Result<Vec<Declaration>> {
        self.expect("(")?;
        self.eat("void");
        let mut parameters = Vec::new();
        let mut specifiers = Specifiers::default();
        loop {
            while self.eat(";") {
                specifiers = Specifiers::default();
            }
            if self.eat(")") {
                return Ok(parameters);
            }
            if self.starts_declaration() {
                specifiers = self.specifiers();
            }
            parameters.push(self.declarator(specifiers)?);
            if !self.eat(",") && !matches!(self.text(0), ";" | ")") {
                return Err(self.expected("`;`, `,` or `)`"));
            }
        }
    }

    fn block(&mut self) -> Result<Vec<Statement>> {
        let open = self.span();
        self.expect("{")?;
        let mut statements = Vec::new();
        while !self.eat("}") {
            if self.peek(0).is_none() {
                return Err(Problem::new("this `{` is never closed", open));
            }
            statements.push(self.statement()?);
        }
        Ok(statements)
    }

    fn statement(&mut self) -> Result<Statement> {
        self.descend()?;
        let statement = match (self.text(0), self.text(1)) {
            ("{", _) => Statement::Block(self.block()?),
            ("if", _) => self.conditional()?,
            ("while" | "for", _) => self.repetition()?,
            ("illuminance", "(") => self.construct(ConstructKind::Illuminance)?,
            ("illuminate", "(") => self.construct(ConstructKind::Illuminate)?,
            ("solar", "(") => self.construct(ConstructKind::Solar)?,
            ("ambience", "(") => self.construct(ConstructKind::Ambience)?,
            ("gather", "(") => self.construct(ConstructKind::Gather)?,
            _ if self.starts_declaration() => self.declaration()?,
            _ => {
                let statement = self.simple_statement()?;
                self.expect(";")?;
                statement
            }
        };
        self.depth -= 1;
        Ok(statement)
    }

    /// A statement without its semicolon.
    fn simple_statement(&mut self) -> Result<Statement> {
        let span = self.span();
        let continues = self.text(0) == "continue";
        if self.eat("return") {
            self.returns += 1;
            let value = if self.text(0) == ";" { None } else { Some(self.expression()?) };
            Ok(Statement::Return(span, value))
        } else if self.eat("break") || self.eat("continue") {
            let levels = self.text(0).parse().ok().inspect(|_| self.at += 1).unwrap_or(1);
            Ok(Statement::Leave { span, continues, levels })
        } else {
            Ok(Statement::Block(self.expressions(";")?.into_iter().map(Statement::Expr).collect()))
        }
    }

    fn otherwise(&mut self) -> Result<Option<Box<Statement>>> {
        Ok(if self.eat("else") { Some(Box::new(self.statement()?)) } else { None })
    }

    fn conditional(&mut self) -> Result<Statement> {
        self.at += 1;
        self.expect("(")?;
        let condition = self.expression()?;
        self.expect(")")?;
        Ok(Statement::If { condition, then: Box::new(self.statement()?), otherwise: self.otherwise()? })
    }

    fn repetition(&mut self) -> Result<Statement> {
        let (span, is_for) = (self.span(), self.text(0) == "for");
        self.at += 1;
        self.expect("(")?;
        let mut statements = if is_for { vec![self.statement()?] } else { Vec::new() };
        let condition = if is_for && self.text(0) == ";" { None } else { Some(self.expression()?) };
        let mut step = Vec::new();
        if is_for {
            self.expect(";")?;
            step = self.expressions(")")?;
        }
        self.expect(")")?;
        statements.push(Statement::Loop { span, condition, step, body: Box::new(self.statement()?) });
        Ok(Statement::Block(statements))
    }

    fn construct(&mut self, kind: ConstructKind) -> Result<Statement> {
        let span = self.span();
        self.at += 2;
        let arguments = self.expressions(")")?;
        self.expect(")")?;
        let body = Box::new(self.statement()?);
        let otherwise = if kind == ConstructKind::Gather { self.otherwise()? } else { None };
        Ok(Statement::Construct(Construct { kind, span, arguments, body, otherwise }))
    }
}
