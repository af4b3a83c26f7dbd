//! The expressions of conditional RIB.

use super::limits::{MAX_CONDITION_TEXT, MAX_EXPRESSION_DEPTH};

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(super) enum Operand {
    Number(f32),
    Text(String),
    /// A variable that has no value. It is false, and equal to nothing.
    Undefined,
}

impl Operand {
    fn is_true(&self) -> bool {
        match self {
            Self::Number(number) => *number != 0.0,
            Self::Text(text) => !text.is_empty(),
            Self::Undefined => false,
        }
    }

    fn text(&self) -> Result<String, String> {
        Ok(match self {
            Self::Number(number) => number.to_string(),
            Self::Text(text) if text.len() > MAX_CONDITION_TEXT => {
                return Err(format!("a text in the condition is past the limit of {MAX_CONDITION_TEXT} bytes"));
            }
            Self::Text(text) => text.clone(),
            Self::Undefined => String::new(),
        })
    }
}

impl From<bool> for Operand {
    fn from(holds: bool) -> Self {
        Self::Number(f32::from(holds))
    }
}

/// With their precedence. One that starts another comes after it.
const OPERATORS: [(&str, u8); 18] = [
    ("||", 1),
    ("&&", 2),
    ("|", 3),
    ("^", 4),
    ("&", 5),
    ("==", 6),
    ("!=", 6),
    ("=~", 6),
    ("<=", 7),
    (">=", 7),
    ("<", 7),
    (">", 7),
    ("+", 8),
    ("-", 8),
    ("**", 10),
    ("*", 9),
    ("/", 9),
    ("%", 9),
];

/// Whether `text` fits a pattern in which `*` stands for any characters and `?` for one.
fn matches_pattern(text: &str, pattern: &str) -> bool {
    let text: Vec<char> = text.chars().collect();
    // Which of the text's prefixes fit the pattern so far.
    let mut fits = vec![false; text.len() + 1];
    fits[0] = true;
    for wanted in pattern.chars() {
        if wanted == '*' {
            (1..fits.len()).for_each(|end| fits[end] |= fits[end - 1]);
        } else {
            (1..fits.len())
                .rev()
                .for_each(|end| fits[end] = fits[end - 1] && (wanted == '?' || wanted == text[end - 1]));
            fits[0] = false;
        }
    }
    fits[text.len()]
}

fn apply(operator: &str, left: &Operand, right: &Operand) -> Result<Operand, String> {
    let comparable = *left != Operand::Undefined && std::mem::discriminant(left) == std::mem::discriminant(right);
    Ok(match (operator, left, right) {
        ("||", ..) => (left.is_true() || right.is_true()).into(),
        ("&&", ..) => (left.is_true() && right.is_true()).into(),
        ("==", ..) => (comparable && left == right).into(),
        ("!=", ..) => (!comparable || left != right).into(),
        ("<", ..) => (comparable && left < right).into(),
        ("<=", ..) => (comparable && left <= right).into(),
        (">", ..) => (comparable && left > right).into(),
        (">=", ..) => (comparable && left >= right).into(),
        (_, Operand::Undefined, _) | (_, _, Operand::Undefined) => Operand::Undefined,
        ("=~", ..) => matches_pattern(&left.text()?, &right.text()?).into(),
        (_, &Operand::Number(a), &Operand::Number(b)) => Operand::Number(match operator {
            "|" => (a as i32 | b as i32) as f32,
            "^" => (a as i32 ^ b as i32) as f32,
            "&" => (a as i32 & b as i32) as f32,
            "+" => a + b,
            "-" => a - b,
            "*" => a * b,
            "/" => a / b,
            "%" => a % b,
            _ => a.powf(b),
        }),
        _ => return Err(format!("{operator} needs numbers")),
    })
}

struct Parser<'a> {
    rest: &'a str,
    variable: &'a dyn Fn(&str) -> Option<Operand>,
    depth: usize,
}

/// Whether the condition is true.
pub(super) fn holds(text: &str, variable: &dyn Fn(&str) -> Option<Operand>) -> Result<bool, String> {
    let mut parser = Parser { rest: text, variable, depth: 0 };
    let value = parser.expression(0)?;
    if parser.rest.trim().is_empty() { Ok(value.is_true()) } else { Err(parser.expected("an operator")) }
}

impl<'a> Parser<'a> {
    fn expected(&self, what: &str) -> String {
        format!("the condition needs {what} at \"{}\"", self.rest.trim().chars().take(30).collect::<String>())
    }

    fn take(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn require(&mut self, token: &str) -> Result<(), String> {
        if self.take(token) { Ok(()) } else { Err(self.expected(token)) }
    }

    fn word(&mut self) -> &'a str {
        let rest = self.rest.trim_start();
        let end = rest.find(|c: char| !c.is_alphanumeric() && !"_:.".contains(c)).unwrap_or(rest.len());
        self.rest = &rest[end..];
        &rest[..end]
    }

    /// Reads operands joined by operators whose precedence is above `floor`.
    fn expression(&mut self, floor: u8) -> Result<Operand, String> {
        self.depth += 1;
        if self.depth > MAX_EXPRESSION_DEPTH {
            return Err(format!("the condition is nested more than {MAX_EXPRESSION_DEPTH} deep"));
        }
        let mut left = self.operand()?;
        let next = |rest: &str| OPERATORS.into_iter().find(|(operator, _)| rest.trim_start().starts_with(operator));
        while let Some((operator, precedence)) = next(self.rest).filter(|&(_, precedence)| precedence > floor) {
            self.take(operator);
            left = apply(operator, &left, &self.expression(precedence)?)?;
        }
        if floor == 0 && self.take("?") {
            let then = self.expression(0)?;
            self.require(":")?;
            let otherwise = self.expression(0)?;
            left = if left.is_true() { then } else { otherwise };
        }
        self.depth -= 1;
        Ok(left)
    }

    fn closed(&mut self) -> Result<Operand, String> {
        let value = self.expression(0)?;
        self.require(")").map(|()| value)
    }

    fn operand(&mut self) -> Result<Operand, String> {
        if self.take("(") {
            return self.closed();
        }
        if self.take("!") {
            return Ok((!self.expression(u8::MAX)?.is_true()).into());
        }
        if self.take("-") {
            return apply("-", &Operand::Number(0.0), &self.expression(9)?);
        }
        if self.take("$") {
            let name = if self.take("(") { self.closed()?.text()? } else { self.word().to_owned() };
            return Ok((self.variable)(&name).unwrap_or(Operand::Undefined));
        }
        if let Some(quote) = ["'", "\""].into_iter().find(|quote| self.take(quote)) {
            let (text, rest) = self.rest.split_once(quote).ok_or_else(|| self.expected("a closing quote"))?;
            self.rest = rest;
            return Ok(Operand::Text(text.to_owned()));
        }
        match self.word() {
            "" => Err(self.expected("a value")),
            "defined" => {
                self.require("(")?;
                self.take("$");
                let name = self.closed()?.text()?;
                Ok((self.variable)(&name).is_some().into())
            }
            "concat" => {
                self.require("(")?;
                let first = self.expression(0)?.text()?;
                self.require(",")?;
                Ok(Operand::Text(first + &self.closed()?.text()?))
            }
            word => Ok(word.parse().map_or_else(|_| Operand::Text(word.to_owned()), Operand::Number)),
        }
    }
}
