//! Making cube maps, shadow maps and volumes.

use texod::image::{Image, ImageSpec};
use texod::inspect::StoredTexture;
use texod::make::{self, MakeKind, Source};
use texod::{CubeLayout, Footprint3, Kind, Options, Pattern, TexelType, TextureSystem, UpAxis};

use super::{Folder, assert_near, image, member, members, noise, noise_image, options};

/// The axis, the right and the up of each of RenderMan's views.
const VIEWS: [[[f32; 3]; 3]; 6] = [
    [[1.0, 0.0, 0.0], [0.0, 0.0, -1.0], [0.0, 1.0, 0.0]],
    [[-1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [0.0, 1.0, 0.0]],
    [[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]],
    [[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]],
    [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]],
    [[0.0, 0.0, -1.0], [-1.0, 0.0, 0.0], [0.0, 1.0, 0.0]],
];

fn unit(vector: [f32; 3]) -> [f32; 3] {
    vector.map(|part| part / vector.iter().map(|part| part * part).sum::<f32>().sqrt())
}

/// The direction of a pixel of a view.
fn direction(view: usize, [x, y]: [u32; 2], side: u32, fov: f32) -> [f32; 3] {
    let [across, down] =
        [x, y].map(|pixel| ((2 * pixel + 1) as f32 / side as f32 - 1.0) * (fov / 2.0).to_radians().tan());
    let [axis, right, up] = VIEWS[view];
    unit([0, 1, 2].map(|i| axis[i] + across * right[i] - down * up[i]))
}

fn painted(size: [u32; 2], color: impl Fn(u32, u32) -> [f32; 3]) -> Image {
    let pixels = (0..size[1]).flat_map(|y| (0..size[0]).map(move |x| (x, y)));
    image(size, TexelType::Float, &pixels.flat_map(|(x, y)| color(x, y)).collect::<Vec<_>>())
}

#[track_caller]
fn assert_colour_is_direction(texture: &std::path::Path) {
    let system = TextureSystem::new(Default::default());
    let (texture, mut context) = (system.open(texture).unwrap(), system.context());
    for point in noise(300).as_chunks::<3>().0 {
        let (p, mut color) = (unit(point.map(|part| part - 0.5)), [0.0; 3]);
        context
            .environment(&texture, &Options::default(), &Footprint3 { p, ..Default::default() }, &mut color)
            .unwrap();
        assert_near(&color, &p, 0.01);
    }
}

#[test]
fn six_views_make_a_cube_whose_colour_is_its_direction() {
    let folder = Folder::new();
    for (fov, format) in [(90.0, "tod"), (100.0, "tod"), (95.0, "tiff"), (95.0, "exr")] {
        let views: [_; 6] = std::array::from_fn(|view| painted([33, 33], |x, y| direction(view, [x, y], 33, fov)));
        let faces = Source::cube_faces(views.each_ref().map(Source::image));
        assert_colour_is_direction(&folder.make(faces, |options| {
            (options.cube_fov, options.format) = (Some(fov), format.parse().ok());
        }));
    }
}

#[test]
fn one_image_of_six_faces_is_known_by_its_shape() {
    let folder = Folder::new();
    let layouts: [&[&str]; 4] =
        [&["024", "135"], &["012345"], &[".2..", "1405", ".3.."], &[".2.", "140", ".3.", ".5."]];
    for rows in layouts {
        let size = [rows[0].len() as u32 * 32, rows.len() as u32 * 32];
        let source = painted(size, |x, y| match rows[y as usize / 32].as_bytes()[x as usize / 32] {
            b'.' => [9.0; 3],
            b'5' if rows.len() == 4 => direction(5, [31 - x % 32, 31 - y % 32], 32, 90.0),
            view => direction(usize::from(view - b'0'), [x % 32, y % 32], 32, 90.0),
        });
        assert_colour_is_direction(&folder.make(&source, |options| options.kind = Some(MakeKind::Cube)));
    }
    let column = folder.make(&noise_image([4, 24], 1, TexelType::U8), |options| options.kind = Some(MakeKind::Cube));
    assert_eq!(StoredTexture::open(column).unwrap().info().kind, Kind::Cube { layout: CubeLayout::OpenExr, fov: 90.0 });
}

