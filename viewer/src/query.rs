//! The numbers that the page sends after a `?`.

use std::fmt::{self, Debug, Display};
use std::ops::RangeInclusive;
use std::str::FromStr;

pub(crate) struct Query<'a>(pub &'a str);

#[derive(Debug)]
pub(crate) struct BadQuery(pub String);

impl Display for BadQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Query<'_> {
    /// `None` if it is not given.
    pub fn number<T>(&self, name: &str, range: RangeInclusive<T>) -> Result<Option<T>, BadQuery>
    where
        T: FromStr + PartialOrd + Debug,
    {
        let given = self.0.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
        let number = |text: &str| text.parse().ok().filter(|number| range.contains(number));
        given
            .map(|text| number(text).ok_or_else(|| BadQuery(format!("{name} is not a number in {range:?}"))))
            .transpose()
    }

    pub fn flag(&self, name: &str) -> Result<bool, BadQuery> {
        Ok(self.number(name, 0..=1u8)? == Some(1))
    }
}
