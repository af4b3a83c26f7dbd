//! The numbers that the page sends after a `?`.

use std::fmt::Debug;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::http::Refusal;

pub(crate) struct Query<'a>(pub &'a str);

impl Query<'_> {
    /// `None` if it is not given.
    pub fn number<T>(&self, name: &str, range: RangeInclusive<T>) -> Result<Option<T>, Refusal>
    where
        T: FromStr + PartialOrd + Debug,
    {
        let given = self.0.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
        let number = |text: &str| text.parse().ok().filter(|number| range.contains(number));
        given
            .map(|text| {
                number(text).ok_or_else(|| Refusal::bad_request(format_args!("{name} is not a number in {range:?}")))
            })
            .transpose()
    }

    pub fn flag(&self, name: &str) -> Result<bool, Refusal> {
        Ok(self.number(name, 0..=1u8)? == Some(1))
    }
}
