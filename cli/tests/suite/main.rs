//! The tests of the program, run as a user runs it.

mod farming;
mod help;
#[cfg(unix)]
mod mishaps;
mod rendering;
mod scenes;
mod serving;
#[cfg(unix)]
mod slurm;
mod textures;
mod viewing;

use std::path::{Path, PathBuf};
use std::process::Command;

/// A scratch folder to run the program in.
struct Shell(tempfile::TempDir);

struct Outcome {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Outcome {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

/// By the shell's own `kill`, as the program of that name may not be installed.
#[cfg(unix)]
fn signal(child: &std::process::Child, name: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill {name} {}", child.id())]).status().unwrap().success());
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
        Outcome::of(&mut self.command(arguments))
    }

    /// The files under a folder, in order, but for those of the farm jobs in it.
    fn files(&self, folder: impl AsRef<Path>) -> Vec<PathBuf> {
        let entries = self.0.path().join(&folder).read_dir().unwrap();
        let paths = entries.map(|entry| folder.as_ref().join(entry.unwrap().file_name()));
        let paths = paths.filter(|path| path.extension().is_none_or(|kind| kind != "farm"));
        let within = |path: PathBuf| if self.0.path().join(&path).is_dir() { self.files(path) } else { vec![path] };
        let mut all: Vec<_> = paths.flat_map(within).collect();
        all.sort();
        all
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
