//! One task of a plan, as a node runs it.

mod canvas;
mod reading;
mod worker;

use std::path::Path;
use std::sync::Arc;

use texod_render::Settings;

use crate::error::cannot;
use crate::plan::{Action, Assignment, Plan};
use crate::store::Store;
use crate::versions::Versions;
use crate::{Error, OnMessage, Result};
use worker::{Halt, Worker};

/// One of a [`Job`](crate::Job)'s tasks. It can be run again, and twice at once; what is done already is left alone.
pub struct Task {
    plan: Arc<Plan>,
    assignment: Assignment,
}

impl Task {
    /// The task with this number in a plan's file.
    pub fn open(path: &Path, number: usize) -> Result<Self> {
        let plan = Plan::read(path)?;
        let assignment = plan.tasks.get(number).copied().filter(|task| task.step < plan.steps.len());
        let assignment = assignment.ok_or_else(|| cannot("use", path)(format!("it has no task {number}")))?;
        Ok(Self { plan: Arc::new(plan), assignment })
    }

    /// The job's [`Order::arguments`](crate::Order::arguments).
    pub fn arguments(&self) -> &[String] {
        &self.plan.arguments
    }

    /// The folder that must be the current one when it runs.
    pub fn directory(&self) -> &Path {
        &self.plan.directory
    }

    /// Does it, with the settings that the job was planned with. After any error it leaves no file.
    ///
    /// If it turns out to read a file that the plan did not make before it, it does that step first.
    pub fn run(&self, settings: &Settings, on_message: &OnMessage) -> Result<()> {
        let Assignment { stage, step, action } = self.assignment;
        let (plan, versions) = (&self.plan, &Arc::new(Versions::of(&self.plan.steps)));
        let mut waiting = vec![(step, action)];
        while let Some(&(number, action)) = waiting.last() {
            let step = &plan.steps[number];
            let mut settings = settings.clone();
            settings.frames = Some(step.frames.iter().copied().collect());
            let worker = Worker { plan, versions, number, step, store: Store::new(plan, step), settings, on_message };
            match worker.perform(action) {
                Ok(()) => drop(waiting.pop()),
                Err(Halt::Failed(error)) => return Err(error),
                Err(Halt::Needs(needed)) if self.was_due(needed, stage) => {
                    return Err(Error::new(format_args!("it needs {}, which is not done", plan.steps[needed])));
                }
                Err(Halt::Needs(needed)) => waiting.push((needed, Action::Whole)),
            }
        }
        Ok(())
    }

    /// Whether a step's own tasks should have finished it before this stage. Many more tries would not.
    fn was_due(&self, step: usize, stage: usize) -> bool {
        self.plan.tasks.iter().rfind(|task| task.step == step).is_some_and(|last| last.stage < stage)
    }
}

/// What it does, in words.
impl std::fmt::Display for Task {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.plan.describe(&self.assignment))
    }
}
