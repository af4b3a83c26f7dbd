//! `texod farm-task`, which `texod farm` has each node run.

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, bail};
use clap::Parser;
use texod_farm::{OnMessage, Task};

use crate::{Cli, Command, scene};

/// Run one task of a plan that `texod farm` has made
#[derive(clap::Args)]
#[command(after_help = "Example:\n  texod farm-task shot.farm/plans/3f2a9c0d1b4e5f67.json 12 --verbose")]
pub struct Args {
    /// A file in the folder plans/ of the job's folder
    plan: PathBuf,
    /// The task's number, from 0
    number: usize,
    /// End when standard input does
    #[arg(long)]
    attached: bool,
}

pub fn run(args: &Args, threads: usize) -> anyhow::Result<ExitCode> {
    if args.attached {
        std::thread::Builder::new().spawn(end_with_input).context("cannot start threads")?;
    }
    let task = Task::open(&args.plan, args.number)?;
    log::debug!("task {}: {task}", args.number);
    std::env::set_current_dir(task.directory())
        .with_context(|| format!("cannot enter {}, which every node must see", task.directory().display()))?;
    let Ok(Cli { command: Command::Farm(farm), .. }) = Cli::try_parse_from(task.arguments()) else {
        bail!("{} was not made by this program's farm command", args.plan.display());
    };
    let on_message: OnMessage = Arc::new(scene::show);
    task.run(&farm.settings(threads)?, &on_message).with_context(|| format!("cannot {task}"))?;
    Ok(ExitCode::SUCCESS)
}

fn end_with_input() {
    io::copy(&mut io::stdin(), &mut io::sink()).ok();
    texod::output::abandon();
    std::process::exit(1);
}
