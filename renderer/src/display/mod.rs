//! The files of one picture: what `Display` asks for, filled bucket by bucket and written at the end.

mod names;
mod plan;
mod plane;
mod unmet;

use std::path::Path;

use glam::{IVec2, Vec4};
use parking_lot::Mutex;
use texod::image::Image;

use crate::hash::hash;
use crate::observer::{DisplayInfo, Observer};
use crate::pixels::Pixels;
use crate::run::Run;
use crate::scene::{Exposure, PixelFilter, Quantizer};
pub(crate) use plane::Plane;
pub(crate) use unmet::warn_of_absent_variables;

/// A bucket's pixels in row order, after the filter and the imager.
#[derive(Default)]
pub(crate) struct Developed {
    pub planes: Vec<Vec<Vec4>>,
    pub depths: Vec<f32>,
}

/// Where a channel of a file comes from.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Plane { plane: usize, component: usize },
    Depth,
}

#[derive(PartialEq)]
struct Channel {
    origin: Origin,
    exposure: Exposure,
    quantizer: Option<Quantizer>,
    /// Whether it is quantised only because the format has no floats.
    is_forced_to_integers: bool,
    /// What a quantised value is multiplied by, to be from 0 to 1 in the file's type.
    scale: f32,
}

struct Display {
    info: DisplayInfo,
    channels: Vec<Channel>,
    /// Its place among the filters.
    filter: usize,
    /// Empty if the file is not to be written.
    bytes: Mutex<Vec<u8>>,
}

pub(crate) struct Displays {
    /// The pixels that the files hold.
    pub pixels: Pixels,
    /// What must be filtered for them.
    pub planes: Vec<Plane>,
    /// The pixel filters that they use. There is at least one.
    pub filters: Vec<PixelFilter>,
    pub wants_depth: bool,
    /// False if depth is all they want, so that shaders need give only opacity.
    pub wants_color: bool,
    displays: Vec<Display>,
    /// The deferred displays that have the very pixels of the ones with these indices.
    twins: Vec<(usize, DisplayInfo)>,
}

/// Kept off -1 and 1, so that the usual amplitude of a half leaves black and white alone at 16 bits too.
#[inline]
fn dither_noise(pixel: IVec2) -> f32 {
    ((hash(pixel.y as u32, !pixel.x as u32) >> 16) as f32 / 32_768.0 - 1.0) * 0.98
}

/// Of an absolute path only the last folder is made: a longer missing one is likely another machine's.
pub(crate) fn make_folder_for(file: &Path) -> Result<(), String> {
    let Some(folder) = file.parent().filter(|folder| !folder.is_dir()) else { return Ok(()) };
    let made = std::fs::DirBuilder::new()
        .recursive(folder.is_relative() || folder.parent().is_some_and(Path::is_dir))
        .create(folder);
    made.map_err(|cause| format!("cannot make the folder of {}: {cause}", file.display()))
}

impl Display {
    fn convert(&self, pixels: Pixels, bucket: Pixels, developed: &Developed) -> texod::Result<Image> {
        let mut values = Vec::with_capacity(pixels.area() * self.channels.len());
        for pixel in pixels.iter() {
            let (index, noise) = (bucket.index(pixel), dither_noise(pixel));
            values.extend(self.channels.iter().map(|channel| {
                let value = channel.exposure.apply_to(match channel.origin {
                    Origin::Plane { plane, component } => developed.planes[plane][index][component],
                    Origin::Depth => developed.depths[index],
                });
                channel.quantizer.map_or(value, |quantizer| quantizer.apply(value, noise) * channel.scale)
            }));
        }
        let mut spec = self.info.spec.clone();
        (spec.size, spec.data_origin) = ([pixels.width() as u32, pixels.height() as u32, 1], pixels.min.to_array());
        Image::from_floats(spec, &values)
    }
}

/// Writes a display's file, or reports why it cannot.
fn write_file(run: &Run, info: &DisplayInfo, image: &Image) {
    match run.pool.install(|| info.write(image, &info.path)) {
        Ok(()) => {
            run.textures.keep_local(&info.path);
            run.renamed.note_written(&info.path, info.own_path.as_deref());
        }
        Err(cause) => run.diagnostics.error_once(cause.to_string()),
    }
}

/// Writes the last picture where the scene expects it, now that it turns out not to end the scene.
pub(crate) fn write_deferred(run: &Run) {
    for (info, image) in std::mem::take(&mut *run.deferred.lock()) {
        match make_folder_for(&info.path) {
            Ok(()) => write_file(run, &info, &image),
            Err(cause) => run.diagnostics.error_once(cause),
        }
    }
}

impl Displays {
    pub fn infos(&self) -> Vec<DisplayInfo> {
        self.displays
            .iter()
            .map(|display| &display.info)
            .chain(self.twins.iter().map(|twin| &twin.1))
            .cloned()
            .collect()
    }

    /// Takes a finished bucket, as each filter gives it, and shows it to the observer.
    pub fn store(&self, bucket: Pixels, developed: &[Developed], observer: &dyn Observer) {
        let pixels = bucket.intersection(self.pixels);
        for (index, display) in self.displays.iter().enumerate() {
            // Only a bucket with no wanted pixels makes no image.
            let Ok(image) = display.convert(pixels, bucket, &developed[display.filter]) else { return };
            let (pixel_bytes, mut bytes) = (image.spec().pixel_bytes(), display.bytes.lock());
            if !bytes.is_empty() {
                for (y, row) in (pixels.min.y..).zip(image.bytes().chunks_exact(image.spec().row_bytes())) {
                    bytes[self.pixels.index(pixels.min.with_y(y)) * pixel_bytes..][..row.len()].copy_from_slice(row);
                }
            }
            drop(bytes);
            observer.bucket(index, &image);
            if let Some(twin) = self.twins.iter().position(|twin| twin.0 == index) {
                observer.bucket(self.displays.len() + twin, &image);
            }
        }
    }

    /// Writes the files. One that fails is reported, and the others are still written.
    pub fn write(self, run: &Run) {
        for (index, Display { info, bytes, .. }) in self.displays.into_iter().enumerate() {
            // A display that is left to the observer has no bytes, and so no image.
            let Ok(image) = Image::from_bytes(info.spec.clone(), bytes.into_inner()) else { continue };
            if info.is_deferred {
                run.deferred.lock().push((info, image));
                continue;
            }
            write_file(run, &info, &image);
            if let Some((_, twin)) = self.twins.iter().find(|twin| twin.0 == index) {
                run.deferred.lock().push((twin.clone(), image));
            }
        }
    }
}
