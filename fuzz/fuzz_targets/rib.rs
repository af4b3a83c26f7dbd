//! A scene, which is checked: its requests are carried out and its primitives made, but nothing is written.
#![no_main]

use std::cell::RefCell;

use texod_render::{Renderer, Scene};

libfuzzer_sys::fuzz_target!(|input: &[u8]| texod_fuzz::run(input, read));

/// One renderer reads this many scenes, as starting it takes longer than most of them.
const SCENES_EACH: usize = 64;

thread_local!(static RENDERER: RefCell<Option<(Renderer, usize)>> = const { RefCell::new(None) });

fn read(mut input: &[u8]) {
    let kept = RENDERER.take().filter(|(_, scenes)| *scenes < SCENES_EACH);
    let (mut renderer, scenes) = kept.unwrap_or_else(|| (texod_fuzz::renderer(), 0));
    let _ = renderer.check(Scene::Stream("input.rib", &mut input));
    RENDERER.set(Some((renderer, scenes + 1)));
}