#[test]
fn the_faces_of_a_cube_do_not_bleed_into_each_other_at_odd_sizes() {
    let folder = Folder::new();
    let faces: [_; 6] = std::array::from_fn(|face| image([23, 23], TexelType::Float, &[face as f32; 23 * 23]));
    let texture = folder.make(Source::cube_faces(faces.each_ref().map(Source::image)), |_| {});
    for level in 1..=4 {
        let (values, width, side) = (member(&texture, [level, level, 0]), 69 >> level, 23 >> level);
        for (x, y) in (0..2 * side).flat_map(|y| (0..3 * side).map(move |x| (x, y))) {
            assert_near(&[values[y * width + x]], &[(x / side * 2 + y / side) as f32], 1e-5);
        }
    }
}

#[test]
fn faces_that_do_not_go_together_are_refused_by_name() {
    let folder = Folder::new();
    let paths = [8, 8, 8, 4, 8, 8].map(|side| {
        let path = folder.fresh();
        noise_image([side, side], 3, TexelType::U8).write(&path).unwrap();
        path
    });
    let faces = Source::cube_faces(paths.each_ref().map(Source::file));
    let error = make::texture(faces, folder.fresh(), &options(|_| {})).unwrap_err();
    assert!(error.file() == Some(&paths[3]) && error.cause().starts_with("this face is 4 x 4"), "{error}");
}

#[test]
fn a_shadow_map_takes_depth_and_matrices_and_puts_infinity_far_away() {
    let mut spec = ImageSpec::new([2, 1], 2, TexelType::Half);
    spec.channel_names = vec!["Y".into(), "Z".into()];
    let shadow = options(|options| options.kind = Some(MakeKind::Shadow));
    let folder = Folder::new();
    let make = |spec: &ImageSpec| {
        let bytes = [0.5, 7.0, 0.5, f32::INFINITY].map(|value| half::f16::from_f32(value).to_ne_bytes()).concat();
        make::texture(&Image::from_bytes(spec.clone(), bytes).unwrap(), folder.path("shadow"), &shadow).unwrap()
    };
    assert!(make(&spec).warnings[0].contains("matrices"));

    (spec.world_to_camera, spec.world_to_screen) = (Some([1.0; 16]), Some([2.0; 16]));
    let made = make(&spec);
    assert_eq!((made.info.kind, made.info.world_to_screen, made.warnings.len()), (Kind::Shadow, Some([2.0; 16]), 0));
    assert_eq!(members(&folder.path("shadow")), [([0; 3], vec![7.0, 65504.0])]);
}

#[test]
fn a_volume_comes_from_slices_from_a_generator_or_from_the_images_of_a_tiff() {
    let folder = Folder::new();
    let slices = Vec::from_iter((0..20).map(|z| image([3, 2], TexelType::Float, &[z as f32; 6])));
    let stacked = folder.make(Source::slices(slices.iter().map(Source::image)), |_| {});
    let stored = StoredTexture::open(&stacked).unwrap();
    assert_eq!((stored.info().kind, stored.info().rset.pattern()), (Kind::Volume, Some(Pattern::Diagonal)));

    let spec = ImageSpec::read(&stacked).unwrap();
    let generated = folder.make(Source::generated(spec, |_, z, row| row.fill(z as f32)), |_| {});
    stored.extract([0; 3], folder.path("pages"), texod::image::ImageFormat::Tiff).unwrap();
    let paged = folder.make(folder.path("pages"), |options| options.kind = Some(MakeKind::Volume));
    assert_eq!(member(&stacked, [0; 3]), Vec::from_iter((0..20).flat_map(|z| [z as f32; 6])));
    assert!(members(&generated) == members(&stacked) && members(&paged) == members(&stacked));
}

#[test]
fn a_lat_long_map_keeps_the_up_axis_that_its_source_states() {
    let (folder, sky) = (Folder::new(), noise_image([8, 4], 1, TexelType::Half));
    let info = |path: &std::path::Path| StoredTexture::open(path).unwrap().info().clone();
    let lat_long = |format: &str, stated: Option<&str>| {
        folder.make(&sky, |options| {
            (options.kind, options.format) = (Some(MakeKind::LatLong), format.parse().ok());
            options.metadata.extend(stated.map(|axis| ("oiio:updirection".into(), axis.into())));
        })
    };
    for (format, unstated) in [("tod", None), ("tiff", None), ("exr", Some(UpAxis::Y))] {
        assert_eq!(info(&lat_long(format, None)).up, unstated, "{format}");
        assert_eq!(info(&lat_long(format, Some("z"))).up, Some(UpAxis::Z), "{format}");
        let again = folder.make(lat_long("exr", None), |options| options.format = format.parse().ok());
        assert_eq!(info(&again).up, Some(UpAxis::Y), "{format}");
    }
    assert_ne!(info(&lat_long("tod", Some("y"))).content_hash, info(&lat_long("tod", Some("z"))).content_hash);
}
