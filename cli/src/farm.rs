//! `texod farm`, and the `texod farm-task` that it has each node run.

use std::collections::HashSet;
use std::num::{NonZeroU16, NonZeroUsize};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, anyhow, bail};
use clap::Parser;
use texod_farm::{Finished, Job, OnMessage, Order, Task};
use texod_render::Settings;

use crate::{Cli, Command, network, output, render};

/// Split a render into tasks, for this machine, Slurm or Open Job Description
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  texod farm shot.rib
  texod farm shot.*.rib --regions 4 --server tiles1,tiles2 --slurm --sbatch=--partition=render
  texod farm shot.rib --frames 1-100 -o out/shot.####.exr --openjd shot.json

It writes the files that `texod render` would. Run it again to do only what is missing or has changed.")]
pub struct Args {
    /// RIB files, in the order that one machine would render them
    #[arg(required = true, value_name = "SCENE")]
    scenes: Vec<PathBuf>,
    #[command(flatten)]
    rendering: render::Rendering,
    #[command(flatten)]
    job: JobArgs,
    #[command(flatten)]
    network: network::Args,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The job")]
struct JobArgs {
    /// Cut each picture into so many regions [default: about 16 for all final pictures together]
    #[arg(long, value_name = "N")]
    regions: Option<NonZeroU16>,
    /// The folder for plans, logs and the record of what is done [default: the first scene's name, with .farm]
    #[arg(long, value_name = "DIR")]
    job_dir: Option<PathBuf>,
    /// List the missing tasks, and start none
    #[arg(short = 'n', long)]
    dry_run: bool,
    /// Tasks at once on this machine [default: one for every four cores, and at least two]
    #[arg(short = 'j', long, value_name = "N", conflicts_with_all = ["slurm", "openjd"])]
    processes: Option<NonZeroUsize>,
    /// Submit the tasks to Slurm, and print the ids of their job arrays
    #[arg(long)]
    slurm: bool,
    /// One more argument for sbatch, such as --sbatch=--time=30; may be repeated
    #[arg(long, value_name = "OPTION", requires = "slurm", allow_hyphen_values = true)]
    sbatch: Vec<String>,
    /// Wait until Slurm has run them, and fail if any file is missing
    #[arg(long, requires = "slurm")]
    wait: bool,
    /// Write the tasks as an Open Job Description template, and start none
    #[arg(long, value_name = "FILE", conflicts_with = "slurm")]
    openjd: Option<PathBuf>,
    /// Where the nodes have this program [default: where it is here]
    #[arg(long, value_name = "PATH")]
    program: Option<PathBuf>,
}

/// Run one task of a plan that `texod farm` has made
#[derive(clap::Args)]
pub struct TaskArgs {
    plan: PathBuf,
    number: usize,
}

impl Args {
    fn settings(&self, threads: Option<usize>) -> anyhow::Result<Settings> {
        let mut settings = self.rendering.settings(threads);
        self.network.apply(&mut settings).map(|()| settings)
    }

    fn order(&self) -> anyhow::Result<Order> {
        let scene = self.scenes[0].file_name().unwrap_or_default().to_string_lossy();
        let usual_folder = format!("{}.farm", scene.trim_end_matches(".gz").trim_end_matches(".rib"));
        let arguments =
            std::env::args_os().map(|word| word.into_string().map_err(|word| anyhow!("{word:?} is not UTF-8")));
        let mut order = Order::default();
        (order.scenes, order.regions) = (self.scenes.clone(), self.job.regions);
        order.folder = self.job.job_dir.clone().unwrap_or(usual_folder.into());
        order.program = self.job.program.clone().map_or_else(std::env::current_exe, Ok).context("give --program")?;
        order.arguments = arguments.collect::<Result<_, _>>()?;
        Ok(order)
    }
}

/// The messages shown so far. Every task reads the scene, and most would say the same of it.
#[derive(Default)]
struct Shown(Mutex<HashSet<String>>);

impl Shown {
    fn is_new(&self, message: &str) -> bool {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(message.trim_end().to_owned())
    }

    /// Passes on what a task has said.
    fn relay(&self, finished: &Finished) {
        let lines: Vec<_> = finished.messages.lines().collect();
        let messages = lines.chunk_by(|_, next| !next.starts_with("error: ") && !next.starts_with("warning: "));
        for message in messages.map(|lines| lines.join("\n")).filter(|message| self.is_new(message)) {
            match message.strip_prefix("warning: ") {
                Some(warning) => log::warn!("{warning}"),
                None => log::error!("{}", message.trim_start_matches("error: ")),
            }
        }
        match finished.status.code() {
            Some(0) => log::debug!("done: {}", finished.task),
            Some(1) => {}
            _ => log::error!("cannot {}: its process ended with {}", finished.task, finished.status),
        }
    }
}

pub fn run(args: &Args, threads: Option<usize>) -> anyhow::Result<ExitCode> {
    let shown = Arc::new(Shown::default());
    let planning = Arc::clone(&shown);
    let on_message: OnMessage = Arc::new(move |message| {
        planning.is_new(&message.to_string());
        render::show(message);
    });
    let (job, how) = (Job::plan(args.order()?, &args.settings(threads)?, &on_message)?, &args.job);
    let stages = job.stages();
    let count: usize = stages.iter().map(Vec::len).sum();
    match (count, stages.len()) {
        (0, _) => log::info!("nothing is missing"),
        (1, _) => log::info!("1 task"),
        (_, 1) => log::info!("{count} tasks in 1 stage"),
        (_, stages) => log::info!("{count} tasks in {stages} stages"),
    }
    if how.dry_run {
        for (stage, tasks) in (1..).zip(&stages) {
            tasks.iter().try_for_each(|task| output::print(format_args!("stage {stage}: {task}")))?;
        }
    } else if let Some(path) = &how.openjd {
        job.write_open_job_description(path)?;
    } else if count > 0 && how.slurm {
        let jobs = job.submit_to_slurm(&how.sbatch)?;
        jobs.ids.iter().try_for_each(output::print)?;
        if how.wait {
            jobs.wait()?;
            job.check_done().map_err(|missing| anyhow!("{missing}; the logs are in {}", jobs.logs.display()))?;
        }
    } else if count > 0 {
        let bar = output::bar("tasks", count as u64);
        job.run_locally(how.processes, |finished| {
            shown.relay(&finished);
            bar.inc(1);
        })?;
        job.check_done()?;
    }
    Ok(ExitCode::SUCCESS)
}

pub fn run_task(args: &TaskArgs, threads: Option<usize>) -> anyhow::Result<ExitCode> {
    let task = Task::open(&args.plan, args.number)?;
    log::debug!("task {}: {task}", args.number);
    std::env::set_current_dir(task.directory())
        .with_context(|| format!("cannot enter {}, which every node must see", task.directory().display()))?;
    let Ok(Cli { command: Command::Farm(farm), .. }) = Cli::try_parse_from(task.arguments()) else {
        bail!("{} was not made by this program's farm command", args.plan.display());
    };
    let on_message: OnMessage = Arc::new(render::show);
    let settings = farm.settings(threads)?;
    task.run(&settings, &on_message).with_context(|| format!("cannot {task}"))?;
    Ok(ExitCode::SUCCESS)
}
