//! `texod completions`

use std::process::ExitCode;

use clap_complete::Shell;

use crate::output;

/// Print a script that completes texod's commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  texod completions bash > ~/.local/share/bash-completion/completions/texod
  texod completions fish > ~/.config/fish/completions/texod.fish")]
pub struct Args {
    /// The shell that will read it
    shell: Shell,
}

pub fn run(args: &Args, mut program: clap::Command) -> ExitCode {
    // The generator panics if a write fails, as on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut program, "texod", &mut script);
    output::print(String::from_utf8_lossy(&script).trim_end());
    ExitCode::SUCCESS
}
