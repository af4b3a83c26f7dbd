//! A concurrent table with a hard budget and least-recently-used eviction. It holds the tiles, and the open files.

mod sync;
mod table;

pub(crate) use table::{Budget, Claim, Favour, Found, Lru, Pin};
