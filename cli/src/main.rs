//! The `texod` program. Each command is a file that turns its arguments into calls of the libraries.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod address_space;
mod check;
mod completions;
mod extract;
mod farm;
mod info;
mod make;
mod network;
mod output;
mod render;
mod scene;
mod serve;
mod signals;
mod storage;
mod values;
mod verify;
mod view;

use std::process::ExitCode;

use anyhow::Context;
use clap::{CommandFactory, Parser, Subcommand, value_parser};

/// The exit status for a wrong command line.
const WRONG_USE: u8 = 2;

/// Makes tiled textures, and renders RenderMan scenes with them.
#[derive(Parser)]
#[command(
    name = "texod",
    version,
    after_help = "\
Examples:
  texod make wood.png -o wood.tod --wrap periodic
  texod render scene.rib

A size is 512 (megabytes), 512MB or 2g.
Exit status: 0 for success, 1 if the work failed, 2 for a wrong command line."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Say more
    #[arg(short, long, global = true, help_heading = "General", conflicts_with = "quiet")]
    verbose: bool,
    /// Show errors only
    #[arg(short, long, global = true, help_heading = "General")]
    quiet: bool,
    /// The threads to use [default: one for each core]
    #[arg(long, global = true, help_heading = "General", value_name = "N", value_parser = value_parser!(u16).range(..=4096))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    Make(Box<make::Args>),
    Info(info::Args),
    Extract(extract::Args),
    Verify(verify::Args),
    Render(Box<render::Args>),
    Check(check::Args),
    Serve(Box<serve::Args>),
    View(Box<view::Args>),
    Farm(Box<farm::Args>),
    Completions(completions::Args),
    #[command(hide = true)]
    FarmTask(farm::task::Args),
}

/// Arguments that the parser takes, but that make no sense together.
#[derive(Debug)]
struct WrongUse(String);

impl std::fmt::Display for WrongUse {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

fn main() -> ExitCode {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    address_space::limit_arenas();
    let parsed = Cli::try_parse_from(make::respell(std::env::args_os()));
    output::start(match parsed {
        Ok(Cli { quiet: true, .. }) => log::LevelFilter::Error,
        Ok(Cli { verbose: true, .. }) => log::LevelFilter::Debug,
        _ => log::LevelFilter::Info,
    });
    let status = match parsed {
        Ok(cli) => run(cli).unwrap_or_else(|error| {
            log::error!("{error:#}");
            if error.is::<WrongUse>() { WRONG_USE.into() } else { ExitCode::FAILURE }
        }),
        Err(wrong) if wrong.use_stderr() => wrong.exit(),
        Err(help) => {
            output::note_printed(help.print());
            ExitCode::SUCCESS
        }
    };
    // A thread in the background may be converting an image.
    texod::output::abandon();
    if output::has_failed() { ExitCode::FAILURE } else { status }
}

fn run(cli: Cli) -> anyhow::Result<ExitCode> {
    if !matches!(cli.command, Command::Serve(_)) {
        signals::end_tidily().context("cannot watch for signals")?;
    }
    let threads = cli.threads.map_or(0, usize::from);
    if threads > 0 {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build_global().context("cannot start threads")?;
    }
    match cli.command {
        Command::Make(args) => make::run(&args),
        Command::Info(args) => Ok(info::run(&args)),
        Command::Extract(args) => extract::run(&args),
        Command::Verify(args) => Ok(verify::run(&args)),
        Command::Render(args) => render::run(&args, threads),
        Command::Check(args) => check::run(&args),
        Command::Serve(args) => serve::run(&args, threads),
        Command::View(args) => view::run(&args, threads),
        Command::Farm(args) => farm::run(&args, threads),
        Command::Completions(args) => Ok(completions::run(&args, Cli::command())),
        Command::FarmTask(args) => farm::task::run(&args, threads),
    }
}
