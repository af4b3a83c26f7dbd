//! The files of one picture: what `Display` asks for, filled bucket by bucket and written at the end.

mod plan;
mod request;
mod tone;

use std::path::{Path, PathBuf};

use glam::Vec4;
use parking_lot::Mutex;
use texod::image::Image;

use crate::film::{Pixels, Plane};
use crate::observer::{DisplayInfo, Observer};
use crate::run::Run;
pub(crate) use request::{Device, DisplayRequest, Output};
pub(crate) use tone::{Exposure, Quantizer};

/// A bucket's pixels in row order, after the filter and the imager.
#[derive(Default)]
pub(crate) struct Developed {
    pub planes: Vec<Vec<Vec4>>,
    pub depths: Vec<f32>,
}

/// Where a channel of a file comes from.
#[derive(Clone, Copy)]
enum Origin {
    Plane { plane: usize, component: usize },
    Depth,
}

struct Channel {
    origin: Origin,
    exposure: Exposure,
    quantizer: Option<Quantizer>,
    /// What a quantised value is multiplied by, to be from 0 to 1 in the file's type.
    scale: f32,
}

struct Display {
    info: DisplayInfo,
    channels: Vec<Channel>,
    /// Empty if the file is not to be written.
    bytes: Mutex<Vec<u8>>,
}

pub(crate) struct Displays {
    /// The pixels that the files hold.
    pub pixels: Pixels,
    /// What must be filtered for them.
    pub planes: Vec<Plane>,
    pub wants_depth: bool,
    /// False if depth is all they want, so that shaders need give only opacity.
    pub wants_color: bool,
    displays: Vec<Display>,
}

/// A picture that went to the caller's file instead of the one that the scene names. If the scene goes on, it may
/// want to read that file.
pub(crate) struct Diverted {
    image: Image,
    path: PathBuf,
}

impl Diverted {
    pub fn write_to_own_file(self, run: &Run) {
        if let Err(cause) = make_folder_for(&self.path).and_then(|()| self.image.write(&self.path).map_err(describe)) {
            run.diagnostics.error_once(cause);
        }
        run.textures.keep_local(&self.path);
    }
}

fn describe(error: texod::Error) -> String {
    error.to_string()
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
            let (index, noise) = (bucket.index(pixel), tone::dither_noise(pixel));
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

    fn write(self, run: &Run) -> Result<Option<Diverted>, String> {
        let image = Image::from_bytes(self.info.spec.clone(), self.bytes.into_inner()).map_err(describe)?;
        run.pool.install(|| self.info.write(&image, &self.info.path)).map_err(describe)?;
        run.textures.keep_local(&self.info.path);
        Ok(self.info.own_path.map(|path| Diverted { image, path }))
    }
}

impl Displays {
    pub fn infos(&self) -> Vec<DisplayInfo> {
        self.displays.iter().map(|display| display.info.clone()).collect()
    }

    /// Takes a finished bucket, and shows it to the observer.
    pub fn store(&self, bucket: Pixels, developed: &Developed, observer: &dyn Observer) {
        let pixels = bucket.intersection(self.pixels);
        for (index, display) in self.displays.iter().enumerate() {
            // Only a bucket with no wanted pixels makes no image.
            let Ok(image) = display.convert(pixels, bucket, developed) else { return };
            let (pixel_bytes, mut bytes) = (image.spec().pixel_bytes(), display.bytes.lock());
            if !bytes.is_empty() {
                for (y, row) in (pixels.min.y..).zip(image.bytes().chunks_exact(image.spec().row_bytes())) {
                    bytes[self.pixels.index(pixels.min.with_y(y)) * pixel_bytes..][..row.len()].copy_from_slice(row);
                }
            }
            drop(bytes);
            observer.bucket(index, &image);
        }
    }

    /// Writes the files. One that fails is reported, and the others are still written.
    pub fn write(self, run: &Run) {
        for display in self.displays.into_iter().filter(|display| !display.bytes.lock().is_empty()) {
            match display.write(run) {
                Ok(None) => {}
                Ok(diverted) => *run.diverted.lock() = diverted,
                Err(cause) => run.diagnostics.error_once(cause),
            }
        }
    }
}
