//! The tests of the library, through its public API.

mod images;
mod layers;
mod lookups;
mod model;
mod storage;
#[path = "../../src/testing.rs"]
mod testing;
mod vocabulary;
