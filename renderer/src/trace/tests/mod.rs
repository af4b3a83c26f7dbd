mod budget;
mod footprints;
mod hiders;
mod queries;
mod surfaces;
mod survey;

use std::fs;

use glam::Vec4;
use tempfile::TempDir;
use texod::image::{Image, ImageSpec};

use crate::geometry::tests::{CUBE, CUBE_POINTS};
use crate::{Hider, Renderer, Scene, Settings, Statistics};

const SHADERS: &str = r#"
surface mirror() {
    Oi = Os;
    Ci = Os * Cs * trace(P, reflect(normalize(I), normalize(faceforward(N, I))));
}
surface glass(float eta = 1.5) {
    normal n = normalize(N);
    Ci = trace(P, I . n < 0 ? refract(normalize(I), n, 1 / eta) : refract(normalize(I), -n, eta));
    Oi = 1;
}
surface occluded(float samples = 16) {
    Ci = occlusion(P, normalize(faceforward(N, I)), samples);
    Oi = 1;
}
surface outwardly_occluded() {
    Ci = occlusion(P, normalize(N), 16);
    Oi = 1;
}
surface outwardly_matte() {
    Ci = diffuse(normalize(N));
    Oi = 1;
}
surface gathered() {
    color seen = 0;
    float far = 0;
    Ci = 0;
    gather("illuminance", P, normalize(faceforward(N, I)), 0.01, 4, "surface:Ci", seen, "ray:length", far)
        Ci += seen * far / 4;
    Oi = 1;
}
surface bounced() {
    Ci = indirectdiffuse(P, normalize(faceforward(N, I)), 64);
    Oi = 1;
}
surface picture(string name = "") {
    Ci = color texture(name);
    Oi = 1;
}
surface tinted(string name = "") {
    Ci = Cs * float texture(name);
    Oi = 1;
}
surface softly_lit(float adaptive = 1) {
    Ci = transmission(P, P - vector(0, 0, 2), "samples", 32, "samplecone", 0.1, "adaptive", adaptive);
    Oi = 1;
}
surface coordinates() {
    Oi = Os;
    Ci = Os * color(s, t, 0.5 + 0.5 * xcomp(normalize(N)));
}
surface half() {
    Oi = step(0.5, s);
    Ci = Oi;
}
displacement swell() {
    P += normalize(N) * 0.5;
}
displacement waves(float height = 0.1, frequency = 7) {
    point p = transform("object", P) * frequency;
    P += normalize(N) * height * sin(xcomp(p)) * sin(ycomp(p) + 1) * cos(zcomp(p));
    N = calculatenormal(P);
}
"#;

/// A folder with the shaders above.
struct Studio {
    folder: TempDir,
    settings: Settings,
}

struct Picture {
    width: usize,
    pixels: Vec<Vec4>,
    statistics: Statistics,
}

impl Studio {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("all.sl"), SHADERS).unwrap();
        let settings = Settings { threads: 2, output: Some(folder.path().join("out.tif")), ..Settings::default() };
        Self { folder, settings }
    }

    /// Writes "noise.tod", whose every texel differs from its neighbours, under broad stripes.
    fn with_texture(self, size: u32) -> Self {
        let texel = |i: u32| (crate::hash::hash(i, 0) % 128 + i / size * 24 / size % 2 * 127) as u8;
        let spec = ImageSpec::new([size; 2], 1, texod::TexelType::U8);
        let image = Image::from_bytes(spec, (0..size * size).map(texel).collect()).unwrap();
        let path = self.folder.path().join("noise.tod");
        texod::make::texture(texod::make::Source::image(&image), path, &Default::default()).unwrap();
        self
    }

    /// Renders `world` at 64 x 64, through a lens of 40 degrees at the origin, unless `options` says otherwise.
    fn render(&self, hider: Hider, options: &str, world: &str) -> Picture {
        let scene = self.folder.path().join("scene.rib");
        let head = r#"Display "a.tif" "file" "rgba" Quantize "rgba" 0 0 0 0 PixelFilter "box" 1 1
            Format 64 64 1 Projection "perspective" "fov" 40"#;
        fs::write(&scene, format!("{head} {options}\nWorldBegin {world} WorldEnd")).unwrap();
        let settings = Settings { hider: Some(hider), ..self.settings.clone() };
        let mut renderer = Renderer::new(settings, |message| eprintln!("{message}")).unwrap();
        let report = renderer.render(Scene::File(&scene), &());
        assert!(report.succeeded() && report.warnings == 0, "{world}");
        let image = Image::read(self.folder.path().join("out.tif")).unwrap();
        let pixels = image.to_floats().chunks(4).map(Vec4::from_slice).collect();
        Picture { width: image.spec().size[0] as usize, pixels, statistics: renderer.statistics() }
    }
}

impl Picture {
    fn at(&self, x: usize, y: usize) -> Vec4 {
        self.pixels[y * self.width + x]
    }

    fn centre(&self) -> Vec4 {
        self.at(self.width / 2, self.width / 2)
    }

