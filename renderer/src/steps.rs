//! A scene as steps that can be taken apart from each other, which is what a render farm needs.
//!
//! A step is a world block, or a request that makes a texture. [`Renderer::outline`] lists them, and
//! [`Renderer::render_part`] renders some pixels of one. Neither writes a file: that is left to the caller, who knows
//! which step's file each later step must see.
//!
//! [`Renderer::outline`]: crate::Renderer::outline
//! [`Renderer::render_part`]: crate::Renderer::render_part

use std::path::{Path, PathBuf};
use std::sync::Arc;

use texod::Window;
use texod::make::MakeOptions;

use crate::observer::DisplayInfo;

/// Which step of a scene, and in which state of the scene. These three are all that another process needs to find it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StepId {
    /// The number given to `FrameBegin`.
    pub frame: Option<i32>,
    /// How many steps of its kind, with that frame number, come before it.
    pub index: usize,
    /// A hash of the requests, shaders and settings that decide its result. What [`Inputs`] is told of is not in it.
    pub digest: u128,
}

/// A world block, or a request that makes a texture.
#[derive(Debug)]
#[non_exhaustive]
pub struct Step {
    /// Which it is.
    pub id: StepId,
    /// With just these as [`Settings::frames`](crate::Settings::frames) it comes out the same: its own frame, and
    /// those whose definitions it uses.
    pub frames: Vec<i32>,
    /// Where textures and their pictures are sought, after the current folder.
    pub folders: Vec<PathBuf>,
    /// What it does.
    pub work: Work,
}

/// What a step does.
#[derive(Debug)]
#[non_exhaustive]
pub enum Work {
    /// Renders a world.
    #[non_exhaustive]
    Picture {
        /// Its files.
        displays: Vec<DisplayInfo>,
        /// The strings in its requests. Most textures are named by one, but a shader may make names of its own.
        strings: Vec<String>,
    },
    /// Makes a texture.
    #[non_exhaustive]
    Texture {
        /// The name of its picture, or those of a cube's six.
        sources: Vec<PathBuf>,
        /// Its file.
        output: PathBuf,
        /// How it is made.
        options: Box<MakeOptions>,
    },
}

/// Is told of the files that a picture turns out to need, from any of the rendering threads.
pub trait Inputs: Send + Sync {
    /// The file to open for a texture's name, or `None` for the one that the usual search finds.
    fn texture(&self, _name: &Path) -> Option<PathBuf> {
        None
    }

    /// A procedural is reading this archive or shader source.
    fn file(&self, _path: &Path) {}
}

/// Some pixels of one picture.
#[derive(Clone)]
#[non_exhaustive]
pub struct Part {
    /// The picture.
    pub step: StepId,
    /// The pixels, by their place in the whole picture.
    pub pixels: Window,
    /// Has a say in which files are read.
    pub inputs: Option<Arc<dyn Inputs>>,
}

impl Part {
    /// These pixels of a picture, from the files that the usual search finds.
    pub fn new(step: StepId, pixels: Window) -> Self {
        Self { step, pixels, inputs: None }
    }
}
