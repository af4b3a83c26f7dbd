//! What a stream is made with.

use std::num::NonZeroU64;
use std::str::FromStr;

use crate::list::{self, Item};
use crate::named::named_values;
use crate::{Error, Result};

const MOST_THREADS: usize = 256;

/// The order in which tiles are fetched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// By the visible pixels that a tile affects, times how far they now are from the member that they want. A tile's
    /// parents come before it, and a tile that no pixel sees is not fetched.
    #[default]
    Ranked,
    /// As lookups first asked, seen or not, with only a texture's smallest members before them. For comparison.
    FirstCome,
}

named_values!(Order, "order", { Ranked => "ranked", FirstCome => "first-come" });

/// The settings of a [`Stream`](super::Stream). Start from the default and set fields, or parse a list such as
/// `bandwidth_mb=1,threads=8`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StreamSettings {
    /// The threads that fetch, each with one request in flight; the default is 4. With none, only
    /// [`Stream::fetch`](super::Stream::fetch) does. In a list, `threads`.
    pub threads: usize,
    /// The most tiles in one request; the default is 8. A long round trip needs more, and a moving camera then
    /// wastes more. In a list, `tiles_per_request`.
    pub tiles_per_request: usize,
    /// The most bytes that it reads in a second; by default there is no limit. In a list, `bandwidth_mb`.
    pub bandwidth: Option<NonZeroU64>,
    /// In a list, `order=ranked` or `order=first-come`.
    pub order: Order,
    /// Channels 0 to 3 of a texture of which nothing is known yet; any others are the lookup's `fill`. The default is
    /// an opaque grey of 0.5.
    pub placeholder: [f32; 4],
}

impl Default for StreamSettings {
    fn default() -> Self {
        let placeholder = [0.5, 0.5, 0.5, 1.0];
        Self { threads: 4, tiles_per_request: 8, bandwidth: None, order: Order::Ranked, placeholder }
    }
}

impl StreamSettings {
    fn set(&mut self, item: Item) -> Result<()> {
        match item.name {
            "threads" => self.threads = item.number("a count")?,
            "tiles_per_request" => self.tiles_per_request = item.number("a count")?,
            "bandwidth_mb" => self.bandwidth = Some(item.bytes()?),
            "order" => self.order = item.text()?.parse()?,
            "placeholder" => self.placeholder = item.numbers("four numbers between spaces")?,
            _ => return Err(item.unknown()),
        }
        Ok(())
    }

    pub(super) fn validate(&self) -> Result<()> {
        if self.threads > MOST_THREADS {
            return Err(Error::limit(format_args!("{} fetching threads; the limit is {MOST_THREADS}", self.threads)));
        } else if self.tiles_per_request == 0 {
            return Err(Error::invalid("a request must hold at least one tile"));
        }
        Ok(())
    }
}

impl FromStr for StreamSettings {
    type Err = Error;

    /// Parses `name=value` pairs between commas.
    fn from_str(text: &str) -> Result<Self> {
        list::parse(text, Self::set)
    }
}