    fn mean(&self) -> Vec4 {
        self.pixels.iter().sum::<Vec4>() / self.pixels.len() as f32
    }

    /// The mean over the pixels of the difference in the channel that differs most.
    fn distance(&self, other: &Self) -> f32 {
        let differences = self.pixels.iter().zip(&other.pixels).map(|(a, b)| (*a - *b).abs().max_element());
        differences.sum::<f32>() / self.pixels.len() as f32
    }
}

/// The cases of a test that went wrong, which are all reported when it ends.
#[derive(Default)]
struct Faults(Vec<String>);

impl Faults {
    fn unless(&mut self, fine: bool, case: String) {
        self.0.extend((!fine).then_some(case));
    }
}

impl Drop for Faults {
    fn drop(&mut self) {
        assert!(self.0.is_empty() || std::thread::panicking(), "{}", self.0.join("\n"));
    }
}

/// A square about the z axis.
fn square(half: f32, z: f32) -> String {
    format!(r#"Patch "bilinear" "P" [-{half} -{half} {z}  {half} -{half} {z}  -{half} {half} {z}  {half} {half} {z}]"#)
}

/// A closed surface of each kind, which holds the ball of radius 0.3 about the origin.
fn closed_shapes() -> Vec<String> {
    let (circle, knots) = (
        [[1., 0.], [1., 1.], [0., 1.], [-1., 1.], [-1., 0.], [-1., -1.], [0., -1.], [1., -1.], [1., 0.]],
        "0 0 0 1 1 2 2",
    );
    let weight = |i: usize| if i.is_multiple_of(2) { 1.0 } else { 0.5f32.sqrt() };
    let point = |i: usize| {
        let ([x, y], [z, r], w): ([f32; 2], [f32; 2], f32) =
            (circle[i % 9], circle[i / 9], weight(i % 9) * weight(i / 9));
        format!("{} {} {} {w} ", x * r * w, y * r * w, -z * w)
    };
    let ring = |[r, z]: [f32; 2]| {
        [[1., 0.], [1., 1.], [-1., 1.], [-1., 0.], [-1., -1.], [1., -1.]]
            .map(|[x, y]| format!("{} {} {z} ", x * r, y * r * 1.3))
            .concat()
    };
    let displaced = r#"Attribute "displacementbound" "sphere" 0.1 Displacement "waves""#;
    let solid = |shape: &str| format!(r#"SolidBegin "primitive" {shape} SolidEnd"#);
    let (ball, can) = ("Sphere 1 -1 1 360", "Cylinder 0.7 -0.8 0.8 360 Disk 0.8 0.7 360 Disk -0.8 0.7 360");
    vec![
        ball.into(),
        "Translate 0.8 0 0 Torus 0.8 0.4 0 360 360".into(),
        can.into(),
        "Translate 0 0 -0.5 Cone 1.5 1 360 Rotate 37 0 0 1 Disk 0 1 360".into(),
        "Translate 0 0 -0.7 Paraboloid 1 0 1.4 360 Hyperboloid 1 0 1.4  0 0 1.8 360".into(),
        format!("Scale 0.7 0.7 0.7 PointsPolygons {CUBE} {CUBE_POINTS}"),
        format!("Scale 0.7 0.7 0.7 PointsPolygons {CUBE} {}", CUBE_POINTS.replace("1 1 1]", "1.5 1.2 0.7]")),
        format!(r#"PatchMesh "bicubic" 6 "periodic" 4 "nonperiodic" "P" [{}]"#, [[0., -1.], [1.2, -1.], [1.2, 1.], [0., 1.]].map(ring).concat()),
        format!(r#"NuPatch 9 3 [{knots} 3 3 4 4 4] 0 4  5 3 [{knots} 2] 0 2 "Pw" [{}]"#, (0..45).map(point).collect::<String>()),
        format!(r#"SubdivisionMesh "catmull-clark" {CUBE} ["crease"] [3 1] [0 1 3] [2.5] {CUBE_POINTS}"#),
        r#"SubdivisionMesh "catmull-clark" [3 3 3 3] [0 2 1  0 1 3  1 2 3  2 0 3] "P" [-2 -2 -2  2 2 -2  -2 2 2  2 -2 2]"#.into(),
        "Blobby 2 [1001 0 1001 16 2 2 0 1] [1.5 0 0 0 0 1.5 0 0 0 0 1.5 0 0 0 0 1  1 0 0 0 0 1 0 0 0 0 1 0 0.6 0.2 0 1] []".into(),
        format!("{displaced} {ball}"),
        format!(r#"{displaced} SubdivisionMesh "catmull-clark" {CUBE} {CUBE_POINTS}"#),
        format!(r#"SolidBegin "difference" {} Translate 1.1 0 0 {} SolidEnd"#, solid(ball), solid(can)),
        format!(r#"SolidBegin "intersection" {} Rotate 50 1 0 0 {} SolidEnd"#, solid(ball), solid(can)),
    ]
}
