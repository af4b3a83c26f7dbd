//! `texod serve`, and renders that get their textures from it.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Stdio};

use texod::TexelType;
use texod::image::ImageSpec;
use texod::make::{self, MakeOptions, Source};

use crate::Shell;

/// A floor and a wall, the wall from a UDIM set.
const WORLD: &str = r#"
Format 160 120 1
Projection "perspective" "fov" 60
WorldBegin
LightSource "ambientlight" 1
Surface "paintedplastic" "texturename" "wood.tod"
Patch "bilinear" "P" [-2 -1 1  2 -1 1  -2 -1 6  2 -1 6]
Surface "paintedplastic" "texturename" "wall.<UDIM>.tx"
TextureCoordinates 0 0 2 0 0 1 2 1
Patch "bilinear" "P" [-2 1 4  2 1 4  -2 -1 4  2 -1 4]
WorldEnd
"#;

/// A server, which is killed if the test does not stop it.
pub struct Serving {
    pub address: String,
    child: Child,
}

impl Drop for Serving {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

/// A machine with the textures and their picture, `local.tif`.
pub fn studio() -> Shell {
    let shell = node();
    for (seed, name) in [(3, "wood.tod"), (5, "wall.1001.tx"), (7, "wall.1002.tx")] {
        let paint = |y: u32, _, row: &mut [f32]| {
            (0..).zip(row).for_each(|(at, value)| *value = (((at * seed) ^ y) % 256) as f32 / 255.0);
        };
        let source = Source::generated(ImageSpec::new([512, 512], 3, TexelType::U8), paint);
        make::texture(source, shell.path(name), &MakeOptions::default()).unwrap();
    }
    shell.succeed("render scene.rib -o local.tif");
    shell
}

/// A machine with the scene alone.
pub fn node() -> Shell {
    let shell = Shell::new();
    fs::write(shell.path("scene.rib"), WORLD).unwrap();
    shell
}

pub fn serve(studio: &Shell, flags: &str) -> Serving {
    let mut command = studio.command(&format!("serve . --listen 127.0.0.1:0 {flags}"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let line = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    Serving { address: line.strip_prefix("listening on ").unwrap().into(), child }
}

#[track_caller]
fn assert_same_picture(studio: &Shell, node: &Shell) {
    assert!(fs::read(studio.path("local.tif")).unwrap() == fs::read(node.path("out.tif")).unwrap());
    fs::remove_file(node.path("out.tif")).unwrap();
}

#[test]
fn a_node_without_the_textures_renders_the_same_picture_by_flag_or_environment() {
    let (studio, node) = (studio(), node());
    fs::write(studio.path("token"), "secret\n").unwrap();
    let server = serve(&studio, "--token-file token --quiet");
    node.fail(&format!("render scene.rib -o out.tif --timeout 600 --server {}", server.address), 1, "it needs a token");
    assert!(!node.path("out.tif").exists());

    let mut by_flag = node.command(&format!("render scene.rib -o out.tif --timeout 600 --server {}", server.address));
    assert!(by_flag.env("TEXOD_TOKEN_FILE", studio.path("token")).status().unwrap().success());
    assert_same_picture(&studio, &node);
    let mut by_environment = node.command("render scene.rib -o out.tif --timeout 600");
    assert!(
        by_environment.env("TEXOD_SERVER", &server.address).env("TEXOD_TOKEN", "secret").status().unwrap().success()
    );
    assert_same_picture(&studio, &node);
}

#[test]
fn a_bad_variable_is_named_and_no_other_files_stand_in() {
    let studio = studio();
    let output = studio.command("render scene.rib -o out.tif").env("TEXOD_SERVER", "farm:port").output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("TEXOD_SERVER: the tile server \"farm:port\" is not"));
    assert!(!output.status.success() && !studio.path("out.tif").exists());
}

#[test]
fn a_texture_that_the_render_makes_is_not_taken_from_the_server() {
    let (studio, node) = (studio(), node());
    let server = serve(&studio, "");
    fs::copy(studio.path("wall.1001.tx"), node.path("source.tx")).unwrap();
    fs::write(
        node.path("scene.rib"),
        format!("MakeTexture \"source.tx\" \"wood.tod\" \"black\" \"black\" \"box\" 1 1{WORLD}"),
    )
    .unwrap();
    node.succeed(&format!("render scene.rib -o out.tif --timeout 600 --server {}", server.address));
    fs::copy(node.path("wood.tod"), studio.path("wood.tod")).unwrap();
    studio.succeed("render scene.rib -o local.tif");
    assert_same_picture(&studio, &node);
}

#[cfg(unix)]
#[test]
fn a_frozen_server_is_passed_over_and_with_none_left_no_picture_is_written() {
    let (studio, node) = (studio(), node());
    let servers = [serve(&studio, ""), serve(&studio, "")];
    let [frozen, sound] = [&servers[0].address, &servers[1].address];
    let render = |seconds: u32| format!("render scene.rib -o out.tif --timeout {seconds} --server {frozen},{sound}");
    crate::signal(&servers[0].child, "-STOP");
    // On a slow machine a short timeout can run out for the sound server too.
    let mut outcomes = (0..8).map(|doublings| node.run(&render(1 << doublings)));
    let outcome = outcomes.find(|outcome| !outcome.stderr.contains(&format!("{sound} is out of use"))).unwrap();
    assert!(outcome.status == Some(0) && outcome.stderr.contains(&format!("{frozen} is out of use")));
    assert_same_picture(&studio, &node);

    crate::signal(&servers[1].child, "-STOP");
    node.fail(&render(1), 1, "the render is given up, and no picture written: no tile server answers");
    assert!(!node.path("out.tif").exists());
}

#[cfg(unix)]
#[test]
fn sigterm_stops_a_server_cleanly() {
    let studio = Shell::new();
    let (mut server, mut log) = (serve(&studio, ""), String::new());
    crate::signal(&server.child, "-TERM");
    server.child.stderr.take().unwrap().read_to_string(&mut log).unwrap();
    assert!(log.ends_with("SIGTERM: stopping\nstopped after 0 requests, 0 tiles and 0 errors\n"), "{log}");
    assert_eq!(server.child.wait().unwrap().code(), Some(0));
}

#[test]
fn renders_that_are_killed_leave_the_disk_cache_fit_for_the_next() {
    let (studio, node) = (studio(), node());
    let server = serve(&studio, "");
    let render =
        format!("render scene.rib --server {} --timeout 600 --disk-cache tiles --read-ahead off", server.address);
    // The file begins with the count of the bytes that were ever added to it.
    let added = || {
        let mut count = [0; 8];
        fs::File::open(node.path("tiles/texod-tiles-1")).and_then(|mut file| file.read_exact(&mut count)).ok();
        count
    };
    for _ in 0..12 {
        let before = added();
        let mut pair = [(); 2].map(|()| node.command(&format!("{render} -o killed.tif")).spawn().unwrap());
        while added() == before && pair[0].try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        pair.iter_mut().for_each(|child| drop(child.kill().and_then(|()| child.wait())));
    }
    for _ in 0..2 {
        node.succeed(&format!("{render} -o out.tif --stats-json stats.json"));
        assert_same_picture(&studio, &node);
    }
    let statistics: serde_json::Value = serde_json::from_slice(&fs::read(node.path("stats.json")).unwrap()).unwrap();
    let network = &statistics["textures"]["network"];
    assert!(network["tiles_from_servers"] == 0 && network["tiles_from_disk"].as_u64() > Some(10), "{statistics}");
}

#[test]
fn a_server_that_cannot_start_says_why() {
    let shell = Shell::new();
    let server = serve(&shell, "");
    shell.fail(&format!("serve . --listen {}", server.address), 1, "cannot listen on 127.0.0.1");
    shell.fail("serve nowhere --listen 127.0.0.1:0", 1, "nowhere: no such file");
    shell.fail("serve . --listen 7464", 2, "expected HOST:PORT");
    shell.fail("serve . --listen 127.0.0.1:0 --token-file none", 1, "cannot read the token in none");
    shell.fail("serve . --listen 127.0.0.1:0 --tls-cert a.pem --tls-key b.pem", 1, "a.pem: not a usable certificate");
    shell.fail("serve --parent origin:port", 2, "origin:port");
    shell.fail("serve . --share", 2, "--parent");
}
