//! Tile servers and their clients together, on loopback.

mod disk;
mod failover;
mod farm;
#[cfg(unix)]
mod guest;
mod http;
mod lookups;
mod mock;
mod process;
mod protocol;
mod proxies;
mod ranges;
mod raw;
mod safety;
mod tls;
mod tree;
mod web;
