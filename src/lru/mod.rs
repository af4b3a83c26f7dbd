//! A concurrent table with a hard budget and least-recently-used eviction. It holds the tiles, and the open files.
//!
//! A value can be found in two ways. The hash gives a pin on it, which takes a lock and a shared count. A page table
//! gives its address under a hazard pointer, which writes nothing that other threads share.

mod clock;
mod hazard;
mod ledger;
mod page_table;
mod sync;
mod table;

pub(crate) use hazard::Hazard;
pub(crate) use ledger::{Budget, Favour};
pub(crate) use page_table::{Mapping, PageTable};
pub(crate) use table::{Claim, Found, Lru, Pin};
