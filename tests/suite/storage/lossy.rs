//! What the lossy codecs keep, lose and refuse.

use texod::image::{Image, ImageSpec};
use texod::make::{MakeKind, MakeOptions, TextureFormat};
use texod::{Alpha, ErrorKind, Pattern, TexelType, TileCodec};

use super::{LOSSY_CODECS, Made, bytes_of_scenery, image, scenery};

fn psnr(got: &[f32], want: &[f32]) -> f32 {
    assert_eq!(got.len(), want.len());
    let error: f64 = got.iter().zip(want).map(|(got, want)| f64::from(got - want).powi(2)).sum();
    (-10.0 * (error / got.len() as f64).log10()) as f32
}

fn all_members(made: &Made) -> Vec<f32> {
    made.stored().info().rset.members().iter().flat_map(|member| made.member(member.level())).collect()
}

#[test]
fn each_codec_reaches_its_ratio_and_reports_its_true_error() {
    let source = bytes_of_scenery([500, 390], 3);
    let exact = Made::new(&source, TileCodec::Lossless);
    assert_eq!(exact.stored().info().lossy, None);
    let mut finest_bytes = Vec::new();
    for (codec, ratio, least) in
        [(TileCodec::Jpeg, 10.0, 35.0), (TileCodec::JpegLuma, 10.0, 34.0), (TileCodec::Bc1, 5.5, 34.0)]
    {
        let made = Made::new(&source, codec);
        let (stored, values) = (made.stored(), all_members(&made));
        let lossy = stored.info().lossy.unwrap();
        assert_eq!((lossy.codec, stored.verify(|_| {}).bad_tiles), (codec, 0));
        assert!((lossy.psnr - psnr(&values, &all_members(&exact))).abs() < 0.01);
        assert!((lossy.finest_psnr - psnr(&made.member([0; 3]), &source.to_floats())).abs() < 0.01);
        let reached = values.len() as f32 / stored.file_bytes() as f32;
        assert!(lossy.psnr >= least && reached >= ratio, "{lossy:?} at {reached}:1");
        finest_bytes.push(lossy.finest_bytes);
    }
    assert!(finest_bytes[1] < finest_bytes[0] && 20 * finest_bytes[1] < 500 * 390 * 3, "{finest_bytes:?}");
}

#[test]
fn no_tile_falls_below_the_psnr_that_was_asked_for() {
    let static_noise = |x, y, channel| (xxhash_rust::xxh3::xxh3_64(&[x as u8, y as u8, channel as u8]) & 1) as f32;
    let hard = image(ImageSpec::new([64, 64], 3, TexelType::U8), static_noise);
    for source in [hard, bytes_of_scenery([61, 59], 3)] {
        for least in [20.0, 35.0, 42.5, 50.0] {
            for (codec, slack) in [(TileCodec::Jpeg, 0.0), (TileCodec::JpegLuma, 6.03)] {
                let made = Made::try_new(&source, |options| (options.codec, options.psnr) = (codec, Some(least)));
                let got = psnr(&made.unwrap().member([0; 3]), &source.to_floats());
                assert!(got >= least - slack, "{codec} gave {got} dB for {least}");
            }
        }
    }
}

#[test]
fn any_size_tile_and_count_of_channels_comes_back_close() {
    let shapes = [([1, 1], 64), ([1, 700], 64), ([700, 2], 64), ([129, 67], 64), ([67, 131], 16), ([45, 33], 2)];
    for (index, (size, tile)) in shapes.into_iter().enumerate() {
        for (turn, codec) in LOSSY_CODECS.into_iter().enumerate() {
            for channels in [1 + (index + turn) % 4, 1 + (index + turn + 2) % 4] {
                let source = bytes_of_scenery(size, channels);
                let made =
                    Made::try_new(&source, |options| (options.codec, options.tile_size) = (codec, Some([tile; 3])));
                let got = psnr(&made.unwrap().member([0; 3]), &source.to_floats());
                assert!(got >= 33.0, "{got} dB for {size:?} x {channels} in {codec}");
            }
        }
    }
}

#[test]
fn volumes_and_environments_take_the_codecs_too() {
    let mut spec = ImageSpec::new([20, 22], 3, TexelType::U8);
    spec.size[2] = 19;
    let (volume, faces) = (image(spec, scenery), bytes_of_scenery([90, 60], 3));
    let cases = [(&volume, MakeKind::Volume), (&faces, MakeKind::Cube), (&faces, MakeKind::LatLong)];
    for ((source, kind), codec) in cases.into_iter().flat_map(|case| [(case, TileCodec::Jpeg), (case, TileCodec::Bc1)])
    {
        let made = Made::try_new(source, |options| (options.kind, options.codec) = (Some(kind), codec)).unwrap();
        let got = psnr(&made.member([0; 3]), &source.to_floats());
        assert!((33.0..60.0).contains(&got), "{got} dB for a {kind} in {codec}");
    }
}

