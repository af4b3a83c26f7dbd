//! How a caller follows a render, and stops it.

use std::path::{Path, PathBuf};

use texod::Window;
use texod::image::{Compression, Image, ImageFormat, ImageSpec};
use texod::make::{self, MakeKind, MakeOptions, Source, TextureFormat};
use texod::perceptual::Allocation;

/// Is told of a render's course. Every method has a default that does nothing, and `()` is such an observer.
///
/// `bucket`, `progress` and `is_cancelled` are called from all the rendering threads, which wait for them.
pub trait Observer: Sync {
    /// Under a texture budget, the caps for the next picture are chosen.
    fn textures_allocated(&self, _allocation: &Allocation) {}

    /// A picture is about to be rendered.
    fn frame_started(&self, _frame: &Frame) {}

    /// Some pixels of the display with this index in [`Frame::displays`] are final. They are as the file will have
    /// them, and the image's `data_origin` gives their place in the whole picture. With
    /// [`Settings::stream`](crate::Settings::stream) they come again in each pass, and only the last's are final.
    fn bucket(&self, _display: usize, _pixels: &Image) {}

    /// Another bucket is done.
    fn progress(&self, _progress: Progress) {}

    /// A pass had coarse lookups. Its wants are ranked, and another will follow once some of them have come.
    fn pass_finished(&self) {}

    /// The picture is done and its files are written. This is not called for one that was cancelled.
    fn frame_finished(&self, _frame: &Frame) {}

    /// Asked often. Once it is true the render ends soon, without writing the unfinished picture.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl Observer for () {}

/// One picture of a scene.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frame {
    /// The number given to `FrameBegin`.
    pub number: Option<i32>,
    /// Its files.
    pub displays: Vec<DisplayInfo>,
}

/// One file of a picture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DisplayInfo {
    /// Where it is written.
    pub path: PathBuf,
    /// Its size, place, channels and type.
    pub spec: ImageSpec,
    /// Whether it is a shadow map.
    pub is_depth_map: bool,
    /// Whether [`Settings::output`](crate::Settings::output) has taken its place. It then comes after the others, and
    /// is written only if the scene goes on, as a later step may read it.
    pub is_deferred: bool,
    /// The name that the scene gives it, if `path` has a frame's number instead. Later steps find it by either.
    pub own_path: Option<PathBuf>,
    /// `None` for a shadow map.
    pub(crate) format: Option<ImageFormat>,
    pub(crate) compression: Compression,
    pub(crate) compression_level: Option<f32>,
}

impl DisplayInfo {
    /// Writes an image in this display's format.
    pub fn write(&self, image: &Image, path: &Path) -> texod::Result<()> {
        let Some(format) = self.format else {
            let mut options = MakeOptions::default();
            (options.kind, options.format) = (Some(MakeKind::Shadow), Some(TextureFormat::Tod));
            return make::texture(Source::image(image), path, &options).map(drop);
        };
        image.write_compressed(path, format, self.compression, self.compression_level)
    }
}

/// How far a picture is.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The buckets that are done.
    pub finished: usize,
    /// All its buckets.
    pub total: usize,
    /// The pixels of the bucket that is just done.
    pub bucket: Window,
    /// How many passes came before this one.
    pub pass: usize,
    /// The sum of the [distances](texod::stream::Want::distance) of the coarse lookups that a pixel of the bucket
    /// shows, on average.
    pub distance: f32,
}
