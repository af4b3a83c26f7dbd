//! The `texod` program. Each command is a file that turns its arguments into calls of the libraries.

mod check;
mod completions;
mod extract;
mod farm;
mod info;
mod make;
mod network;
mod output;
mod render;
mod serve;
mod size;
mod storage;
mod verify;
mod view;

use std::num::NonZeroUsize;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

/// Makes tiled textures, and renders RenderMan scenes with them.
#[derive(Parser)]
#[command(
    name = "texod",
    version,
    after_help = "\
Examples:
  texod make wood.png -o wood.tod --wrap periodic
  texod render scene.rib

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
    #[arg(long, global = true, help_heading = "General", value_name = "N")]
    threads: Option<usize>,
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
    FarmTask(farm::TaskArgs),
}

fn main() -> ExitCode {
    let cli = Cli::parse_from(make::join_numbers(std::env::args_os()));
    output::start(match cli {
        Cli { quiet: true, .. } => log::LevelFilter::Error,
        Cli { verbose: true, .. } => log::LevelFilter::Debug,
        _ => log::LevelFilter::Info,
    });
    run(cli).unwrap_or_else(|error| {
        // A reader that has seen enough, such as `head`, is no failure of ours.
        if error.downcast_ref::<output::PipeClosed>().is_some() {
            return ExitCode::SUCCESS;
        }
        log::error!("{error:#}");
        ExitCode::FAILURE
    })
}

fn run(cli: Cli) -> anyhow::Result<ExitCode> {
    if let Some(threads) = cli.threads.and_then(NonZeroUsize::new) {
        rayon::ThreadPoolBuilder::new().num_threads(threads.get()).build_global()?;
    }
    match cli.command {
        Command::Make(args) => make::run(&args),
        Command::Info(args) => info::run(&args),
        Command::Extract(args) => extract::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Render(args) => render::run(&args, cli.threads),
        Command::Check(args) => check::run(&args),
        Command::View(args) => view::run(&args, cli.threads),
        Command::Serve(args) => serve::run(&args, cli.threads.and_then(NonZeroUsize::new)),
        Command::Farm(args) => farm::run(&args, cli.threads),
        Command::Completions(args) => completions::run(&args, Cli::command()),
        Command::FarmTask(args) => farm::run_task(&args, cli.threads),
    }
}
