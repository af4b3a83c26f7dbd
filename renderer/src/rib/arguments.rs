//! A request's arguments, read in order. Brackets are optional wherever the count of values is known.

use std::borrow::Cow;

use super::Data;

/// The most parameters in a list. Grids and shaders look for each by its name.
const MAX_PARAMETERS: usize = 2048;

/// Why a request was not carried out, in words that follow its name.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct BadRequest(pub String);

impl From<String> for BadRequest {
    fn from(message: String) -> Self {
        Self(message)
    }
}

impl From<&str> for BadRequest {
    fn from(message: &str) -> Self {
        Self(message.to_owned())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Argument {
    Integer(i32),
    Float(f32),
    String(String),
    Array(Data),
}

impl Argument {
    fn number(&self) -> Option<f32> {
        match *self {
            Self::Integer(value) => Some(value as f32),
            Self::Float(value) => Some(value),
            _ => None,
        }
    }
}

/// A cursor over the arguments. `what` names the wanted argument in messages.
#[derive(Clone)]
pub(crate) struct Arguments<'a> {
    rest: &'a [Argument],
    /// The numbers of the first argument that have been taken one by one.
    taken: usize,
}

fn expected(what: &str) -> BadRequest {
    BadRequest(format!("expected {what}"))
}

impl<'a> Arguments<'a> {
    pub(super) fn new(arguments: &'a [Argument]) -> Self {
        Self { rest: arguments, taken: 0 }
    }

    pub fn peek(&self) -> Option<&'a Argument> {
        self.rest.first()
    }

    pub fn at_string(&self) -> bool {
        matches!(self.peek(), Some(Argument::String(_) | Argument::Array(Data::Strings(_))))
    }

    fn step(&mut self) {
        (self.rest, self.taken) = (&self.rest[1..], 0);
    }

    /// The next number, bare or from an array.
    pub fn float(&mut self, what: &str) -> Result<f32, BadRequest> {
        let (value, count) = match self.peek() {
            Some(Argument::Array(Data::Floats(values))) => (values.get(self.taken).copied(), values.len()),
            Some(Argument::Array(Data::Integers(values))) => (values.get(self.taken).map(|&i| i as f32), values.len()),
            other => (other.and_then(Argument::number), 1),
        };
        let value = value.ok_or_else(|| expected(what))?;
        self.taken += 1;
        if self.taken == count {
            self.step();
        }
        Ok(value)
    }

    pub fn floats<const N: usize>(&mut self, what: &str) -> Result<[f32; N], BadRequest> {
        let mut values = [0.0; N];
        for value in &mut values {
            *value = self.float(what).map_err(|_| expected(&format!("{N} numbers: {what}")))?;
        }
        Ok(values)
    }

    pub fn integer(&mut self, what: &str) -> Result<i32, BadRequest> {
        if let Some(&Argument::Integer(value)) = self.peek() {
            self.step();
            return Ok(value);
        }
        self.float(what).map(|value| value as i32)
    }

    pub fn string(&mut self, what: &str) -> Result<&'a str, BadRequest> {
        let text = match self.peek() {
            Some(Argument::String(text)) => text,
            Some(Argument::Array(Data::Strings(strings))) if strings.len() == 1 => &strings[0],
            _ => return Err(expected(&format!("{what}, in quotes"))),
        };
        self.step();
        Ok(text)
    }

    /// A light's or an object's handle: a number or a string.
    pub fn handle(&mut self) -> Result<String, BadRequest> {
        if self.at_string() {
            self.string("a handle").map(str::to_owned)
        } else {
            Ok(self.integer("a handle")?.to_string())
        }
    }

    /// An array, one bare string, or a run of bare numbers.
    pub fn data(&mut self, what: &str) -> Result<Cow<'a, Data>, BadRequest> {
        let data = match self.peek().ok_or_else(|| expected(what))? {
            Argument::Array(data) => Cow::Borrowed(data),
            Argument::String(text) => Cow::Owned(Data::Strings(vec![text.clone()])),
            _ => {
                let mut run = Data::default();
                loop {
                    match self.peek() {
                        Some(&Argument::Integer(value)) => run.push_integer(value),
                        Some(&Argument::Float(value)) => run.push_float(value),
                        _ => return Ok(Cow::Owned(run)),
                    };
                    self.step();
                }
            }
        };
        self.step();
        Ok(data)
    }

    pub fn float_array(&mut self, what: &str) -> Result<Vec<f32>, BadRequest> {
        let data = self.data(what)?;
        data.floats().map(Cow::into_owned).ok_or_else(|| expected(&format!("an array of numbers: {what}")))
    }

    pub fn integer_array(&mut self, what: &str) -> Result<Vec<i32>, BadRequest> {
        match self.data(what)?.as_ref() {
            Data::Integers(values) => Ok(values.clone()),
            Data::Floats(values) => Ok(values.iter().map(|&value| value as i32).collect()),
            Data::Strings(_) => Err(expected(&format!("an array of integers: {what}"))),
        }
    }

    pub fn string_array(&mut self, what: &str) -> Result<Vec<String>, BadRequest> {
        let data = self.data(what)?;
        data.strings().map(<[String]>::to_vec).ok_or_else(|| expected(&format!("an array of strings: {what}")))
    }

    /// The parameter list: all that is left, as names (perhaps with inline declarations) and values.
    pub fn parameters(&mut self) -> Result<Vec<(&'a str, Cow<'a, Data>)>, BadRequest> {
        let mut parameters = Vec::new();
        while self.peek().is_some() {
            if parameters.len() == MAX_PARAMETERS {
                return Err(format!("the list is past the limit of {MAX_PARAMETERS} parameters").into());
            }
            let name = self.string("the name of a parameter")?;
            parameters.push((name, self.data(&format!("a value for \"{name}\""))?));
        }
        Ok(parameters)
    }
}
