//! Tiled TIFF and EXR, which are read in place.

use exr::image::Levels;
use exr::math::RoundingMode;
use exr::meta::attribute::{AttributeValue, EnvironmentMap};
use exr::prelude::{self as openexr, AnyChannel, AnyChannels, FlatSamples, WritableImage};
use texod::image::ImageSpec;
use texod::inspect::StoredTexture;
use texod::make::{MakeOptions, TextureFormat};
use texod::{ColorSpace, Footprint, Kind, Pattern, TexelType, Wrap};

use super::build::{Flavour, Page};
use super::{Folder, assert_near, member, members, noise_image};

/// A level of one padded tile in which every sample has these bytes.
fn flat_level(size: [u64; 2], sample: &[u8], format: u64) -> Page {
    let page = Page::new(size, 1, 8 * sample.len() as u64).short(339, &[format]).tiles([16, 16]);
    page.text(33302, "plain texture").chunks([sample.repeat(256)])
}

#[test]
fn a_half_top_level_with_floats_below_reads_right_in_all() {
    let top = flat_level([4, 4], &half::f16::from_f32(0.25).to_le_bytes(), 3).text(33303, "clamp,periodic");
    let pages = [top, flat_level([2, 2], &0.5f32.to_le_bytes(), 3), flat_level([1, 1], &0.7f32.to_le_bytes(), 3)];
    let folder = Folder::new();
    let texture = folder.file(&Flavour::default().tiff(&pages));
    assert_eq!(members(&texture), [([0; 3], vec![0.25; 16]), ([1, 1, 0], vec![0.5; 4]), ([2, 2, 0], vec![0.7])]);
    let values = [0.0, 50.0].map(|width| folder.look_up::<1>(&texture, Footprint::upright(0.5, 0.5, width, width)));
    assert_near(values.as_flattened(), &[0.25, 0.7], 1e-6);
    assert!(!folder.path("converted").exists());
}

#[test]
fn two_channels_are_red_and_green_unless_the_file_calls_the_second_alpha() {
    let folder = Folder::new();
    let page = Page::new([16, 16], 2, 8).tiles([16, 16]).chunks([[204, 102].repeat(256)]);
    let cases: [(&[u64], _, _); 3] =
        [(&[], [0.8, 0.4, 0.0], "RG"), (&[0], [0.8, 0.4, 0.0], "RG"), (&[1], [0.8; 3], "YA")];
    for (extra_samples, want, names) in cases {
        let texture = folder.file(&Flavour::default().tiff(&[page.clone().short(338, extra_samples)]));
        assert_near(&folder.look_up::<3>(&texture, Footprint::point(0.5, 0.5)), &want, 1e-5);
        let spec = ImageSpec::read(texture).unwrap();
        assert_eq!(spec.channel_name(0) + &spec.channel_name(1), names);
    }
}

#[test]
fn the_matrices_of_an_exr_shadow_map_are_found_whatever_their_case() {
    let folder = Folder::new();
    for [camera, screen] in [["worldtocamera", "worldtoscreen"], ["cameraTransform", "worldToScreen"]] {
        let channels = AnyChannels::sort([AnyChannel::new("Z", FlatSamples::F32(vec![5.0]))].into_iter().collect());
        let mut exr = openexr::Image::from_encoded_channels((1, 1), openexr::Encoding::FAST_LOSSLESS, channels);
        exr.layer_data.attributes.other.extend([
            ("textureformat".into(), AttributeValue::Text("Shadow".into())),
            (camera.into(), AttributeValue::Matrix4x4([1.0; 16])),
            (screen.into(), AttributeValue::Matrix4x4([2.0; 16])),
        ]);
        let path = folder.fresh();
        exr.write().to_file(&path).unwrap();
        let info = StoredTexture::open(path).unwrap().info().clone();
        assert_eq!(
            (info.kind, info.world_to_camera, info.world_to_screen),
            (Kind::Shadow, Some([1.0; 16]), Some([2.0; 16]))
        );
    }
}

#[test]
fn tiff_levels_may_round_up_and_end_at_another_picture() {
    let pages = [[5, 3], [3, 2], [2, 1], [1, 1], [9, 9]].map(|size| flat_level(size, &[size[0] as u8], 1));
    let folder = Folder::new();
    let stored = StoredTexture::open(folder.file(&Flavour::default().tiff(&pages))).unwrap();
    let levels = stored.info().rset.members().iter().map(|member| member.level());
    let firsts = levels.map(|level| stored.read_member(level).unwrap().bytes()[0]);
    assert_eq!((firsts.collect::<Vec<_>>(), stored.info().rset.pattern()), (vec![5, 3, 2, 1], Some(Pattern::Diagonal)));
}

