//! Pixels on their way from buckets and regions to files. They are copied as bytes, so no bit can change.

use parking_lot::Mutex;
use texod::image::Image;
use texod_render::{DisplayInfo, Frame, Observer};

use super::reading::Halted;
use crate::error::cannot;
use crate::region::Region;
use crate::{Error, Result};

/// The pixels of each of a picture's displays.
pub(super) struct Canvas(Vec<(DisplayInfo, Vec<u8>)>);

impl Canvas {
    pub fn new(displays: Vec<DisplayInfo>) -> Result<Self> {
        let blank = |display: DisplayInfo| {
            let (mut bytes, len) = (Vec::new(), display.spec.rows() as usize * display.spec.row_bytes());
            bytes
                .try_reserve_exact(len)
                .map_err(|_| cannot("hold", &display.path)(format!("no memory for {len} bytes")))?;
            bytes.resize(len, 0);
            Ok((display, bytes))
        };
        displays.into_iter().map(blank).collect::<Result<_>>().map(Self)
    }

    /// `None` if they do not fit.
    fn paste(&mut self, display: usize, region: Region, pixels: &[u8]) -> Option<()> {
        let (DisplayInfo { spec, .. }, bytes) = self.0.get_mut(display)?;
        let [x, y] = [0, 1].map(|axis| usize::try_from(region.origin[axis] - spec.data_origin[axis]).ok());
        let (left, len) = (x? * spec.pixel_bytes(), region.size[0] as usize * spec.pixel_bytes());
        let mut rows = bytes.chunks_mut(spec.row_bytes()).skip(y?);
        for row in pixels.chunks_exact(len) {
            rows.next()?.get_mut(left..left + len)?.copy_from_slice(row);
        }
        Some(())
    }

    /// Takes in what [`Self::into_pixels`] gave for a region.
    pub fn paste_all(&mut self, region: Region, mut pixels: &[u8]) -> Result<()> {
        let pasted = (0..self.0.len()).try_for_each(|display| {
            let own = pixels.split_off(..region.area() as usize * self.0[display].0.spec.pixel_bytes())?;
            self.paste(display, region, own)
        });
        let misfit = || Error::new(format_args!("the region {region} does not fit the picture"));
        pasted.filter(|()| pixels.is_empty()).ok_or_else(misfit)
    }

    pub fn into_pixels(self) -> Vec<u8> {
        self.0.into_iter().flat_map(|(_, bytes)| bytes).collect()
    }

    pub fn into_images(self) -> Result<Vec<(DisplayInfo, Image)>> {
        let image = |(display, bytes): (DisplayInfo, _)| Ok((display.clone(), Image::from_bytes(display.spec, bytes)?));
        self.0.into_iter().map(image).collect()
    }
}

/// Follows a render: puts its buckets on a canvas, and cancels it once an input or the memory is lacking.
#[derive(Default)]
pub(super) struct Easel {
    canvas: Mutex<Option<Canvas>>,
    pub halted: Halted,
}

impl Easel {
    pub fn into_canvas(self) -> Result<Canvas> {
        self.canvas.into_inner().ok_or_else(|| Error::new("no picture was rendered"))
    }

    fn fail(&self, error: Error) {
        self.halted.set(error.into()).ok();
    }
}

impl Observer for Easel {
    fn frame_started(&self, frame: &Frame) {
        *self.canvas.lock() = Canvas::new(frame.displays.clone()).map_err(|error| self.fail(error)).ok();
    }

    fn bucket(&self, display: usize, pixels: &Image) {
        if let Some(canvas) = &mut *self.canvas.lock()
            && canvas.paste(display, pixels.spec().data_window().into(), pixels.bytes()).is_none()
        {
            self.fail(Error::new("a bucket lies outside its picture"));
        }
    }

    fn is_cancelled(&self) -> bool {
        self.halted.get().is_some()
    }
}