#[test]
fn a_cut_out_keeps_its_holes_empty_and_its_solids_opaque() {
    for channels in [2, 4] {
        let alpha = |x: u32, y: u32| (9.0 - ((x % 30) as f32 - 15.0).hypot((y % 30) as f32 - 15.0)).clamp(0.0, 1.0);
        let mut spec = ImageSpec::new([100, 90], channels, TexelType::U8);
        spec.alpha = Alpha::Premultiplied(channels - 1);
        let source = image(spec, |x, y, channel| {
            alpha(x, y) * if channel < channels - 1 { scenery(x, y, channel) } else { 1.0 }
        });
        for codec in LOSSY_CODECS {
            let got = Made::new(&source, codec).member([0; 3]);
            for (got, want) in got.chunks(channels).zip(source.to_floats().chunks(channels)) {
                let (alpha, true_alpha) = (got[channels - 1], want[channels - 1]);
                let slack = if codec == TileCodec::Bc1 && true_alpha.fract() > 0.0 { 0.08 } else { 0.0 };
                assert!((alpha - true_alpha).abs() <= slack, "{codec}: {got:?} for {want:?}");
                assert!(true_alpha > 0.0 || got.iter().all(|&value| value == 0.0), "{codec}: {got:?} in a hole");
            }
        }
    }
}

#[test]
fn the_seams_between_tiles_are_no_worse_than_those_within() {
    let source = bytes_of_scenery([513, 256], 3);
    for codec in LOSSY_CODECS {
        let errors: Vec<_> =
            Made::new(&source, codec).member([0; 3]).iter().zip(source.to_floats()).map(|(a, b)| a - b).collect();
        let jump = |first: usize, step: usize| {
            let places = (0..256).flat_map(|y| (first..513).step_by(step).map(move |x| 3 * (513 * y + x)));
            let jumps: Vec<_> = places.map(|at| (errors[at] - errors[at - 3]).powi(2)).collect();
            (jumps.iter().sum::<f32>() / jumps.len() as f32).sqrt()
        };
        let (between_tiles, between_blocks) = (jump(64, 64), jump(8, 16));
        assert!(between_tiles < 1.2 * between_blocks, "{codec}: {between_tiles} against {between_blocks}");
    }
}

#[test]
fn flat_tiles_and_the_smallest_members_are_exact() {
    let source =
        image(ImageSpec::new([128, 64], 3, TexelType::U8), |x, y, c| if x < 64 { 0.31 } else { scenery(x, y, c) });
    let exact = Made::new(&source, TileCodec::Lossless);
    for codec in LOSSY_CODECS {
        let made = Made::new(&source, codec);
        assert_eq!(made.member([0; 3])[..64 * 3], exact.member([0; 3])[..64 * 3]);
        assert_eq!(made.member([3, 2, 0]), exact.member([3, 2, 0]));
    }
}

#[test]
fn the_file_does_not_depend_on_the_threads() {
    let source = bytes_of_scenery([300, 300], 4);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        std::fs::read(&pool.install(|| Made::new(&source, TileCodec::JpegLuma)).path).unwrap()
    });
    assert!(one == three);
}

#[test]
fn what_a_codec_cannot_take_is_refused_by_name() {
    let refuses = |source: &Image, choose: fn(&mut MakeOptions), cause: &str| {
        let error = Made::try_new(source, |options| {
            options.codec = TileCodec::JpegLuma;
            choose(options);
        });
        let error = error.err().unwrap();
        assert!(error.kind() == ErrorKind::InvalidArgument && error.cause().contains(cause), "{error}");
    };
    let (rgb, mut volume) = (bytes_of_scenery([20, 20], 3), ImageSpec::new([8, 8], 1, TexelType::U8));
    volume.size[2] = 8;
    refuses(&image(ImageSpec::new([8, 8], 3, TexelType::Half), scenery), |_| {}, "takes u8 texels, not half");
    refuses(&bytes_of_scenery([8, 8], 5), |_| {}, "up to 4 channels, not 5");
    refuses(&image(volume, scenery), |_| {}, "not for volumes");
    refuses(&rgb, |options| options.kind = Some(MakeKind::Shadow), "shadow");
    refuses(&rgb, |options| options.format = Some(TextureFormat::Tiff), "for .tod files, not tiff");
    refuses(&rgb, |options| options.pattern = Some(Pattern::Single), "needs a second member");
    refuses(&rgb, |options| options.psnr = Some(f32::NAN), "20 to 50 dB");
    refuses(&rgb, |options| (options.codec, options.psnr) = (TileCodec::Bc1, Some(40.0)), "takes no PSNR");
}
