//! Tasks as Slurm job arrays, each stage after the last.

mod commands;
mod options;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use texod_render::Diagnostic;

use super::{LONGEST_ARRAY, TASK_COMMAND, text_of};
use crate::error::cannot;
use crate::{Error, Job, Result, store};
use commands::{command, longest_array, run};
use options::{UserOptions, variable};

/// The pause between looks at the queue grows from the first to the second.
const PAUSES: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(30)];
/// A controller that is restarting misses a few looks.
const FAILED_LOOKS: usize = 10;
/// What `sbatch` says of an array that is too long for the cluster.
const BAD_ARRAY: &str = "Invalid job array specification";

/// The job arrays that Slurm has taken.
#[derive(Debug)]
#[non_exhaustive]
pub struct SlurmJobs {
    /// Their ids, in order.
    pub ids: Vec<u64>,
    /// The folder of their tasks' logs.
    pub logs: PathBuf,
    /// Whether they have been waited for already, as `sbatch` was told to `--wait`.
    pub have_ended: bool,
    /// Where `sbatch` has chosen one of several.
    cluster: Option<String>,
}

impl Job {
    /// Submits the tasks with `sbatch`, which also gets `options`. If it refuses one array, the others are cancelled.
    ///
    /// Of an `--array` only the throttle is kept, which then holds for the whole job.
    pub fn submit_to_slurm(&self, options: &[String]) -> Result<SlurmJobs> {
        let options = UserOptions::read(options)?;
        self.messages.warn(options.warnings.iter().map(Diagnostic::warning), "no task is started")?;
        let plan = self.publish()?;
        let (script, logs) = (plan.with_extension("sh"), self.plan.folder.join("logs"));
        std::fs::create_dir_all(&logs).map_err(cannot("make", &logs))?;
        store::write(&script, &[self.script(&plan, &logs)?.as_bytes()])?;
        let mut jobs = SlurmJobs { ids: Vec::new(), logs, have_ended: false, cluster: None };
        let submitted = self.submit_stages(&mut jobs, &script, &options);
        if submitted.is_err() && !jobs.ids.is_empty() {
            run(jobs.command("scancel").args(jobs.ids.iter().map(u64::to_string))).ok();
        }
        submitted?;
        if options.waits {
            jobs.wait()?;
            jobs.have_ended = true;
        }
        Ok(jobs)
    }

    fn submit_stages(&self, jobs: &mut SlurmJobs, script: &Path, options: &UserOptions) -> Result<()> {
        let mut longest = longest_array(options.clusters.as_deref()).min(LONGEST_ARRAY);
        let mut last_stage = 0..0;
        for mut tasks in self.plan.stages() {
            let first = jobs.ids.len();
            while !tasks.is_empty() {
                // Slurm throttles each array by itself, so they must then run one after another.
                let before = if options.throttle.is_some() {
                    jobs.ids.len().saturating_sub(1)..jobs.ids.len()
                } else {
                    last_stage.clone()
                };
                let len = tasks.len().min(longest.max(1));
                let array = (longest > 0).then_some(len);
                match self.submit(jobs, script, options, before, tasks.start, array) {
                    Ok(()) => tasks.start += len,
                    // `scontrol` may be out of reach, or have spoken of another cluster.
                    Err(refusal) if longest > 0 && refusal.to_string().contains(BAD_ARRAY) => longest = len / 2,
                    Err(refusal) => return Err(refusal),
                }
            }
            last_stage = first..jobs.ids.len();
        }
        Ok(())
    }