#[test]
fn the_labels_and_notes_of_maketx_are_understood_and_not_passed_on() {
    let page = flat_level([2, 1], &[51], 1).text(33302, "LatLong Environment").text(33303, "periodic,clamp");
    let page = page.text(270, "a sky oiio:SHA-1=ABCD oiio:AverageColor=0.2");
    let folder = Folder::new();
    let texture = folder.file(&Flavour::default().tiff(&[page]));
    let info = StoredTexture::open(&texture).unwrap().info().clone();
    assert_eq!(
        (info.kind, &info.wrap[..2], info.average),
        (Kind::LatLong, &[Wrap::Periodic, Wrap::Clamp][..], Some(vec![0.2]))
    );

    // OpenImageIO takes two files with one hash for the same texture.
    let again = StoredTexture::open(folder.make(&texture, |_| {})).unwrap().info().clone();
    assert_eq!(
        (again.kind, again.attribute("ImageDescription"), again.attribute("oiio:SHA-1")),
        (Kind::LatLong, Some("a sky"), None)
    );
}

#[test]
fn an_exr_ripmap_is_a_complete_r_set() {
    let (size, rounding_mode) = (openexr::Vec2(21, 6), RoundingMode::Up);
    let value = |level: [usize; 2], index: usize| (1000 * (10 * level[0] + level[1]) + index) as f32;
    let level = |(level, size): (openexr::Vec2<usize>, openexr::Vec2<usize>)| {
        FlatSamples::F32((0..size.area()).map(|index| value([level.0, level.1], index)).collect())
    };
    let map_data = exr::meta::rip_map_levels(rounding_mode, size).map(level).collect();
    let level_data = exr::image::RipMaps { map_data, level_count: openexr::Vec2(6, 4) };
    let channel = AnyChannel::new("Y", Levels::Rip { rounding_mode, level_data });
    let encoding = openexr::Encoding { blocks: openexr::Blocks::Tiles(openexr::Vec2(8, 5)), ..Default::default() };
    let mut exr =
        openexr::Image::from_encoded_channels(size, encoding, AnyChannels::sort([channel].into_iter().collect()));
    exr.layer_data.attributes.environment_map = Some(EnvironmentMap::LatitudeLongitude);
    let folder = Folder::new();
    exr.write().to_file(folder.path("rip")).unwrap();

    let info = StoredTexture::open(folder.path("rip")).unwrap().info().clone();
    assert_eq!((info.rset.pattern(), info.kind, info.border_samples), (Some(Pattern::Complete), Kind::LatLong, true));
    for ([s, t, _], values) in members(&folder.path("rip")) {
        let texels = 21usize.div_ceil(1 << s) * 6usize.div_ceil(1 << t);
        assert_eq!(values, Vec::from_iter((0..texels).map(|index| value([s.into(), t.into()], index))));
    }
}

#[test]
fn a_written_tx_or_exr_has_the_members_and_the_labels_of_the_tod() {
    use TexelType::{Float, Half, U8, U16};
    let folder = Folder::new();
    let cases = [
        (TextureFormat::Tiff, U8, Pattern::Diagonal),
        (TextureFormat::Tiff, U16, Pattern::Single),
        (TextureFormat::Tiff, Float, Pattern::Diagonal),
        (TextureFormat::Exr, Half, Pattern::Diagonal),
        (TextureFormat::Exr, Float, Pattern::Complete),
    ];
    for (format, texel_type, pattern) in cases {
        let source = noise_image([70, 45], 5, texel_type);
        let choose = |options: &mut MakeOptions| {
            (options.pattern, options.tile_size) = (Some(pattern), Some([32, 16, 1]));
            (options.wrap, options.color_space) =
                ([Some(Wrap::Mirror), Some(Wrap::Periodic), None], Some(ColorSpace::Srgb));
        };
        let tod = folder.make(&source, choose);
        let foreign = folder.make(&source, |options| {
            choose(options);
            options.format = Some(format);
        });
        assert!(members(&foreign) == members(&tod), "{format} {texel_type}");
        let [ours, theirs] = [&tod, &foreign].map(|path| {
            let info = StoredTexture::open(path).unwrap().info().clone();
            (info.wrap[0], info.wrap[1], info.color_space, info.alpha, info.prefilter_variance)
        });
        assert_eq!((theirs, StoredTexture::open(foreign).unwrap().format()), (ours, format));
    }
}

#[test]
fn the_exr_crate_reads_the_levels_that_we_write() {
    let folder = Folder::new();
    let texture =
        folder.make(&noise_image([70, 45], 1, TexelType::Float), |options| options.format = Some(TextureFormat::Exr));
    let exr = openexr::read_all_data_from_file(&texture).unwrap();
    let levels = exr.layer_data[0].channel_data.list[0].sample_data.levels_as_slice();
    assert_eq!(levels.len(), 7);
    assert_eq!(levels[1].values_as_f32().collect::<Vec<_>>(), member(&texture, [1, 1, 0]));
}
