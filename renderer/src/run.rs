//! What lives as long as a renderer, across its scenes and frames.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use rayon::ThreadPool;
use texod::TextureSystem;
use texod::perceptual::Allocation;

use crate::diagnostics::Diagnostics;
use crate::display::Diverted;
use crate::progressive::Progressive;
use crate::settings::Settings;
use crate::shading::{Budgeting, ShaderLibrary, ShadingContext};
use crate::statistics::Counters;
use crate::steps::{Inputs, Part};

pub(crate) struct Run {
    pub settings: Settings,
    pub diagnostics: Diagnostics,
    pub shaders: ShaderLibrary,
    pub textures: TextureSystem,
    pub progressive: Option<Arc<Progressive>>,
    pub pool: ThreadPool,
    pub counters: Counters,
    /// The last picture, if it went to the caller's file.
    pub diverted: Mutex<Option<Diverted>>,
    /// The caps on the textures of the picture that is being rendered, or was last.
    pub allocation: Mutex<Option<Arc<Allocation>>>,
    /// Set while a scene is taken step by step.
    pub part: Mutex<Option<Part>>,
}

impl Run {
    pub fn threads(&self) -> usize {
        self.pool.current_num_threads()
    }

    pub fn shading_context(&self) -> ShadingContext {
        let mut context = ShadingContext::new(&self.shaders, &self.textures);
        if let Some(allocation) = self.allocation.lock().clone() {
            context.set_budgeting(Budgeting::Keeping(allocation));
        }
        self.progressive.iter().for_each(|progressive| context.join(progressive));
        context
    }

    pub fn inputs(&self) -> Option<Arc<dyn Inputs>> {
        self.part.lock().as_ref()?.inputs.clone()
    }

    /// The file that the caller wants opened for a texture's name, if it has a say.
    pub fn given_texture(&self, name: &Path) -> Option<PathBuf> {
        self.inputs()?.texture(name)
    }

    /// Writes the last picture where the scene expects it, now that it turns out not to end the scene.
    pub fn restore_diverted(&self) {
        let diverted = self.diverted.lock().take();
        if let Some(picture) = diverted {
            picture.write_to_own_file(self);
        }
    }
}
