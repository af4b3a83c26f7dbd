//! The tests of the program, run as a user runs it.

mod farming;
mod help;
mod rendering;
mod scenes;
mod serving;
mod textures;
mod viewing;

use std::path::PathBuf;
use std::process::Command;

/// A scratch folder to run the program in.
struct Shell(tempfile::TempDir);

struct Outcome {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Shell {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// The program with these arguments, which are split at spaces.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_texod"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    fn run(&self, arguments: &str) -> Outcome {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    #[track_caller]
    fn succeed(&self, arguments: &str) -> Outcome {
        let outcome = self.run(arguments);
        assert_eq!(outcome.status, Some(0), "texod {arguments}: {}", outcome.stderr);
        outcome
    }

    #[track_caller]
    fn fail(&self, arguments: &str, status: i32, message: &str) {
        let outcome = self.run(arguments);
        assert!(outcome.stderr.contains(message), "texod {arguments}: {}", outcome.stderr);
        assert_eq!(outcome.status, Some(status), "texod {arguments}");
    }
}
