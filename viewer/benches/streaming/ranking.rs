//! The error of a scene's picture against the bytes fetched, in ranked and in first-come order.
//!
//! The stream has no threads, and fetches a set number of bytes after each pass. So no figure depends on the
//! speed of the machine.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use texod::image::Image;
use texod::stream::{Order, Stream};
use texod_render::{Observer, Renderer, Scene, Settings};

use crate::plot::{self, Curve};

/// The frame of the project's scenes that is the picture. Those before it make its textures.
const PICTURE: i32 = 100;
const GOOD_DECIBELS: f64 = 35.0;
/// Each pass fetches this part of all that was fetched before it, or else the least.
const GROWTH: u64 = 7;
const LEAST_STEP: u64 = 96 << 10;

/// The values of each bucket, by its place.
type Buckets = BTreeMap<[i32; 2], Vec<f32>>;

#[derive(Default)]
struct Recorder {
    buckets: Mutex<Buckets>,
    /// The stream, and the exact picture.
    comparison: Option<(Arc<Stream>, Buckets)>,
    points: Mutex<Vec<[f64; 2]>>,
}

impl Observer for Recorder {
    fn bucket(&self, display: usize, pixels: &Image) {
        if display == 0 {
            self.buckets.lock().insert(pixels.spec().data_origin, pixels.to_floats());
        }
    }

    fn pass_finished(&self) {
        let Some((stream, exact)) = &self.comparison else { return };
        let (buckets, bytes) = (self.buckets.lock(), stream.status().bytes_read);
        let pairs = buckets.values().flatten().zip(exact.values().flatten());
        let (sum, count) = pairs.fold((0.0, 0.0), |(sum, count), (a, b)| (sum + f64::from(a - b).powi(2), count + 1.0));
        self.points.lock().push([bytes as f64 / f64::from(1 << 20), -10.0 * (sum / count).log10()]);
        stream.fetch((bytes / GROWTH).max(LEAST_STEP));
    }
}

fn renderer(order: Option<Order>) -> Renderer {
    let mut settings = Settings::default();
    settings.textures.storage.block_bytes = Some(0);
    if let Some(order) = order {
        let stream = settings.stream.get_or_insert_default();
        (stream.threads, stream.order) = (0, order);
        (settings.frames, settings.write_displays) = (Some([PICTURE].into_iter().collect()), false);
    }
    Renderer::new(settings, |message| eprintln!("{message}")).unwrap()
}

/// Where the curve last rises through a level, between the two passes around that.
fn megabytes_for(points: &[[f64; 2]], decibels: f64) -> f64 {
    let below = points.iter().rposition(|point| point[1] < decibels);
    match below.map(|below| (points[below], points.get(below + 1))) {
        Some(([from, low], Some(&[to, high]))) => from + (to - from) * (decibels - low) / (high - low),
        _ => f64::NAN,
    }
}

pub fn compare(scene: &Path, plot: &Path) {
    let record = |mut renderer: Renderer, exact: Option<Buckets>| {
        let recorder = Recorder { comparison: renderer.stream().cloned().zip(exact), ..Recorder::default() };
        assert!(renderer.render(Scene::File(scene), &recorder).succeeded());
        (recorder.buckets.into_inner(), recorder.points.into_inner(), renderer.statistics().textures.bytes_read)
    };
    let (exact, ..) = record(renderer(None), None);
    let curves = [Order::Ranked, Order::FirstCome].map(|order| {
        let (last, mut points, bytes) = record(renderer(Some(order)), Some(exact.clone()));
        assert!(last.iter().all(|(place, values)| exact.get(place) == Some(values)), "the last pass is not exact");
        let all = bytes as f64 / f64::from(1 << 20);
        points.push([all, f64::INFINITY]);
        let [good, better] = [GOOD_DECIBELS, 40.0].map(|decibels| megabytes_for(&points, decibels));
        println!("{order}: 35 dB at {good:.2} MB, 40 dB at {better:.2} MB, exact at {all:.2} MB");
        Curve { name: order.name(), points, mark: [good, GOOD_DECIBELS] }
    });
    println!("ranked order needs {:.0}% of the bytes for 35 dB", 100.0 * curves[0].mark[0] / curves[1].mark[0]);
    std::fs::write(plot, plot::svg(&curves)).unwrap();
}
