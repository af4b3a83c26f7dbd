//! The course of one picture, from its world to its files.

use crate::display::{Displays, warn_of_absent_variables, write_deferred};
use crate::film::Film;
use crate::observer::{Frame, Observer};
use crate::reyes::Reyes;
use crate::scene::World;
use crate::settings::Hider;
use crate::trace::{RayHider, RayScene};
use crate::{budget, outage, progressive};

pub(crate) fn render_world(world: &World, observer: &dyn Observer) {
    let run = &world.run;
    write_deferred(run);
    if run.settings.scene_sets_cache {
        let kilobytes = world.options.named.number("limits:texturememory").filter(|&size| size > 0.0);
        run.textures.set_cache_bytes(kilobytes.map_or(run.settings.textures.cache_bytes, |size| (size * 1024.0) as _));
    }
    run.textures.set_search_paths(world.options.search_paths.texture_folders());
    run.freshness.begin_picture(&run.textures, run.progressive.is_none());
    let displays = match Displays::new(world) {
        Ok(displays) => displays,
        Err(cause) => return run.diagnostics.error_once(cause),
    };
    let hider = run.settings.hider.unwrap_or(world.options.hider);
    budget::allocate(world, hider, displays.wants_color, observer);
    let frame = Frame { number: world.frame, displays: displays.infos() };
    observer.frame_started(&frame);
    let film = Film::new(world, &displays, observer);
    let is_whole = match &run.progressive {
        Some(progressive) => progressive::render(progressive, &film, hider, || expose(&film, hider)),
        None => expose(&film, hider),
    };
    if let Some(cause) = outage::cause(run) {
        return run.diagnostics.error_once(format!("the render is given up, and no picture written: {cause}"));
    } else if !is_whole {
        return;
    }
    // Where only some pixels are rendered, a procedural that has a display's variable may lie outside them.
    if displays.pixels == world.camera.crop || !world.has_procedurals() {
        warn_of_absent_variables(world);
    }
    run.counters.frames.add(1);
    run.counters.pictures.add(usize::from(frame.displays.iter().any(|display| !display.is_depth_map)));
    run.counters.pixels.add(displays.pixels.area());
    run.counters.objects.add(world.objects.len());
    displays.write(run);
    observer.frame_finished(&frame);
}

/// Renders all the buckets once. False if the observer cancelled first.
fn expose(film: &Film, hider: Hider) -> bool {
    let rays = RayScene::new(film.world);
    let is_whole = match hider {
        Hider::Reyes => film.expose(&Reyes::new(film, &rays)),
        Hider::Raytrace => film.expose(&RayHider::new(film, &rays)),
    };
    rays.count_tessellations();
    is_whole
}
