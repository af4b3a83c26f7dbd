//! Tasks as Slurm job arrays, each stage after the last.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use super::{TASK_COMMAND, text_of};
use crate::error::cannot;
use crate::{Error, Job, Result, store};

/// The pause between looks at the queue grows from the first to the second.
const PAUSES: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(30)];
/// A controller that is restarting misses a few looks.
const FAILED_LOOKS: usize = 10;

/// The job arrays that Slurm has taken.
#[derive(Debug)]
#[non_exhaustive]
pub struct SlurmJobs {
    /// Their ids, in order.
    pub ids: Vec<u64>,
    /// The folder of their tasks' logs.
    pub logs: PathBuf,
    /// Where `sbatch` has chosen one of several.
    cluster: Option<String>,
}

impl Job {
    /// Submits the tasks with `sbatch`, which also gets `options`. If it refuses one array, the others are cancelled.
    pub fn submit_to_slurm(&self, options: &[String]) -> Result<SlurmJobs> {
        let plan = self.publish()?;
        let (script, logs) = (plan.with_extension("sh"), self.plan.folder.join("logs"));
        std::fs::create_dir_all(&logs).map_err(cannot("make", &logs))?;
        store::write(&script, &[self.script(&plan, &logs)?.as_bytes()])?;
        let mut jobs = SlurmJobs { ids: Vec::new(), logs, cluster: None };
        let submitted = self.submit_stages(&mut jobs, &script, options);
        if submitted.is_err() && !jobs.ids.is_empty() {
            run(jobs.command("scancel").args(jobs.ids.iter().map(u64::to_string))).ok();
        }
        submitted.map(|()| jobs)
    }

    fn submit_stages(&self, jobs: &mut SlurmJobs, script: &Path, options: &[String]) -> Result<()> {
        let (mut last_stage, output) = (0..0, output_pattern(text_of(&jobs.logs)?));
        for arrays in self.arrays() {
            let before: String = jobs.ids[last_stage].iter().map(|id| format!(":{id}")).collect();
            last_stage = jobs.ids.len()..jobs.ids.len() + arrays.len();
            for tasks in arrays {
                let mut sbatch = Command::new("sbatch");
                sbatch.args([format!("--job-name={}", self.name()), format!("--output={output}")]);
                sbatch.arg("--open-mode=append").args((self.threads > 0).then(|| format!("-c{}", self.threads)));
                // A task finds out for itself whether what it needs is done, so one failed frame holds up no other.
                let dependency = (!before.is_empty()).then(|| format!("--dependency=afterany{before}"));
                sbatch.args(options).args(dependency).arg(format!("--array=0-{}", tasks.len() - 1));
                sbatch.args(jobs.cluster.iter().map(|cluster| format!("--clusters={cluster}")));
                let answer = run(sbatch.arg("--parsable").arg(script).arg(tasks.start.to_string()))?;
                let mut parts = answer.lines().last().unwrap_or_default().trim().split(';');
                let id = parts.next().and_then(|id| id.parse().ok());
                jobs.ids.push(id.ok_or_else(|| Error::new(format_args!("sbatch gave no job id, but {answer:?}")))?);
                jobs.cluster = parts.next().map(String::from);
            }
        }
        Ok(())
    }

    /// Its one argument is the number of the array's first task.
    fn script(&self, plan: &Path, logs: &Path) -> Result<String> {
        let [program, plan, logs] = [&self.program, plan, logs].map(|path| text_of(path).map(quoted));
        let threads = if self.threads > 0 { self.threads.to_string() } else { "${SLURM_CPUS_ON_NODE:-0}".into() };
        Ok(format!(
            "#!/bin/sh\n\
             exec >>{}/\"${{SLURM_ARRAY_JOB_ID}}_$SLURM_ARRAY_TASK_ID.log\" 2>&1\n\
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
        let mut command = Command::new(program);
        command.args(self.cluster.iter().map(|cluster| format!("--clusters={cluster}")));
        command
    }
}

/// What one of Slurm's commands prints.
fn run(command: &mut Command) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let ended = command.output().map_err(|cause| Error::new(format_args!("cannot start Slurm's {name}: {cause}")))?;
    match ended.status.success() {
        true => Ok(String::from_utf8_lossy(&ended.stdout).into_owned()),
        false => Err(Error::new(format_args!("{name} failed: {}", String::from_utf8_lossy(&ended.stderr).trim()))),
    }
}

/// One word for the shell. `sbatch` refuses a script in which a carriage return ends a line, so none does.
fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''").replace('\r', "\r''"))
}

/// Where Slurm writes its own words, such as that a time limit was reached: the task's log. Its patterns cannot spell
/// a backslash, which is why the script opens the log itself.
fn output_pattern(logs: &str) -> String {
    if logs.contains('\\') { "/dev/null".into() } else { format!("{}/%A_%a.log", logs.replace('%', "%%")) }
}
