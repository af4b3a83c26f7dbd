//! `texod farm`

mod shown;
pub mod task;

use std::num::{NonZeroU16, NonZeroUsize};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, anyhow};
use texod_farm::{Job, OnMessage, Order};
use texod_render::Settings;

use crate::{network, output, scene};
use shown::Shown;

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
    rendering: scene::Rendering,
    #[command(flatten)]
    job: JobArgs,
    #[command(flatten)]
    network: network::Args,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The job")]
struct JobArgs {
    /// Cut each picture into so many regions [default: about 16 for all final pictures together]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=65535))]
    regions: Option<u16>,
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
    /// One more argument for sbatch, such as --sbatch=--time=30, or --sbatch=--array=%8 for at most 8 tasks at once;
    /// may be repeated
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

impl Args {
    fn settings(&self, threads: usize) -> anyhow::Result<Settings> {
        let mut settings = self.rendering.settings(threads);
        self.network.apply(&mut settings).map(|()| settings)
    }

    fn order(&self) -> anyhow::Result<Order> {
        let scene = self.scenes[0].file_name().unwrap_or_default().to_string_lossy();
        let usual_folder = format!("{}.farm", scene.trim_end_matches(".gz").trim_end_matches(".rib"));
        let arguments =
            std::env::args_os().map(|word| word.into_string().map_err(|word| anyhow!("{word:?} is not UTF-8")));
        let mut order = Order::default();
        (order.scenes, order.regions) = (self.scenes.clone(), self.job.regions.and_then(NonZeroU16::new));
        order.folder = self.job.job_dir.clone().unwrap_or(usual_folder.into());
        order.program = self.job.program.clone().map_or_else(std::env::current_exe, Ok).context("give --program")?;
        order.arguments = arguments.collect::<Result<_, _>>()?;
        Ok(order)
    }
}

pub fn run(args: &Args, threads: usize) -> anyhow::Result<ExitCode> {
    let shown = Arc::new(Shown::default());
    let planning = Arc::clone(&shown);
    let on_message: OnMessage = Arc::new(move |message| {
        planning.is_new(&message.to_string());
        scene::show(message);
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
            tasks.iter().for_each(|task| output::print(format_args!("stage {stage}: {task}")));
        }
    } else if let Some(path) = &how.openjd {
        job.write_open_job_description(path)?;
    } else if count > 0 && how.slurm {
        let jobs = job.submit_to_slurm(&how.sbatch)?;
        jobs.ids.iter().for_each(output::print);
        if how.wait || jobs.have_ended {
            jobs.wait()?;
            job.check_done().map_err(|missing| anyhow!("{missing}; the logs are in {}", jobs.logs.display()))?;
            if let count @ 1.. = job.done_with_warnings() {
                log::warn!(
                    "{count} of the pictures and textures had warnings; the logs are in {}",
                    jobs.logs.display()
                );
            }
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
