//! Tasks as processes on this machine.

use std::num::NonZeroUsize;
use std::path::Path;
use std::process::{Command, Stdio};

use parking_lot::Mutex;

use super::TASK_COMMAND;
use crate::error::cannot;
use crate::{Job, Result};

/// The cores that a process gets by default. Several processes hide each other's reading of the scene.
const USUAL_THREADS: usize = 4;

/// A task that has ended on this machine.
#[derive(Debug)]
#[non_exhaustive]
pub struct Finished {
    /// What it was to do.
    pub task: String,
    /// How its process ended.
    pub status: std::process::ExitStatus,
    /// What it wrote to standard error.
    pub messages: String,
}

impl Job {
    /// Runs the tasks on this machine, so many at once, and returns when all have ended. One that fails stops only
    /// those that need it; [`Self::check_done`] tells whether any did.
    pub fn run_locally(&self, processes: Option<NonZeroUsize>, on_finished: impl Fn(Finished) + Sync) -> Result<()> {
        let (plan, cores) = (self.publish()?, std::thread::available_parallelism().map_or(1, usize::from));
        let usual = cores.checked_div(self.threads).unwrap_or((cores / USUAL_THREADS).max(cores.min(2)));
        for stage in self.plan.stages() {
            let processes = processes.map_or(usual, usize::from).clamp(1, stage.len());
            let threads = if self.threads > 0 { self.threads } else { cores.div_ceil(processes) };
            let waiting = Mutex::new(stage);
            let work = || {
                let mut numbers = std::iter::from_fn(|| waiting.lock().next());
                numbers.try_for_each(|number| self.run_process(&plan, number, threads).map(&on_finished))
            };
            std::thread::scope(|scope| {
                // Where the system has no more threads, fewer tasks run at once.
                let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
                let workers: Vec<_> = (1..processes).map_while(spawn).collect();
                let own = work();
                workers.into_iter().flat_map(|worker| worker.join()).fold(own, Result::and)
            })?;
        }
        Ok(())
    }

    fn run_process(&self, plan: &Path, number: usize, threads: usize) -> Result<Finished> {
        let mut command = Command::new(&self.program);
        command.arg(TASK_COMMAND).arg(plan).args([number.to_string(), format!("--threads={threads}")]);
        command.arg("--attached").stdin(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().map_err(cannot("start", &self.program))?;
        // However this process ends, the pipe closes and the task follows.
        let _lifeline = child.stdin.take();
        let ended = child.wait_with_output().map_err(cannot("wait for", &self.program))?;
        let messages = String::from_utf8_lossy(&ended.stderr).into_owned();
        Ok(Finished { task: self.plan.describe(&self.plan.tasks[number]), status: ended.status, messages })
    }
}
