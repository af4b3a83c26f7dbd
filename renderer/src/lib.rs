//! A RenderMan renderer on the texod texture cache.
//!
//! It reads RIB and Shading Language source, to the RenderMan Interface Specification 3.2, and writes TIFF, PNG and
//! EXR. A picture has the same bits whatever the number of threads, the size of the cache or the region rendered.
//!
//! ```
//! use texod_render::{Renderer, Scene, Settings};
//!
//! # let folder = tempfile::tempdir()?;
//! # let picture = folder.path().join("ball.png");
//! let mut settings = Settings::default();
//! settings.output = Some(picture.clone());
//! let mut renderer = Renderer::new(settings, |message| eprintln!("{message}"))?;
//!
//! let rib = "Format 64 48 1 Translate 0 0 5 WorldBegin Sphere 1 -1 1 360 WorldEnd";
//! let report = renderer.render(Scene::Stream("ball", &mut rib.as_bytes()), &());
//! assert!(report.succeeded() && picture.exists());
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! An [`Observer`] in place of `()` receives buckets as they finish, and can cancel. The renderer never prints.

// Calls go one way: renderer → picture, interpret → reyes → trace → film → display → scene → run → shading → geometry
// → rib → diagnostics, text.
mod budget;
mod diagnostics;
mod display;
mod film;
mod freshness;
mod geometry;
mod hash;
mod interpret;
mod memory;
mod observer;
mod outage;
mod picture;
mod pixels;
mod progressive;
mod renamed;
mod renderer;
mod reyes;
mod rib;
mod run;
mod scene;
mod settings;
mod shading;
mod statistics;
pub mod steps;
mod text;
mod trace;
mod vector;

pub use diagnostics::{Diagnostic, Location, Severity};
pub use observer::{DisplayInfo, Frame, Observer, Progress};
pub use renderer::{Renderer, Report, Scene};
pub use settings::{Frames, Hider, ParseSettingError, Settings};
pub use statistics::{Counts, Statistics};
