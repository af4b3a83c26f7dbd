//! The converter, from an image in memory to a file: each pattern, what makes the filter work harder, and thin images.

use criterion::{Criterion, Throughput};
use texod::image::{Image, ImageSpec};
use texod::make::{self, MakeOptions};
use texod::{ColorSpace, Pattern, TexelType};

/// Smooth colour under a little grain, which compresses about as a photograph does.
fn picture([width, height]: [u32; 2], texel_type: TexelType) -> Image {
    let value = |index: u32| {
        let (x, y, channel) = ((index / 3 % width) as f32, (index / 3 / width) as f32, (index % 3) as f32);
        let grain = xxhash_rust::xxh3::xxh3_64(&index.to_le_bytes()) as u8;
        0.5 + 0.4 * (x / 37.0 + channel).sin() * (y / 53.0).cos() + f32::from(grain) / 8192.0
    };
    let values: Vec<_> = (0..width * height * 3).map(value).collect();
    Image::from_floats(ImageSpec::new([width, height], 3, texel_type), &values).unwrap()
}

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let folder = tempfile::tempdir().unwrap();
    let mut group = criterion.benchmark_group("converter");
    let mut bench = |name: &str, image: &Image, choose: fn(&mut MakeOptions)| {
        let mut options = MakeOptions::default();
        choose(&mut options);
        group.throughput(Throughput::Elements(image.spec().rows() * u64::from(image.spec().size[0])));
        group.bench_function(name, |bencher| {
            bencher.iter(|| make::texture(image, folder.path().join("texture"), &options).unwrap());
        });
    };
    let bytes = picture([2048; 2], TexelType::U8);
    bench("complete", &bytes, |_| {});
    bench("diagonal", &bytes, |options| options.pattern = Some(Pattern::Diagonal));
    bench("srgb", &bytes, |options| options.color_space = Some(ColorSpace::Srgb));
    bench("lanczos3", &bytes, |options| options.prefilter = make::Prefilter::Lanczos3);
    bench("tx", &bytes, |options| options.format = Some(make::TextureFormat::Tiff));
    bench("odd", &picture([2047; 2], TexelType::U8), |_| {});
    bench("half", &picture([2048; 2], TexelType::Half), |_| {});
    bench("one-row", &picture([4_000_000, 1], TexelType::U8), |_| {});
    bench("one-column", &picture([1, 4_000_000], TexelType::U8), |_| {});
    group.finish();
    criterion.final_summary();
}
