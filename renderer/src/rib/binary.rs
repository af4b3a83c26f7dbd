//! Binary RIB: the codes from 0o200 up, as in appendix C of the specification.

use std::collections::HashMap;

use super::Data;
use super::lexer::{Lexer, MAX_STRING, Token};

const TRUNCATED: &str = "the file ends inside a binary value";
/// The longest string that can be given a number. Two bytes then stand for it, and each use makes a copy.
const MAX_DEFINED: usize = 4096;

/// The requests and strings to which the stream has given numbers.
#[derive(Default)]
pub(super) struct Definitions {
    requests: HashMap<u64, String>,
    strings: HashMap<u64, String>,
}

fn finite(value: f64) -> Result<f32, String> {
    if value.is_nan() {
        Err("a binary number is not a number".into())
    } else {
        Ok((value as f32).clamp(f32::MIN, f32::MAX))
    }
}

impl Lexer<'_> {
    /// Reads what follows a binary code. Definitions give no token.
    pub(super) fn binary(&mut self, code: u8) -> Result<Option<Token>, String> {
        let low = code & 3;
        Ok(Some(match code {
            0o200..=0o217 => {
                let (bits, fraction_bytes) = (8 * u32::from(low + 1), code >> 2 & 3);
                let raw = self.unsigned(low + 1)? as i64;
                let value = raw << (64 - bits) >> (64 - bits);
                match fraction_bytes {
                    0 => Token::Integer(value as i32),
                    _ => Token::Float((value as f64 / f64::from(1 << (8 * fraction_bytes))) as f32),
                }
            }
            0o220..=0o243 => Token::String(self.binary_string(code)?),
            0o244 => Token::Float(self.single()?),
            0o245 => Token::Float(finite(f64::from_bits(self.unsigned(8)?))?),
            0o246 => {
                let number = self.unsigned(1)?;
                let name = self.definitions.requests.get(&number);
                Token::Name(name.ok_or_else(|| format!("binary request {number} was never defined"))?.clone())
            }
            0o310..=0o313 => Token::Floats(self.unsigned(low + 1)? as usize),
            0o314 => {
                let (number, name) = (self.unsigned(1)?, self.defined_text()?);
                self.definitions.requests.insert(number, name);
                return Ok(None);
            }
            0o315 | 0o316 => {
                let (number, text) = (self.unsigned(code - 0o314)?, self.defined_text()?);
                self.definitions.strings.insert(number, text);
                return Ok(None);
            }
            0o317 | 0o320 => {
                let number = self.unsigned(code - 0o316)?;
                let text = self.definitions.strings.get(&number);
                Token::String(text.ok_or_else(|| format!("binary string {number} was never defined"))?.clone())
            }
            // Procedural programs end each answer with this byte.
            0o377 => return Ok(None),
            _ => return Err(format!("the byte {code:#04x} is neither text nor binary RIB")),
        }))
    }

    /// Appends at least one of a binary array's `count` floats, and returns how many.
    pub(super) fn floats(&mut self, count: usize, data: &mut Data) -> Result<usize, String> {
        data.push_float(self.single()?);
        let Data::Floats(values) = data else { return Err(super::MIXED.into()) };
        let ahead = self.input.ahead(0).as_chunks::<4>().0.iter().take(count - 1);
        let before = values.len();
        values.extend(ahead.map(|&bytes| f32::from_be_bytes(bytes).clamp(f32::MIN, f32::MAX)));
        // The next call reports one that is not a number.
        values.truncate(values[before..].iter().position(|value| value.is_nan()).map_or(usize::MAX, |at| before + at));
        self.input.advance(4 * (values.len() - before));
        Ok(1 + values.len() - before)
    }

    fn unsigned(&mut self, bytes: u8) -> Result<u64, String> {
        (0..bytes).try_fold(0, |value, _| Ok(value << 8 | u64::from(self.input.byte().ok_or(TRUNCATED)?)))
    }

    #[inline]
    fn single(&mut self) -> Result<f32, String> {
        let Some(&bytes) = self.input.ahead(4).first_chunk() else {
            self.input.abandon();
            return Err(TRUNCATED.into());
        };
        self.input.advance(4);
        finite(f32::from_be_bytes(bytes).into())
    }

    fn binary_string(&mut self, code: u8) -> Result<String, String> {
        let length = if code < 0o240 { u64::from(code & 15) } else { self.unsigned((code & 3) + 1)? };
        if length > MAX_STRING as u64 {
            return Err(self.refuse("a string", MAX_STRING, "bytes"));
        }
        let bytes: Vec<u8> = (0..length).map(|_| self.input.byte().ok_or(TRUNCATED)).collect::<Result<_, _>>()?;
        Ok(self.text(&bytes))
    }

    /// The string of a definition, in either encoding.
    fn defined_text(&mut self) -> Result<String, String> {
        let text = loop {
            match self.input.byte().ok_or(TRUNCATED)? {
                b' ' | b'\t' => {}
                b'"' => break self.string()?,
                code @ 0o220..=0o243 => break self.binary_string(code)?,
                _ => return Err("a binary definition is not followed by a string".into()),
            }
        };
        if text.len() > MAX_DEFINED { Err(self.refuse("a defined string", MAX_DEFINED, "bytes")) } else { Ok(text) }
    }
}
