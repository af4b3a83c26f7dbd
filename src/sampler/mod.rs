//! The front end of every lookup: from a handle and its options to an open image, under the thread's miss policy.

mod bindings;
mod context;
mod dispatch;
mod mixed;
mod single;

use crate::filter::OptionsKey;
use crate::{Options, Texture};
pub use context::Context;
pub(crate) use dispatch::{Batch, Kind, Responder, Results, Waiting, Worker, Workspace, kinds};
pub use mixed::Request;

/// A texture and the options to look it up with, resolved once. Keep one for each texture node of a material.
///
/// It is cheap to clone and good for any thread. It follows its texture through a [refresh](crate::TextureSystem::refresh),
/// and making one opens no file. Its lookups give the same bits as those that take the texture and the options.
///
/// ```no_run
/// use texod::{Filter, Footprint, Options, Sampler, TextureSystem};
///
/// let system = TextureSystem::default();
/// let mut options = Options::default();
/// (options.filter, options.first_channel) = (Filter::Bilinear, 3);
/// let opacity = Sampler::new(system.texture("leaf.<UDIM>.tx"), options);
///
/// let mut alpha = [0.0];
/// system.context().sample(&opacity, &Footprint::point(1.3, 0.6), &mut alpha)?;
/// # Ok::<(), texod::Error>(())
/// ```
#[derive(Clone)]
pub struct Sampler {
    texture: Texture,
    options: Options,
    key: OptionsKey,
}

impl Sampler {
    /// Each thread resolves it against the open file on its first lookup, and keeps that.
    pub fn new(texture: Texture, options: Options) -> Self {
        Self { texture, key: OptionsKey::of(&options), options }
    }

    /// The texture that it looks up.
    pub fn texture(&self) -> &Texture {
        &self.texture
    }

    /// The options that it was made with.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// Asks for so many channels, in a call that looks up several textures.
    pub fn request(&self, channels: usize) -> Request<'_> {
        Request { texture: &self.texture, options: &self.options, channels }
    }

    #[inline(always)]
    fn target(&self) -> Target<'_> {
        Target { texture: &self.texture, options: &self.options, key: self.key }
    }
}

/// What a call looks up: a sampler's parts, or a texture and options that came with the call.
#[derive(Clone, Copy)]
struct Target<'a> {
    texture: &'a Texture,
    options: &'a Options,
    key: OptionsKey,
}

impl<'a> Target<'a> {
    #[inline(always)]
    fn new(texture: &'a Texture, options: &'a Options) -> Self {
        Self { texture, options, key: OptionsKey::of(options) }
    }
}

impl std::fmt::Debug for Sampler {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sampler").field("texture", &self.texture).field("options", &self.options).finish()
    }
}
