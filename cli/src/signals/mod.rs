//! Ending on a signal, and leaving no unfinished file.

#[cfg(unix)]
mod unix;

#[cfg(unix)]
pub use unix::{Stop, end_tidily};

/// Ctrl-C ends the process as it stands.
#[cfg(not(unix))]
pub fn end_tidily() -> std::io::Result<()> {
    Ok(())
}

#[cfg(not(unix))]
pub struct Stop;

#[cfg(not(unix))]
impl Stop {
    pub fn catch() -> std::io::Result<Self> {
        Ok(Self)
    }

    pub fn wait(&mut self) -> &'static str {
        loop {
            std::thread::park();
        }
    }
}
