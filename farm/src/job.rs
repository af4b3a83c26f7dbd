//! A job: what the user asks for, and what is missing of it.

use std::num::NonZeroU16;
use std::path::{Path, PathBuf};

use texod_render::Settings;

use crate::error::cannot;
use crate::messages::Messages;
use crate::plan::{Outline, Plan, Progress, VERSION};
use crate::store::{self, Store};
use crate::{Error, OnMessage, Result, digest_of};

/// What a job is to do, beyond the renderer's settings. Relative paths, and all tasks, start from the current folder.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Order {
    /// The RIB files, in the order that one machine would render them.
    pub scenes: Vec<PathBuf>,
    /// Where the job keeps its plans, its logs and its record of what is done. Every node must see it.
    pub folder: PathBuf,
    /// Into how many regions each picture is cut. By default a job's final pictures have about 16 in all.
    pub regions: Option<NonZeroU16>,
    /// What tasks are started with, as `PROGRAM farm-task PLAN NUMBER --threads=N`, where 0 is for all the cores.
    /// A scheduler's tasks also get `--verbose`. Local ones get `--attached`, and are to end when their standard
    /// input does, so that none outlives the job.
    pub program: PathBuf,
    /// What that program needs to arrive at the same settings. It gets them from [`Task::arguments`](crate::Task).
    pub arguments: Vec<String>,
}

/// The tasks that are missing, in stages. Those of one stage can run at once, when the stage before has ended.
pub struct Job {
    pub(crate) plan: Plan,
    pub(crate) program: PathBuf,
    /// The threads that the user wants for each task, or 0.
    pub(crate) threads: usize,
    pub(crate) messages: Messages,
    progress: Vec<Progress>,
}

impl Job {
    /// Reads the scenes, and what earlier runs have left in the job's folder. It writes no file. It fails if a scene
    /// has errors, which go to `on_message`.
    pub fn plan(order: Order, settings: &Settings, on_message: &OnMessage) -> Result<Self> {
        let directory = std::env::current_dir().map_err(cannot("use", Path::new("the current folder")))?;
        let mut outline = Outline::read(&order.scenes, settings, on_message)?;
        outline.cut_into_regions(order.regions.map(|count| count.get().into()))?;
        // A bare name is sought on the nodes' PATH.
        let program =
            if order.program.components().count() > 1 { directory.join(order.program) } else { order.program };
        let mut plan = Plan {
            version: VERSION.into(),
            folder: directory.join(order.folder),
            directory,
            arguments: order.arguments,
            steps: std::mem::take(&mut outline.steps),
            tasks: Vec::new(),
        };
        let progress = Progress::survey(&plan, &outline.versions, settings)?;
        plan.tasks = outline.schedule(&plan.steps, &progress);
        Ok(Self { plan, program, threads: settings.threads, messages: Messages::new(settings, on_message), progress })
    }

    /// What each task does, in words, stage by stage. There are none if all is done.
    pub fn stages(&self) -> Vec<Vec<String>> {
        let describe = |tasks: std::ops::Range<_>| self.plan.tasks[tasks].iter().map(|task| self.plan.describe(task));
        self.plan.stages().map(|tasks| describe(tasks).collect()).collect()
    }

    /// Fails, and names some, unless every file of the job has been written by now.
    pub fn check_done(&self) -> Result<()> {
        const NAMED: usize = 5;
        let missing = self.plan.steps.iter().filter(|step| Store::new(&self.plan, step).done().is_none());
        let mut names: Vec<_> = missing.map(ToString::to_string).collect();
        if names.len() > NAMED {
            names[NAMED] = format!("and {} more", names.len() - NAMED);
            names.truncate(NAMED + 1);
        }
        names.is_empty().then_some(()).ok_or_else(|| Error::new(format_args!("not done: {}", names.join(", "))))
    }

    /// How many of the pictures and textures that were missing have since been made with warnings.
    pub fn done_with_warnings(&self) -> usize {
        let missing = self.plan.steps.iter().zip(&self.progress).filter(|(_, progress)| !progress.is_done);
        missing.filter_map(|(step, _)| Store::new(&self.plan, step).done()).filter(|receipt| !receipt.is_clean).count()
    }

    /// Withdraws the receipts that no longer hold, and writes the plan for the tasks. Returns its path, which is its
    /// own, as an earlier plan's tasks may still be waiting.
    pub(crate) fn publish(&self) -> Result<PathBuf> {
        let text = serde_json::to_vec(&self.plan).map_err(cannot("write a plan in", &self.plan.folder))?;
        for (step, progress) in self.plan.steps.iter().zip(&self.progress).filter(|(_, progress)| !progress.is_done) {
            Store::new(&self.plan, step).reopen(progress.lost.as_ref(), &progress.regions)?;
        }
        let path = self.plan.folder.join(format!("plans/{:016x}.json", digest_of(&text)));
        store::write(&path, &[&text]).map(|()| path)
    }
}
