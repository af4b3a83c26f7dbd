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
mod cascade;
mod channels;
mod convolve;
mod cube;
mod derive;
mod encoding;
mod halving;
mod kernel;
mod list;
mod loss;
mod options;
mod pipeline;
mod plan;
mod repair;
mod sink;
mod source;

use std::fmt::Write;
use std::path::Path;

use crate::inspect::StoredTexture;
pub use crate::texture::TextureFormat;
use crate::{Result, TextureInfo};
pub(crate) use derive::Derivation;
pub use kernel::Prefilter;
pub use options::{MakeKind, MakeOptions, NonFinite, SourceAlpha};
use pipeline::Pipeline;
use plan::Plan;
use repair::Repair;
pub use source::Source;

/// The metadata entry that identifies the source files and the options that a texture was made from.
const RECIPE: &str = "texod:recipe";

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
    let recipe = recipe(source, options);
    if options.update
        && recipe.is_some()
        && let Ok(existing) = StoredTexture::open(output)
        && existing.info().attribute(RECIPE) == recipe.as_deref()
    {
        return Ok(Made { info: existing.info().clone(), up_to_date: true, warnings: Vec::new() });
    }

    let (reader, kind) = plan::open(source, options).map_err(|error| error.in_file(output))?;
    let format = options.format.unwrap_or(TextureFormat::from_path(output));
    let mut plan = Plan::new(&reader.spec, kind, format, options).map_err(|error| error.in_file(output))?;
    let encoder = loss::encoder(&plan.info, format, options).map_err(|error| error.in_file(output))?;
    plan.info.metadata.extend(recipe.map(|recipe| (RECIPE.to_owned(), recipe)));
    plan.info.metadata.extend(derive::tag(&plan, options));
    let name = reader.path.as_deref().unwrap_or(output).display().to_string();
    let repair = Repair::new(options.non_finite, kind == MakeKind::Shadow);
    let mut pipeline = Pipeline { source: reader, repair, plan, prefilter: options.prefilter, encoder };
    let info = pipeline.run(output, progress).map_err(|error| error.in_file(output))?;

    let warnings = pipeline.repair.warning().into_iter().chain(pipeline.plan.caveat().map(String::from));
    let warnings: Vec<_> = warnings.map(|text| format!("{name}: {text}")).collect();
    warnings.iter().for_each(|warning| log::warn!("{warning}"));
    Ok(Made { info, up_to_date: false, warnings })
}

/// A hash of all that decides the output, if the source is files. Their names do not count, so a folder can be moved.
fn recipe(source: &Source, options: &MakeOptions) -> Option<String> {
    let mut text = format!("{} {:?}", env!("CARGO_PKG_VERSION"), MakeOptions { update: false, ..options.clone() });
    for file in source.files()? {
        let metadata = file.metadata().ok()?;
        write!(text, " {} {:?}", metadata.len(), metadata.modified().ok()?).ok()?;
    }
    Some(format!("{:016x}", xxhash_rust::xxh3::xxh3_64(text.as_bytes())))
}
