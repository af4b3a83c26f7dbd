//! Splits a texod render into tasks for local processes, Slurm or Open Job Description. It is the work behind
//! `texod farm`, and schedules nothing itself.
//!
//! [`Job::plan`] reads the scenes, and finds the tasks that are missing and the stages in which they can run. Each is
//! then started as `PROGRAM farm-task PLAN NUMBER`, and that program calls [`Task::run`]. Together they write the files
//! that one [`Renderer`](texod_render::Renderer) would, with the same pixels.
//!
//! The files in a job's folder carry the version of texod. Another version refuses the plans, and does the work again.
//!
//! | Module | Job |
//! |---|---|
//! | `plan` | From scenes to steps, regions and stages |
//! | `versions` | Which step's file a name means to a later step |
//! | `inputs` | What a step has read, and whether that has changed |
//! | `store` | The job's folder: what is done, and the regions that wait for a merge |
//! | `task` | Rendering, merging and making textures |
//! | `launch` | Local processes, Slurm and Open Job Description |

mod error;
mod inputs;
mod job;
mod launch;
mod messages;
mod plan;
mod region;
mod store;
mod task;
mod versions;

pub use error::{Error, Result};
pub use job::{Job, Order};
pub use launch::{Finished, SlurmJobs};
pub use messages::OnMessage;
pub use task::Task;

/// The same on every node, as all run one build.
fn digest_of(value: impl std::hash::Hash) -> u64 {
    std::hash::BuildHasher::hash_one(&xxhash_rust::xxh3::Xxh3DefaultBuilder, value)
}
