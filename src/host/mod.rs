//! Being a guest in another program's process, which may fork, and which a signal must never end on our account.
//!
//! What is public here is for the C API, and no part of the library's own.

mod condvar;
mod fork;
mod per_process;
mod signals;
mod stack;

pub(crate) use condvar::Condvar;
pub use fork::Inside;
pub(crate) use fork::{Birth, helping, in_background, in_each_child, is_inside};
pub(crate) use per_process::{Lock, PerProcess, ProcessLock};
pub(crate) use signals::{check_file_size, spawn, without_signals};
pub(crate) use stack::with_enough_stack;

pub use crate::parallel::on_own_threads;
