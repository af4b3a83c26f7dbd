//! What lives as long as a renderer, across its scenes and frames.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use parking_lot::Mutex;
use rayon::ThreadPool;
use texod::image::Image;
use texod::perceptual::Allocation;
use texod::{TextureSystem, Window};

use crate::diagnostics::Diagnostics;
use crate::freshness::Freshness;
use crate::memory::Memory;
use crate::observer::DisplayInfo;
use crate::renamed::Renamed;
use crate::settings::Settings;
use crate::shading::{Progressive, ShaderLibrary};
use crate::statistics::Counters;
use crate::steps::Inputs;

pub(crate) struct Run {
    pub settings: Settings,
    pub diagnostics: Diagnostics,
    pub shaders: ShaderLibrary,
    pub textures: TextureSystem,
    pub freshness: Freshness,
    pub progressive: Option<Arc<Progressive>>,
    pub pool: ThreadPool,
    pub counters: Counters,
    pub memory: Arc<Memory>,
    /// The last picture as the scene asked for it, if it went to the caller's files instead.
    pub deferred: Mutex<Vec<(DisplayInfo, Image)>>,
    pub renamed: Renamed,
    /// The caps on the textures of the picture that is being rendered, or was last.
    pub allocation: Mutex<Option<Arc<Allocation>>>,
    /// Set while a scene is taken step by step, which writes no picture.
    pub is_by_steps: AtomicBool,
    /// Those of the [`Part`](crate::steps::Part) that is being rendered.
    pub pixels: Mutex<Option<Window>>,
    pub inputs: Mutex<Option<Arc<dyn Inputs>>>,
}

impl Run {
    pub fn threads(&self) -> usize {
        self.pool.current_num_threads()
    }

    pub fn inputs(&self) -> Option<Arc<dyn Inputs>> {
        self.inputs.lock().clone()
    }

    /// The file to open for a texture's name, if the caller has a say or it means a picture that was renamed.
    pub fn given_texture(&self, name: &Path, folders: impl FnOnce() -> Vec<PathBuf>) -> Option<PathBuf> {
        self.inputs().map_or_else(|| self.renamed.find(name, folders), |inputs| inputs.texture(name))
    }
}
