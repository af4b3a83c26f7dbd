//! Where a texture's pixels come from.

use std::fmt;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::cube;
use crate::image::reader::{Reader, batch_rows};
use crate::image::tiff::Pages;
use crate::image::{Image, ImageSpec, sample};
use crate::{Error, Result};

/// A thread generates narrow rows together, up to this many values.
const VALUES_AT_ONCE: usize = 4096;

type FillRow<'a> = dyn Fn(u32, u32, &mut [f32]) + Send + Sync + 'a;

/// The pixels to make a texture of. A path or an [`Image`] converts into one.
pub struct Source<'a>(Origin<'a>);

enum Origin<'a> {
    File(PathBuf),
    Image(&'a Image),
    Generated(Box<ImageSpec>, Box<FillRow<'a>>),
    CubeFaces(Vec<Source<'a>>),
    Slices(Vec<Source<'a>>),
}

impl<'a> Source<'a> {
    /// An image file, or the finest member of a texture.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self(Origin::File(path.as_ref().to_owned()))
    }

    /// An image in memory.
    pub fn image(image: &'a Image) -> Self {
        Self(Origin::Image(image))
    }

    /// An image of any size that is never held whole.
    ///
    /// `fill(y, z, values)` sets one row, which starts as zeros; z is 0 unless the spec has depth. It is called from
    /// many threads at once. The values are rounded to the spec's type.
    pub fn generated(spec: ImageSpec, fill: impl Fn(u32, u32, &mut [f32]) + Send + Sync + 'a) -> Self {
        Self(Origin::Generated(Box::new(spec), Box::new(fill)))
    }

    /// Six square views from the centre of a cube, along +x, -x, +y, -y, +z and -z.
    ///
    /// They are turned as for RenderMan's `MakeCubeFaceEnvironment`: +y is up, except that -z is up in the view along
    /// +y, and +z in the view along -y.
    pub fn cube_faces(faces: [Self; 6]) -> Self {
        Self(Origin::CubeFaces(faces.into()))
    }

    /// The slices of a volume, all of one size, from r = 0 to r = 1.
    pub fn slices(slices: impl IntoIterator<Item = Self>) -> Self {
        Self(Origin::Slices(slices.into_iter().collect()))
    }

    /// The files that it is read from, unless some of it is in memory.
    pub(super) fn files(&self) -> Option<Vec<&Path>> {
        match &self.0 {
            Origin::File(path) => Some(vec![path]),
            Origin::Image(_) | Origin::Generated(..) => None,
            Origin::CubeFaces(parts) | Origin::Slices(parts) => {
                parts.iter().map(Self::files).collect::<Option<Vec<_>>>().map(|files| files.concat())
            }
        }
    }

    /// Starts a pass over the rows. `as_volume` takes every image of a file, not just the first.
    pub(super) fn open(&self, as_volume: bool) -> Result<Reader<'_>> {
        match &self.0 {
            Origin::File(path) => Reader::open(path, if as_volume { Pages::All } else { Pages::First }),
            Origin::Image(image) => Ok(image.reader()),
            Origin::Generated(spec, fill) => generate((**spec).clone(), fill),
            Origin::CubeFaces(faces) => {
                cube::of_faces(faces.iter().map(|face| face.open(false)).collect::<Result<_>>()?)
            }
            Origin::Slices(slices) => stack(slices),
        }
    }
}

/// `fill` is as in [`Source::generated`].
pub(super) fn generate<'a>(
    spec: ImageSpec,
    fill: impl Fn(u32, u32, &mut [f32]) + Send + Sync + 'a,
) -> Result<Reader<'a>> {
    spec.validate()?;
    let (height, row_values) = (u64::from(spec.size[1]), spec.size[0] as usize * spec.channels);
    let rows_at_once = (VALUES_AT_ONCE / row_values).max(1);
    let mut next = 0;
    Ok(Reader::new(spec.clone(), move || {
        let (first, end) = (next, spec.rows().min(next + batch_rows(spec.row_bytes()).max(8) as u64));
        next = end;
        let rows = |first: u64| {
            let mut values = vec![0.0; rows_at_once.min((end - first) as usize) * row_values];
            for (row, values) in (first..).zip(values.chunks_exact_mut(row_values)) {
                fill((row % height) as u32, (row / height) as u32, values);
            }
            sample::from_floats(&values, spec.texel_type)
        };
        Ok(Vec::from_iter((first..end).step_by(rows_at_once)).into_par_iter().map(rows).collect::<Vec<_>>().concat())
    }))
}

/// Opens one slice at a time.
fn stack<'a>(slices: &'a [Source]) -> Result<Reader<'a>> {
    let first = slices.first().ok_or_else(|| Error::invalid("a volume needs at least one slice"))?.open(false)?.spec;
    let mut spec = ImageSpec { texture: Default::default(), ..first.clone() };
    spec.size[2] = slices.len() as u32;
    spec.texture.kind = Some(crate::Kind::Volume);
    spec.validate()?;
    let mut slices = slices.iter();
    Ok(Reader::new(spec, move || {
        let Some(slice) = slices.next() else { return Ok(Vec::new()) };
        let mut slice = slice.open(false)?;
        check_alike(&first, &slice, "slice")?;
        slice.rows(first.size[1] as usize)
    }))
}

/// Refuses a part of a texture that does not go with the first.
pub(super) fn check_alike(first: &ImageSpec, part: &Reader, what: &str) -> Result<()> {
    let shape = |spec: &ImageSpec| {
        let [width, height, _] = spec.size;
        format!("{width} x {height} with {} channels of {}", spec.channels, spec.texel_type)
    };
    let cause = match (shape(first), shape(&part.spec)) {
        _ if part.spec.size[2] > 1 => format!("a {what} cannot be a volume"),
        (first, this) if first != this => format!("this {what} is {this}, but the first is {first}"),
        _ => return Ok(()),
    };
    Err(part.blame(Error::invalid(cause)))
}

impl<'a> From<&'a Image> for Source<'a> {
    fn from(image: &'a Image) -> Self {
        Self::image(image)
    }
}

impl<P: AsRef<Path>> From<P> for Source<'_> {
    fn from(path: P) -> Self {
        Self::file(path)
    }
}

impl fmt::Debug for Source<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Origin::File(path) => f.debug_tuple("File").field(path).finish(),
            Origin::Image(image) => f.debug_tuple("Image").field(image.spec()).finish(),
            Origin::Generated(spec, _) => f.debug_tuple("Generated").field(spec).finish(),
            Origin::CubeFaces(faces) => f.debug_tuple("CubeFaces").field(faces).finish(),
            Origin::Slices(slices) => f.debug_tuple("Slices").field(slices).finish(),
        }
    }
}
