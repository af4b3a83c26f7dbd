//! The converter: from images to tiled, prefiltered textures.
//!
//! It reads its source once, from top to bottom, and holds only a few rows of tiles, so a source can be far larger
//! than memory. It works on the current rayon pool, and its output does not depend on the number of threads. The
//! output takes its name only when it is whole: a conversion that fails or is killed leaves the earlier file.
//!
//! ```
//! use texod::image::ImageSpec;
//! use texod::make::{self, MakeOptions, Source};
//! use texod::{TexelType, Wrap};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("stripes.tod");
//! let stripes = Source::generated(ImageSpec::new([256, 256], 1, TexelType::U8), |y, _, row| row.fill((y % 2) as f32));
//! let mut options = MakeOptions::default();
//! options.wrap = [Some(Wrap::Periodic); 3];
//! let made = make::texture(stripes, &path, &options)?;
//! assert_eq!(made.info.average, Some(vec![0.5]));
//! # Ok(()) }
//! ```

mod bands;
mod blender;
mod bump;
mod cascade;
mod channels;
mod convolve;
mod cube;
mod derive;
mod encoding;
mod halving;
mod kernel;
mod labels;
mod light;
mod list;
mod loss;
mod mean;
mod options;
mod pipeline;
mod plan;
mod prepare;
mod probe;
mod recipe;
mod repair;
mod resize;
mod sink;
mod source;
mod storage;
mod windows;

use std::path::Path;

pub use crate::image::storage::{Compression, TiffType};
use crate::inspect::StoredTexture;
pub use crate::texture::TextureFormat;
use crate::{Result, TextureInfo};
pub use bump::{BumpFormat, BumpSlopes};
pub(crate) use derive::Derivation;
pub use kernel::Prefilter;
pub use options::{MakeKind, MakeOptions, NonFinite, SourceAlpha};
use pipeline::Pipeline;
use plan::Plan;
use recipe::Recipe;
pub use source::Source;

/// The outcome of a conversion.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Made {
    /// The description of the texture.
    pub info: TextureInfo,
    /// Whether [`MakeOptions::update`] found nothing to do.
    pub up_to_date: bool,
    /// What the user should know, such as where a NaN was replaced. Each names its file, and also goes to the log.
    pub warnings: Vec<String>,
}

/// Makes a texture at `output`.
pub fn texture<'a>(source: impl Into<Source<'a>>, output: impl AsRef<Path>, options: &MakeOptions) -> Result<Made> {
    convert(&source.into(), output.as_ref(), options, &mut |_| {})
}

/// Makes a texture, and calls `progress` on this thread with the part of the source that is done, from 0 to 1.
pub fn texture_with_progress<'a>(
    source: impl Into<Source<'a>>,
    output: impl AsRef<Path>,
    options: &MakeOptions,
    mut progress: impl FnMut(f32),
) -> Result<Made> {
    convert(&source.into(), output.as_ref(), options, &mut progress)
}

fn convert(source: &Source, output: &Path, options: &MakeOptions, progress: &mut dyn FnMut(f32)) -> Result<Made> {
    let recipe = Recipe::new(source, options);
    if options.update
        && let Some(recipe) = &recipe
        && let Ok(existing) = StoredTexture::open(output)
        && recipe.made(output, existing.info())
    {
        return Ok(Made { info: existing.info().clone(), up_to_date: true, warnings: Vec::new() });
    }
    let made = convert_anew(source, output, options, recipe, progress).map_err(|error| error.in_file(output))?;
    made.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    Ok(made)
}

fn convert_anew(
    source: &Source,
    output: &Path,
    options: &MakeOptions,
    recipe: Option<Recipe>,
    progress: &mut dyn FnMut(f32),
) -> Result<Made> {
    let format = options.format.unwrap_or(TextureFormat::from_path(output));
    let options = &options.for_format(format);
    let source = prepare::prepare(source, format, options)?;
    let mut plan = Plan::new(&source, format, options)?;
    let encoder = loss::encoder(&plan.info, format, options)?;
    plan.info.metadata.extend(recipe.and_then(|recipe| recipe.entry()));
    plan.info.metadata.extend(derive::tag(&plan, options));

    let name = source.reader.path.as_deref().unwrap_or(output).display().to_string();
    let mut pipeline = Pipeline { plan: &plan, options, output, warnings: Vec::new() };
    let info = pipeline.run(source.reader, encoder, progress)?;
    let mut warnings = pipeline.warnings;
    warnings
        .extend(source.repair.lock().warning().into_iter().chain(plan.warnings).map(|text| format!("{name}: {text}")));
    Ok(Made { info, up_to_date: false, warnings })
}
