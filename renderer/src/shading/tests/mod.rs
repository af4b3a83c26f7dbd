//! A bench on which the tests compile shaders and run them over a small grid.

mod derivatives;
mod errors;
mod functions;
mod generated;
mod language;
mod library;
mod lights;
mod maps;
mod rays;

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::Arc;

use glam::{Mat4, Vec3, vec3};
use parking_lot::Mutex;
use texod::TextureSystem;

use super::*;
use crate::diagnostics::{Diagnostic, Diagnostics};

const COLUMNS: usize = 9;
const ROWS: usize = 5;

/// A scene whose world is 5 in front of the camera, and whose objects are twice as wide as it.
#[derive(Default)]
struct Scene {
    folder: PathBuf,
    /// The rays that were fired. There is a tracer only if this is set.
    rays: Option<RefCell<Vec<Ray>>>,
}

impl Host for Scene {
    fn space(&self, name: &str) -> Option<Mat4> {
        let world = Mat4::from_translation(vec3(0.0, 0.0, 5.0));
        match name {
            "world" => Some(world),
            "object" => Some(world * Mat4::from_scale(vec3(2.0, 1.0, 1.0))),
            _ => None,
        }
    }

    fn attribute(&self, name: &str) -> Option<Value> {
        (name == "identifier:name").then(|| "ball".into())
    }

    fn option(&self, name: &str) -> Option<Value> {
        (name == "Clipping").then(|| Value::Floats(vec![1.0, 9.0]))
    }

    fn find_texture(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    fn tracer(&self) -> Option<&dyn Tracer> {
        self.rays.as_ref().map(|_| self as &dyn Tracer)
    }
}

/// Fills in the plane P = (2u, v, 5), which faces the camera, with s = u and t = v.
fn fill(grid: &mut Grid, parameters: impl Fn(usize) -> (f32, f32)) {
    let position = |point| vec3(2.0 * parameters(point).0, parameters(point).1, 5.0);
    for (across, down) in [(FloatGlobal::U, FloatGlobal::V), (FloatGlobal::S, FloatGlobal::T)] {
        grid.fill_floats(across, |point| parameters(point).0);
        grid.fill_floats(down, |point| parameters(point).1);
    }
    grid.fill_triples(TripleGlobal::P, position);
    grid.fill_triples(TripleGlobal::I, position);
    grid.set_triple(TripleGlobal::N, Vec3::NEG_Z);
    grid.set_triple(TripleGlobal::Ng, Vec3::NEG_Z);
    grid.flip_normals = true;
}

/// The plane with u and v from 0 to 1.
fn rectangle() -> Grid {
    let mut grid = Grid::new(Layout::Rectangle { columns: COLUMNS, rows: ROWS });
    let (du, dv) = (1.0 / (COLUMNS - 1) as f32, 1.0 / (ROWS - 1) as f32);
    fill(&mut grid, |point| ((point % COLUMNS) as f32 * du, (point / COLUMNS) as f32 * dv));
    grid.set_float(FloatGlobal::Du, du);
    grid.set_float(FloatGlobal::Dv, dv);
    grid
}

/// Hits on the plane, whose differentials run askew to u and v.
fn hits(count: usize) -> Grid {
    let mut grid = Grid::new(Layout::Hits(count));
    fill(&mut grid, |point| {
        let (hit, (du, dv)) = ((point % count) as f32, [(0.0, 0.0), (0.003, 0.001), (-0.001, 0.002)][point / count]);
        ((0.1 + hit * 0.37).fract() + du, (0.2 + hit * 0.61).fract() + dv)
    });
    grid
}

struct Bench {
    library: ShaderLibrary,
    context: ShadingContext,
    messages: Arc<Mutex<Vec<Diagnostic>>>,
    scene: Scene,
    lights: Vec<Arc<Light>>,
    displacement: Option<ShaderInstance>,
    atmosphere: Option<ShaderInstance>,
}

impl Bench {
    fn new() -> Self {
        let (diagnostics, messages) = Diagnostics::collecting();
        let library = ShaderLibrary::new(diagnostics, Arc::default());
        let context = ShadingContext::new(&library, &TextureSystem::new(texod::Settings::default()));
        Self {
            library,
            context,
            messages,
            scene: Scene::default(),
            lights: Vec::new(),
            displacement: None,
            atmosphere: None,
        }
    }

    fn messages(&self) -> Vec<String> {
        self.messages.lock().iter().map(Diagnostic::to_string).collect()
    }

    fn compile(&self, source: &str) -> ShaderInstance {
        let shader = self.library.compile("test.sl", source.as_bytes(), &[]).and_then(|mut unit| unit.all.pop());
        ShaderInstance::new(shader.unwrap_or_else(|| panic!("{}", self.messages().join("\n"))), Mat4::IDENTITY)
    }

    fn standard(&self, name: &str, kind: ShaderKind, parameters: &[(&str, &[f32])]) -> ShaderInstance {
        let mut instance = ShaderInstance::new(self.library.find(name, kind, &[], &drop).unwrap(), Mat4::IDENTITY);
        parameters.iter().for_each(|(name, values)| instance.set(name, &Value::Floats(values.to_vec())).unwrap());
        instance
    }

    fn add_light(&mut self, shader: ShaderInstance) {
        self.lights.push(Arc::new(Light { shader, traced_shadows: self.scene.rays.is_some() }));
    }

    fn run(&mut self, surface: &ShaderInstance, mut grid: Grid) -> Grid {
        let (displacement, atmosphere) = (self.displacement.as_ref(), self.atmosphere.as_ref());
        let shaders = Shaders { surface, displacement, atmosphere, lights: &self.lights };
        self.context.displace(&mut grid, &shaders, &self.scene);
        self.context.shade(&mut grid, &shaders, &self.scene);
        grid
    }

    /// Runs a surface, or the statements of one, over a grid.
    fn shade(&mut self, source: &str, grid: Grid) -> Grid {
        let whole =
            if source.contains("surface test") { source.to_owned() } else { format!("surface test() {{ {source} }}") };
        self.run(&self.compile(&whole), grid)
    }

    /// Asserts that `Ci` is `expected(u, v)` at every point of the rectangle.
    #[track_caller]
    fn expect<T: Color>(&mut self, source: &str, expected: impl Fn(f32, f32) -> T) {
        assert_colors(&self.shade(source, rectangle()), 1e-4, source, expected);
    }
}

trait Color {
    fn color(self) -> Vec3;
}

impl Color for f32 {
    fn color(self) -> Vec3 {
        Vec3::splat(self)
    }
}

impl Color for [f32; 3] {
    fn color(self) -> Vec3 {
        self.into()
    }
}

#[track_caller]
fn assert_colors<T: Color>(grid: &Grid, tolerance: f32, what: &str, expected: impl Fn(f32, f32) -> T) {
    for point in 0..grid.layout().shaded_points() {
        let (u, v) = (grid.float(FloatGlobal::U, point), grid.float(FloatGlobal::V, point));
        let (got, want) = (grid.triple(TripleGlobal::Ci, point), expected(u, v).color());
        assert!(
            got.abs_diff_eq(want, tolerance * want.abs().max_element().max(1.0)),
            "{what}\nat ({u}, {v}): {got}, not {want}"
        );
    }
}

#[track_caller]
fn expect<T: Color>(source: &str, expected: impl Fn(f32, f32) -> T) {
    Bench::new().expect(source, expected);
}

fn colors(grid: &Grid) -> Vec<Vec3> {
    (0..grid.layout().shaded_points()).map(|point| grid.triple(TripleGlobal::Ci, point)).collect()
}
