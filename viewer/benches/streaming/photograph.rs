//! Textures of any size, cut from one photograph and its mirror images.

use std::path::Path;

use texod::image::{Image, ImageSpec};
use texod::make::{self, MakeOptions, Source};
use texod::{Pattern, TexelType};

pub struct Photograph(Image);

impl Photograph {
    pub fn read(path: &str) -> Self {
        let image = Image::read(path).unwrap();
        assert_eq!(image.spec().pixel_bytes(), 3, "the photograph must be 8-bit RGB");
        Self(image)
    }

    pub fn write(&self, path: &Path, origin: [u32; 2], size: [u32; 2], pattern: Pattern) {
        let (spec, texels) = (self.0.spec(), self.0.bytes().as_chunks::<3>().0);
        let [width, height, _] = spec.size.map(|side| side as usize);
        let rows = (0..height).chain((0..height).rev()).collect::<Vec<_>>();
        let fill = |y: u32, _, row: &mut [f32]| {
            let own = &texels[rows[(origin[1] + y) as usize % rows.len()] * width..][..width];
            let mirrored = own.iter().chain(own.iter().rev()).cycle().skip(origin[0] as usize);
            for (value, texel) in row.as_chunks_mut().0.iter_mut().zip(mirrored) {
                *value = texel.map(|byte| f32::from(byte) * (1.0 / 255.0));
            }
        };
        let mut options = MakeOptions::default();
        options.pattern = Some(pattern);
        make::texture(Source::generated(ImageSpec::new(size, 3, TexelType::U8), fill), path, &options).unwrap();
    }

    /// Those of `benches/scenes/gallery.rib`: the whole, and its 6 x 3 parts.
    pub fn write_panels(&self, folder: &Path) {
        let [width, height, _] = self.0.spec().size;
        self.write(&folder.join("floor.tod"), [0; 2], [width, height], Pattern::default());
        for panel in 0..18 {
            let size = [width / 6, height / 3];
            let origin = [panel % 6 * size[0], panel / 6 * size[1]];
            self.write(&folder.join(format!("panel{panel}.tod")), origin, size, Pattern::default());
        }
    }
}
