//! Tests that need a process of their own, for its environment, its limits, or a fork.

use std::process::Command;

const GIVEN: &str = "GIVEN_TO_TEST";

/// In the test's own process, what [`run_alone`] was given for it.
pub fn given() -> Option<String> {
    std::env::var(GIVEN).ok()
}

/// The command that runs one test again, with `text` for [`given`].
pub fn alone(test: &str, text: impl AsRef<std::ffi::OsStr>) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", test, "--nocapture"]).env(GIVEN, text);
    command
}

#[track_caller]
pub fn run_alone(command: &mut Command) {
    let output = command.output().unwrap();
    let [printed, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success() && printed.contains(" 1 passed"), "{}\n{printed}\n{errors}", output.status);
}
