//! A folder in which to render scenes, and the pictures that come of them.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use texod::TexelType;
use texod::image::{Image, ImageSpec};
use texod::make::{self, MakeOptions, Source};
use texod_render::{Observer, Renderer, Report, Scene, Settings, Statistics};

/// A picture of 40 x 40 floats whose pixels are not blended, of the square from -1 to 1, seen along z from z = -5.
pub const FLAT: &str =
    r#"Format 40 40 1 PixelSamples 4 4 PixelFilter "box" 1 1 Quantize "rgba" 0 0 0 0 Translate 0 0 5"#;

/// The square from -1 to 1 in x and y. Its normal is +z.
pub const SQUARE: &str = r#"Patch "bilinear" "P" [-1 -1 0  1 -1 0  -1 1 0  1 1 0]"#;

pub struct Studio {
    folder: tempfile::TempDir,
    pub settings: Settings,
}

pub struct Outcome {
    pub report: Report,
    pub messages: Vec<String>,
    pub statistics: Statistics,
}

pub struct Picture {
    pub image: Image,
    values: Vec<f32>,
}

impl Studio {
    pub fn new() -> Self {
        let mut settings = Settings::default();
        settings.threads = 2;
        Self { folder: tempfile::tempdir().unwrap(), settings }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file. In it, `@/` stands for the folder.
    pub fn write(&self, name: &str, text: &str) -> PathBuf {
        let folder = format!("{}/", self.folder.path().display()).replace('\\', "/");
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), text.replace("@/", &folder)).unwrap();
        self.path(name)
    }

    /// Writes a small texture of one colour.
    pub fn paint(&self, name: &str, color: [f32; 3]) {
        let fill = move |_, _, row: &mut [f32]| row.as_chunks_mut().0.fill(color);
        let source = Source::generated(ImageSpec::new([16, 16], 3, TexelType::Float), fill);
        make::texture(source, self.path(name), &MakeOptions::default()).unwrap();
    }

    pub fn run(&self, work: impl FnOnce(&mut Renderer) -> Report) -> Outcome {
        let messages = Arc::new(Mutex::new(Vec::new()));
        let sink = Arc::clone(&messages);
        let mut renderer =
            Renderer::new(self.settings.clone(), move |m| sink.lock().unwrap().push(m.to_string())).unwrap();
        let report = work(&mut renderer);
        let messages = messages.lock().unwrap().clone();
        Outcome { report, messages, statistics: renderer.statistics() }
    }

    /// Renders a scene, which writes out.tif unless it names another display.
    pub fn watch(&self, rib: &str, observer: &dyn Observer) -> Outcome {
        let _ = std::fs::remove_file(self.path("out.tif"));
        let path = self.write("scene.rib", &format!("Display \"@/out.tif\" \"file\" \"rgba\" {rib}"));
        self.run(|renderer| renderer.render(Scene::File(&path), observer))
    }

    pub fn attempt(&self, rib: &str) -> Outcome {
        self.watch(rib, &())
    }

    /// Renders a scene that must give no message.
    #[track_caller]
    pub fn render(&self, rib: &str) -> Statistics {
        let outcome = self.attempt(rib);
        assert!(outcome.messages.is_empty() && outcome.report.succeeded(), "{}", outcome.messages.join("\n"));
        outcome.statistics
    }

    #[track_caller]
    pub fn picture(&self, rib: &str) -> Picture {
        self.render(rib);
        self.read("out.tif")
    }

    /// The picture of a world of constant colours, under [`FLAT`] and some more options.
    #[track_caller]
    pub fn flat(&self, options: &str, world: &str) -> Picture {
        self.picture(&flat_scene(options, world))
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> Picture {
        let image = Image::read(self.path(name)).unwrap();
        Picture { values: image.to_floats(), image }
    }
}

pub fn flat_scene(options: &str, world: &str) -> String {
    format!("{FLAT} {options} WorldBegin Surface \"constant\" {world} WorldEnd ")
}

impl Outcome {
    /// It has succeeded with one warning, which has all these parts.
    #[track_caller]
    pub fn expect_warning(&self, parts: &[&str]) {
        let has_all =
            |message: &String| message.starts_with("warning") && parts.iter().all(|part| message.contains(part));
        let is_as_wanted = matches!(&self.messages[..], [only] if has_all(only)) && self.report.succeeded();
        assert!(is_as_wanted, "wanted one warning with {parts:?}, not:\n{}", self.messages.join("\n"));
    }

    /// It has failed with one error, and its messages have all these parts.
    #[track_caller]
    pub fn expect_error(&self, parts: &[&str]) {
        let all = self.messages.join("\n");
        assert!(self.report.errors == 1 && parts.iter().all(|part| all.contains(part)), "wanted {parts:?} in:\n{all}");
    }
}

impl Picture {
    pub fn at(&self, x: usize, y: usize) -> &[f32] {
        let spec = self.image.spec();
        &self.values[(y * spec.size[0] as usize + x) * spec.channels..][..spec.channels]
    }

    pub fn channel(&self, channel: usize) -> impl Iterator<Item = f32> {
        self.values.iter().copied().skip(channel).step_by(self.image.spec().channels)
    }

    /// The pixels that are covered.
    pub fn area(&self) -> f32 {
        self.channel(3).sum()
    }

    #[track_caller]
    pub fn expect(&self, [x, y]: [usize; 2], want: &[f32]) {
        let got = self.at(x, y);
        let is_close = got.len() == want.len() && got.iter().zip(want).all(|(a, b)| (a - b).abs() < 2e-3);
        assert!(is_close, "at {x}, {y}: {got:?} instead of {want:?}");
    }
}

#[track_caller]
pub fn assert_near(got: f32, want: f32, tolerance: f32) {
    assert!((got - want).abs() <= tolerance, "{got} instead of {want}");
}
