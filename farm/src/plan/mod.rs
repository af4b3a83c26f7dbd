//! The plan of a job, which every task reads.

mod outline;
mod progress;
mod stages;

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use texod_render::steps::StepId;

use crate::error::cannot;
use crate::region::Region;
use crate::{Result, digest_of};
pub(crate) use outline::Outline;
pub(crate) use progress::Progress;

/// Another version may render other bits, or read a plan otherwise.
pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Serialize, Deserialize)]
pub(crate) struct Plan {
    pub version: String,
    /// The current folder of every task.
    pub directory: PathBuf,
    /// The job's own folder.
    pub folder: PathBuf,
    pub arguments: Vec<String>,
    /// In the order that one machine would take them.
    pub steps: Vec<Step>,
    /// What was missing when the job was planned, stage by stage.
    pub tasks: Vec<Assignment>,
}

/// A picture, or a texture that a scene makes.
#[derive(Serialize, Deserialize)]
pub(crate) struct Step {
    pub scene: PathBuf,
    pub frame: Option<i32>,
    pub index: usize,
    pub digest: u128,
    /// Those of the scene's frames that must be read for it.
    pub frames: Vec<i32>,
    /// The texture search path.
    pub folders: Vec<PathBuf>,
    /// `None` for a texture.
    pub picture: Option<Picture>,
    pub outputs: Vec<Output>,
    /// Its folder within the job's, which stays the same when the scene is edited.
    pub home: PathBuf,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Picture {
    pub pixels: Region,
    /// The columns and rows of its regions.
    pub grid: [u32; 2],
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Output {
    /// As the scene or the user has it.
    pub name: PathBuf,
    /// The file that the name means, without links.
    pub file: PathBuf,
    /// The file that the scene knows it as, if it is written under a frame's number instead. Without links too.
    #[serde(default)]
    pub alias: Option<PathBuf>,
    /// Whether a later step writes that file too. This version then goes in the step's own folder.
    pub is_superseded: bool,
    pub display: usize,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Assignment {
    pub stage: usize,
    pub step: usize,
    pub action: Action,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Action {
    Whole,
    Region(Region),
    Merge,
}

impl Plan {
    pub fn read(path: &Path) -> Result<Self> {
        /// What every version's plan has.
        #[derive(Deserialize)]
        struct Versioned {
            version: String,
        }
        let text = std::fs::read(path).map_err(cannot("read", path))?;
        let not_a_plan = |cause| cannot("use", path)(format!("it is not a plan of texod farm: {cause}"));
        let Versioned { version } = serde_json::from_slice(&text).map_err(not_a_plan)?;
        if version != VERSION {
            return Err(cannot("use", path)(format!("it is a plan of texod {version}, and this is {VERSION}")));
        }
        serde_json::from_slice(&text).map_err(not_a_plan)
    }

    /// The numbers of each stage's tasks.
    pub fn stages(&self) -> impl Iterator<Item = Range<usize>> {
        let stages = self.tasks.chunk_by(|a, b| a.stage == b.stage);
        stages.scan(0, |start, tasks| Some(std::mem::replace(start, *start + tasks.len())..*start))
    }

    /// Where one of a step's outputs is written.
    pub fn path(&self, step: &Step, output: usize) -> PathBuf {
        match &step.outputs[output] {
            Output { is_superseded: false, name, .. } => name.clone(),
            Output { name, .. } => {
                let kept = Path::new(&format!("output{output}")).with_extension(name.extension().unwrap_or_default());
                self.folder.join(&step.home).join(kept)
            }
        }
    }

    /// Tells a step's result from those of other states of the scene.
    pub fn key(&self, step: &Step) -> u64 {
        digest_of((&self.version, &self.directory, step.digest))
    }

    pub fn describe(&self, task: &Assignment) -> String {
        let step = &self.steps[task.step];
        match task.action {
            Action::Whole if step.picture.is_none() => format!("make {step}"),
            Action::Whole => format!("render {step}"),
            Action::Region(region) => format!("render {region} of {step}"),
            Action::Merge => format!("merge {step}"),
        }
    }
}

impl Step {
    pub fn id(&self) -> StepId {
        StepId { frame: self.frame, index: self.index, digest: self.digest }
    }

    /// One for each region, and one that writes its files.
    pub fn task_count(&self) -> u64 {
        self.cut_picture().map_or(0, |Picture { grid: [columns, rows], .. }| u64::from(columns * rows)) + 1
    }

    fn cut_picture(&self) -> Option<Picture> {
        self.picture.filter(|picture| picture.grid != [1, 1])
    }

    /// None if one task does it all.
    pub fn regions(&self) -> Vec<Region> {
        self.cut_picture().map(|picture| picture.pixels.parts(picture.grid).collect()).unwrap_or_default()
    }
}

impl std::fmt::Display for Step {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.outputs.first().map_or(&self.scene, |output| &output.name).display())?;
        self.frame.map_or(Ok(()), |frame| write!(f, " (frame {frame})"))
    }
}
