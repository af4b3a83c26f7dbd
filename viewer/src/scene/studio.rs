//! Follows a scene's render, and keeps what the page will ask for.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use log::Level;
use parking_lot::{Condvar, Mutex, MutexGuard};
use texod::image::Image;
use texod_render::{Frame, Observer, Progress, Renderer, Scene};

use super::plate::Plate;
use crate::notices::Notices;

/// How long a request waits for a bucket.
const PAUSE: Duration = Duration::from_millis(100);
/// How long after losing the network the scene is started again.
const RETRY_PAUSE: Duration = Duration::from_secs(3);

pub(super) struct Studio {
    notices: Arc<Notices>,
    state: Mutex<State>,
    changed: Condvar,
    is_cancelled: AtomicBool,
}

#[derive(Default)]
pub(super) struct State {
    /// That of the first display of the latest frame.
    pub plate: Option<Plate>,
    pub version: u64,
    pub frame: Option<i32>,
    pub progress: Option<Progress>,
    pub is_exact: bool,
    pub has_ended: bool,
}

impl Studio {
    pub fn new(notices: Arc<Notices>) -> Self {
        Self { notices, state: Mutex::default(), changed: Condvar::new(), is_cancelled: AtomicBool::new(false) }
    }

    /// The state, after a moment's wait if it is still the version that the page has.
    pub fn state_after(&self, have: Option<u64>) -> MutexGuard<'_, State> {
        let mut state = self.state.lock();
        self.changed.wait_while_for(&mut state, |state| have == Some(state.version), PAUSE);
        state
    }

    pub fn cancel(&self) {
        self.change(|_| self.is_cancelled.store(true, Relaxed));
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.state.lock();
        state.version += 1;
        change(&mut state);
        self.changed.notify_all();
    }

    pub fn render(&self, mut renderer: Renderer, path: &Path) {
        while renderer.render(Scene::File(path), self).cancelled && !self.is_cancelled() {
            self.changed.wait_while_for(&mut self.state.lock(), |_| !self.is_cancelled(), RETRY_PAUSE);
        }
        self.change(|state| state.has_ended = true);
    }
}

impl Observer for Studio {
    fn frame_started(&self, frame: &Frame) {
        self.change(|state| {
            state.plate = None;
            if let Some(display) = frame.displays.first() {
                let warn =
                    |why| self.notices.add(Level::Warn, &format!("{} is not shown: {why}", display.path.display()));
                state.plate = Plate::new(display.clone(), state.version).map_err(|refusal| warn(refusal.why)).ok();
            }
            (state.frame, state.progress, state.is_exact) = (frame.number, None, false);
        });
    }

    fn bucket(&self, display: usize, pixels: &Image) {
        if display == 0 {
            self.change(|state| state.plate.iter_mut().for_each(|plate| plate.put(pixels, state.version)));
        }
    }

    fn progress(&self, progress: Progress) {
        self.change(|state| {
            state.plate.iter_mut().for_each(|plate| plate.set_distance(progress.bucket, progress.distance));
            state.progress = Some(progress);
        });
    }

    fn frame_finished(&self, frame: &Frame) {
        frame.displays.iter().for_each(|display| log::debug!("rendered {}", display.path.display()));
        self.change(|state| state.is_exact = true);
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }
}
