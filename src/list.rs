//! Settings as text: `name=value` pairs between commas. A value in double quotes may hold commas.

use std::num::NonZeroU64;
use std::str::FromStr;

use crate::{ByteSize, Error, Result};

/// One item of a list. Only a switch may go without a value.
#[derive(Clone, Copy)]
pub(crate) struct Item<'a> {
    pub name: &'a str,
    pub value: Option<&'a str>,
}

/// The default, with each item set in turn.
pub(crate) fn parse<T: Default>(list: &str, set: impl Fn(&mut T, Item) -> Result<()>) -> Result<T> {
    let (mut parsed, mut quoted) = (T::default(), false);
    let items = list.split(|letter| {
        quoted ^= letter == '"';
        letter == ',' && !quoted
    });
    for item in items.filter(|item| !item.trim().is_empty()) {
        let (name, value) = item.split_once('=').map_or((item, None), |(name, value)| (name, Some(value)));
        set(&mut parsed, Item { name: name.trim(), value: value.map(|value| value.trim().trim_matches('"')) })?;
    }
    Ok(parsed)
}

impl<'a> Item<'a> {
    pub(crate) fn unknown(self) -> Error {
        Error::invalid(format_args!("unknown setting {:?}", self.name))
    }

    pub(crate) fn text(self) -> Result<&'a str> {
        self.value.ok_or_else(|| Error::invalid(format_args!("setting {:?} has no value", self.name)))
    }

    /// What `read` makes of the value, or else an error that says what was expected.
    pub(crate) fn read<T>(self, expected: &str, read: impl FnOnce(&str) -> Option<T>) -> Result<T> {
        let value = self.text()?;
        read(value).ok_or_else(|| Error::invalid(format_args!("setting {}: {value:?} is not {expected}", self.name)))
    }

    pub(crate) fn number<T: FromStr>(self, expected: &str) -> Result<T> {
        self.read(expected, |value| value.parse().ok())
    }

    pub(crate) fn numbers<const N: usize>(self, expected: &str) -> Result<[f32; N]> {
        self.read(expected, |value| {
            value.split_whitespace().map(|number| number.parse().ok()).collect::<Option<Vec<_>>>()?.try_into().ok()
        })
    }

    pub(crate) fn bytes(self) -> Result<NonZeroU64> {
        self.read("a positive number of megabytes, or a size such as 2g", |value| {
            NonZeroU64::new(value.parse::<ByteSize>().ok()?.0)
        })
    }

    pub(crate) fn switch(self) -> Result<bool> {
        Self { value: self.value.or(Some("1")), ..self }.read("0 or 1", |value| match value {
            "1" | "true" | "on" => Some(true),
            "0" | "false" | "off" => Some(false),
            _ => None,
        })
    }
}
