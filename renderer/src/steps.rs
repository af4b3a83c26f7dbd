//! A scene as steps that can be taken apart from each other, which is what a render farm needs.
//!
//! A step is a world block, or a request that makes a texture. [`Renderer::outline`] lists them, and
//! [`Renderer::render_part`] renders some pixels of one. Neither writes a file: that is left to the caller, who knows
//! which step's file each later step must see.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use texod::Window;
use texod::make::MakeOptions;

use crate::interpret::{Destination, Walk};
use crate::observer::{DisplayInfo, Observer};
use crate::outage::UntilOutage;
use crate::renderer::{Renderer, Report, Scene, render_world};
use crate::scene::World;

/// Which step of a scene, and in which state of the scene.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    fn texture(&self, name: &Path) -> Option<PathBuf>;

    /// A procedural is reading this archive or shader source.
    fn file(&self, path: &Path);
}

/// What a run has while its scene is taken step by step.
#[derive(Clone, Default)]
pub(crate) struct Part {
    /// Set once the chosen picture is reached.
    pub pixels: Option<Window>,
    pub inputs: Option<Arc<dyn Inputs>>,
}

impl Renderer {
    /// Shows `visit` each step of a scene, in order, until it breaks. It compiles the shaders and makes the folders
    /// that files will go in, but builds no geometry and reads no procedural. `System` is an error.
    pub fn outline(&mut self, scene: Scene<'_>, mut visit: impl FnMut(Step) -> ControlFlow<()>) -> Report {
        self.walk(scene, Part::default(), Walk::new(None, &mut |step, _| visit(step)), &())
    }

    /// Renders some pixels of one picture for the observer, with the bits that they have in the whole. It is an error
    /// if the scene no longer has that step, with that digest.
    pub fn render_part(
        &mut self,
        scene: Scene<'_>,
        (id, pixels): (StepId, Window),
        inputs: Arc<dyn Inputs>,
        observer: &dyn Observer,
    ) -> Report {
        let (observer, mut is_found) = (&UntilOutage { observer, textures: self.textures().clone() }, false);
        let mut render = |step: Step, world: Option<World>| match world {
            Some(world) if (step.id.frame, step.id.index) == (id.frame, id.index) => {
                is_found = step.id == id;
                if is_found {
                    world.run.part.lock().iter_mut().for_each(|part| part.pixels = Some(pixels));
                    render_world(&world, observer);
                }
                ControlFlow::Break(())
            }
            _ => ControlFlow::Continue(()),
        };
        let part = Part { pixels: None, inputs: Some(inputs) };
        let mut report = self.walk(scene, part, Walk::new(Some(id), &mut render), observer);
        if report.succeeded() && !is_found {
            self.run.diagnostics.error_once("the scene or a shader has changed since the work was planned");
            report.errors += 1;
        }
        report
    }

    fn walk<'a>(&mut self, scene: Scene<'_>, part: Part, walk: Walk<'a>, observer: &'a dyn Observer) -> Report {
        *self.run.part.lock() = Some(part);
        let report = self.read(scene, Destination { render: None, walk: Some(walk), observer });
        *self.run.part.lock() = None;
        report
    }
}
