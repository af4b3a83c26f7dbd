//! Pictures of scenes, and the progressive rendering behind them.

use std::sync::{Arc, Mutex};

use texod::image::Image;
use texod::stream::Stream;
use texod_render::{Hider, Observer, Progress, Renderer, Scene};

use super::*;

const SHADERS: &str = r#"
displacement dented(string map = "") { P += 0.1 * float texture(map[0]) * normalize(N); N = calculatenormal(P); }
surface mirror(string map = "") { Ci = 0.5 * trace(P, reflect(normalize(I), normalize(N))) + 0.3 * color environment(map, N); }
surface flat(string map = "") { float channels = 0; textureinfo(map, "channels", channels); Ci = channels / 3 * color texture(map); }
"#;

/// Writes a scene of 96 x 96 pixels with its textures a, b and c. In `world`, `@` is their folder.
fn write_scene(folder: &Path, world: &str) -> std::path::PathBuf {
    for (seed, name) in (0..).zip(["a", "b", "c"]) {
        write_texture(&folder.join(name), [128, 128], |x, y, channel| pattern(x + 40 * seed, y, channel));
    }
    for shader in SHADERS.trim().lines() {
        std::fs::write(folder.join(shader.split([' ', '(']).nth(1).unwrap()).with_extension("sl"), shader).unwrap();
    }
    let scene =
        format!(r#"Display "@/out.tif" "file" "rgb" Format 96 96 1 Translate 0 0 5 WorldBegin {world} WorldEnd"#);
    std::fs::write(folder.join("scene.rib"), scene.replace('@', &folder.to_string_lossy().replace('\\', "/"))).unwrap();
    folder.join("scene.rib")
}

fn wall(map: &str, [left, right]: [f32; 2], depth: f32) -> String {
    let corners = format!("{left} -1 {depth} {right} -1 {depth} {left} 1 {depth} {right} 1 {depth}");
    format!(r#"Surface "flat" "map" "@/{map}" Patch "bilinear" "P" [{corners}] "#)
}

#[test]
fn a_scene_ends_with_the_bits_of_a_waiting_render() {
    let folder = tempfile::tempdir().unwrap();
    let ball = r#"Attribute "displacementbound" "sphere" 0.1 Displacement "dented" "map" "@/b"
        Surface "mirror" "map" "@/c" Sphere 0.5 -0.5 0.5 360"#;
    let (scene, file) =
        (write_scene(folder.path(), &(wall("a", [-1.0, 1.0], 1.0) + ball)), folder.path().join("out.tif"));
    for (hider, cache_bytes) in [(Hider::Reyes, 1 << 26), (Hider::Raytrace, 1 << 26), (Hider::Reyes, 30_000)] {
        let mut settings = settings(cache_bytes);
        settings.hider = Some(hider);
        assert!(Renderer::new(settings.clone(), |_| {}).unwrap().render(Scene::File(&scene), &()).succeeded());
        let exact = Image::read(&file).unwrap();
        std::fs::remove_file(&file).unwrap();

        settings.stream.get_or_insert_default().bandwidth = (1 << 20).try_into().ok();
        let last = with_client(&Viewer::scene(&scene, settings).unwrap(), |client| client.settled(""));
        assert!(last.head["details"]["pass"].as_u64() > Some(0) && last.coarseness.iter().all(|&block| block == 0));
        assert!(last.pixels.chunks(4).map(|pixel| &pixel[..3]).eq(exact.bytes().chunks(3)), "{hider:?}");
        assert!(Image::read(&file).unwrap() == exact);
    }
}

#[test]
fn a_picture_too_large_to_show_is_still_written() {
    let folder = tempfile::tempdir().unwrap();
    let (scene, mut settings) = (folder.path().join("wide.rib"), settings(1 << 20));
    std::fs::write(&scene, "Format 16385 1 1 WorldBegin WorldEnd").unwrap();
    settings.output = Some(folder.path().join("wide.tif"));
    with_client(&Viewer::scene(&scene, settings).unwrap(), |client| {
        assert!(client.settled("").pixels.is_empty());
        let notice = json(client, "/residency")["notices"][0]["text"].to_string();
        assert!(notice.contains("wide.tif is not shown: the viewer's limit is 16384 pixels a side"), "{notice}");
    });
    assert_eq!(Image::read(folder.path().join("wide.tif")).unwrap().spec().size[0], 16385);
}

/// Fetches a tile after each pass.
struct Drip {
    stream: Arc<Stream>,
    /// For each pass, the sum of its buckets' distances.
    distances: Mutex<Vec<f32>>,
    /// The textures of the source's tiles, as they came.
    order: Mutex<String>,
}

impl Observer for Drip {
    fn progress(&self, progress: Progress) {
        let mut distances = self.distances.lock().unwrap();
        distances.resize(progress.pass + 1, 0.0);
        distances[progress.pass] += progress.distance;
    }

    fn pass_finished(&self) {
        self.stream.fetch(1);
        if let Some(latest) =
            self.stream.tiles(std::time::Duration::MAX).first().filter(|latest| latest.tile.member == 0)
        {
            self.order.lock().unwrap().push_str(latest.texture.name().file_name().unwrap().to_str().unwrap());
        }
    }
}

/// Both walls are shaded whole, and the far one more finely. It is seen only between the bars of the near one.
#[test]
fn tiles_are_ranked_by_what_is_seen_and_not_by_what_is_shaded() {
    let folder = tempfile::tempdir().unwrap();
    let bars: String =
        (0..8).map(|bar| wall("a", [0.0, 0.22].map(|edge| edge + bar as f32 / 4.0 - 1.0), 0.0)).collect();
    let scene = write_scene(folder.path(), &format!("{bars} ShadingRate 0.25 {}", wall("b", [-1.0, 1.0], 1.0)));
    for name in ["a", "b"] {
        write_texture(&folder.path().join(name), [if name == "a" { 8 } else { 32 }, 32], pattern);
    }
    let mut settings = settings(1 << 26);
    settings.stream.get_or_insert_default().threads = 0;
    let mut renderer = Renderer::new(settings, |message| panic!("{message}")).unwrap();
    let drip =
        Drip { stream: Arc::clone(renderer.stream().unwrap()), distances: Mutex::default(), order: Mutex::default() };
    assert!(renderer.render(Scene::File(&scene), &drip).succeeded());
    assert_eq!(*drip.order.lock().unwrap(), "ab");
    let distances = drip.distances.into_inner().unwrap();
    assert!(
        distances.is_sorted_by(|a, b| a >= b) && distances[0] > 0.0 && distances.last() == Some(&0.0),
        "{distances:?}"
    );
}

#[test]
fn a_scenes_errors_reach_the_page() {
    let folder = tempfile::tempdir().unwrap();
    let scene = write_scene(folder.path(), &wall("absent", [-1.0, 1.0], 0.0));
    with_client(&Viewer::scene(&scene, settings(1 << 20)).unwrap(), |client| {
        client.settled("");
        let notice = &json(client, "/residency")["notices"][0];
        assert!(
            notice["isError"] == true && notice["text"].as_str().unwrap().contains("absent: no such file"),
            "{notice}"
        );
    });
}
