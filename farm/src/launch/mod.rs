//! The ways to start a job's tasks.

mod local;
mod openjd;
mod slurm;

use std::ops::Range;
use std::path::Path;

use crate::error::cannot;
use crate::{Job, Result};
pub use local::Finished;
pub use slurm::SlurmJobs;

/// The command of the program that runs one task.
const TASK_COMMAND: &str = "farm-task";
/// Slurm's default `MaxArraySize` is 1001, and a parameter of Open Job Description may take 1024 values.
const LONGEST_ARRAY: usize = 1000;

impl Job {
    /// For each stage, the arrays in which a template has its tasks.
    fn arrays(&self) -> impl Iterator<Item = Vec<Range<usize>>> {
        let cut = |Range { start, end }| {
            (start..end).step_by(LONGEST_ARRAY).map(|first: usize| first..end.min(first + LONGEST_ARRAY)).collect()
        };
        self.plan.stages().map(cut)
    }

    /// What a scheduler's lists call it. It has no character that means anything to one.
    fn name(&self) -> String {
        let folder = self.plan.folder.file_stem().unwrap_or_default().to_string_lossy();
        let plain = folder.chars().map(|c| if c.is_ascii_alphanumeric() || "-.".contains(c) { c } else { '_' });
        "texod-".chars().chain(plain).take(64).collect()
    }
}

fn text_of(path: &Path) -> Result<&str> {
    path.to_str().ok_or_else(|| cannot("use", path)("its name is not UTF-8"))
}
