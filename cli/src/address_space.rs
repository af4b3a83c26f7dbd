//! Living within `ulimit -v`, which some schedulers set.

use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::process::{Resource, getrlimit};

/// What glibc's allocator reserves for each of its arenas, of which it makes up to eight for each core.
const ARENA_BYTES: u64 = 64 << 20;
const ARENAS: &str = "MALLOC_ARENA_MAX";

/// Keeps the arenas to an eighth of a limited address space. Sixteen threads would otherwise fill a gigabyte with
/// nothing. The allocator reads its setting before `main`, so the program starts again.
pub fn limit_arenas() {
    let Some(limit) = getrlimit(Resource::As).current.filter(|_| std::env::var_os(ARENAS).is_none()) else { return };
    let (mut arguments, arenas) = (std::env::args_os(), (limit / 8 / ARENA_BYTES).max(1));
    let is_scarce = std::thread::available_parallelism().is_ok_and(|cores| arenas < 8 * cores.get() as u64);
    if let (true, Ok(program), Some(name)) = (is_scarce, std::env::current_exe(), arguments.next()) {
        // It returns only if it fails, and the program then goes on as it is.
        drop(Command::new(program).arg0(name).args(arguments).env(ARENAS, arenas.to_string()).exec());
    }
}
