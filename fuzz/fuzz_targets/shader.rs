//! Shading Language source, which is compiled, and then run on a few points.
#![no_main]

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use texod::Window;
use texod_render::Scene;
use texod_render::steps::{Inputs, Part};

libfuzzer_sys::fuzz_target!(|input: &[u8]| texod_fuzz::run(input, compile));

/// The word that declares each kind of shader, and the request that uses it.
const KINDS: [(&str, &str); 5] = [
    ("surface", "Surface \"input\""),
    ("light", "LightSource \"input\" 2 Surface \"matte\""),
    ("displacement", "Displacement \"input\""),
    ("volume", "Atmosphere \"input\""),
    ("imager", "Imager \"input\""),
];

/// Gives one texture for every name, so that a shader cannot name a URL.
struct OneTexture;

impl Inputs for OneTexture {
    fn texture(&self, _: &Path) -> Option<PathBuf> {
        static PATH: LazyLock<PathBuf> =
            LazyLock::new(|| texod_fuzz::write("any.tod", include_bytes!("../../tests/version-1/plain-u8.tod")));
        Some(PATH.clone())
    }
}

fn compile(input: &[u8]) {
    let mut renderer = texod_fuzz::renderer();
    let (report, text) = (renderer.check_shader(&texod_fuzz::write("input.sl", input)), String::from_utf8_lossy(input));
    // Mutation makes many endless loops, and each takes seconds to reach the limit on steps.
    let loops = text.split(|c: char| !c.is_ascii_alphabetic()).any(|word| word == "for" || word == "while");
    let Some((kind, request)) = KINDS.iter().find(|(kind, _)| text.contains(kind)) else { return };
    if !report.succeeded() || loops {
        return;
    }
    let (before, inside) = if *kind == "imager" { (*request, "") } else { ("", *request) };
    let scene = format!(
        "Format 2 2 1 PixelSamples 1 1 PixelFilter \"box\" 1 1 {before} WorldBegin LightSource \"distantlight\" 1 \
         {inside} Translate 0 0 2 Disk 0 1 360 WorldEnd"
    );
    let (scene, mut picture) = (texod_fuzz::write("scene.rib", scene.as_bytes()), None);
    let _ = renderer.outline(Scene::File(&scene), |step| {
        picture = Some(Part::new(step.id, Window { origin: [0, 0], size: [2, 2] }));
        ControlFlow::Break(())
    });
    let mut part = picture.unwrap();
    part.inputs = Some(Arc::new(OneTexture));
    let _ = renderer.render_part(Scene::File(&scene), &part, &());
}