    /// Submits an array of so many tasks, or else one task, to follow the jobs that are at `before` among the ids.
    fn submit(
        &self,
        jobs: &mut SlurmJobs,
        script: &Path,
        options: &UserOptions,
        before: Range<usize>,
        first_task: usize,
        array: Option<usize>,
    ) -> Result<()> {
        let mut sbatch = Command::new("sbatch");
        // The last two are there if this command is itself a task of an array.
        for name in ["SBATCH_ARRAY_INX", "SBATCH_WAIT", "SLURM_ARRAY_JOB_ID", "SLURM_ARRAY_TASK_ID"] {
            sbatch.env_remove(name);
        }
        // An option would override the user's variable.
        let defaults = [
            ("SBATCH_JOB_NAME", format!("--job-name={}", self.name())),
            ("SBATCH_OUTPUT", format!("--output={}", output_pattern(text_of(&jobs.logs)?, array.is_some()))),
            ("SBATCH_OPEN_MODE", "--open-mode=append".into()),
        ];
        sbatch.args(defaults.into_iter().filter(|(name, _)| variable(name).is_none()).map(|(_, option)| option));
        sbatch.args((self.threads > 0).then(|| format!("-c{}", self.threads))).args(&options.others);
        let throttle = options.throttle.map_or(String::new(), |most| format!("%{most}"));
        sbatch.args(options.dependency_option(&jobs.ids[before]));
        sbatch.args(array.map(|len| format!("--array=0-{}{throttle}", len - 1)));
        sbatch.args(jobs.cluster.iter().map(|cluster| format!("--clusters={cluster}")));
        let answer = run(sbatch.arg("--parsable").arg(script).arg(first_task.to_string()))?;
        let mut parts = answer.lines().last().unwrap_or_default().trim().split(';');
        let id = parts.next().and_then(|id| id.parse().ok());
        jobs.ids.push(id.ok_or_else(|| Error::new(format_args!("sbatch gave no job id, but {answer:?}")))?);
        jobs.cluster = parts.next().map(String::from);
        Ok(())
    }

    /// Its one argument is the number of the array's first task.
    fn script(&self, plan: &Path, logs: &Path) -> Result<String> {
        let [program, plan, logs] = [&self.program, plan, logs].map(|path| text_of(path).map(quoted));
        let threads = if self.threads > 0 { self.threads.to_string() } else { "${SLURM_CPUS_ON_NODE:-0}".into() };
        Ok(format!(
            "#!/bin/sh\n\
             exec >>{}/\"${{SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}}_${{SLURM_ARRAY_TASK_ID:=0}}.log\" 2>&1\n\
             exec {} {TASK_COMMAND} {} \"$(($1 + SLURM_ARRAY_TASK_ID))\" --threads=\"{threads}\" --verbose\n",
            logs?, program?, plan?
        ))
    }
}

impl SlurmJobs {
    /// Returns when none of them is in the queue.
    pub fn wait(&self) -> Result<()> {
        let (mut pause, mut failures) = (PAUSES[0], 0);
        while !self.ids.is_empty() {
            match run(self.command("squeue").args(["--me", "--all", "--noheader", "--format=%F"])) {
                Ok(queue) if !queue.lines().flat_map(|id| id.trim().parse()).any(|id| self.ids.contains(&id)) => break,
                Ok(_) => failures = 0,
                Err(error) if failures == FAILED_LOOKS => return Err(error),
                Err(_) => failures += 1,
            }
            std::thread::sleep(pause);
            pause = pause.mul_f32(1.05).min(PAUSES[1]);
        }
        Ok(())
    }

    fn command(&self, program: &str) -> Command {
        command(program, self.cluster.as_deref())
    }
}

/// One word for the shell. `sbatch` refuses a script in which a carriage return ends a line, so none does.
fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''").replace('\r', "\r''"))
}

/// Where Slurm writes its own words, such as that a time limit was reached: the task's log. Its patterns cannot spell
/// a backslash, which is why the script opens the log itself.
fn output_pattern(logs: &str, is_array: bool) -> String {
    let name = if is_array { "%A_%a" } else { "%j_0" };
    if logs.contains('\\') { "/dev/null".into() } else { format!("{}/{name}.log", logs.replace('%', "%%")) }
}
