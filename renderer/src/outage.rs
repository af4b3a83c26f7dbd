//! Giving a render up when its textures are out of reach, or memory runs out. The picture would be wrong all over, and
//! a farm must not find one and take its task for done.

use texod::image::Image;

use crate::observer::{Frame, Observer, Progress};
use crate::run::Run;

/// Why the render cannot go on, if it cannot.
pub(crate) fn cause(run: &Run) -> Option<String> {
    let no_memory = || run.memory.is_exhausted().then(|| "there is no memory for the rest of it".to_owned());
    run.textures.network_failure().map(|failure| failure.cause().to_string()).or_else(no_memory)
}

/// The caller's observer, which also cancels once there is a [`cause`].
pub(crate) struct UntilOutage<'a> {
    pub observer: &'a dyn Observer,
    pub run: &'a Run,
}

impl Observer for UntilOutage<'_> {
    fn textures_allocated(&self, allocation: &texod::perceptual::Allocation) {
        self.observer.textures_allocated(allocation);
    }

    fn frame_started(&self, frame: &Frame) {
        self.observer.frame_started(frame);
    }

    fn bucket(&self, display: usize, pixels: &Image) {
        self.observer.bucket(display, pixels);
    }

    fn progress(&self, progress: Progress) {
        self.observer.progress(progress);
    }

    fn pass_finished(&self) {
        self.observer.pass_finished();
    }

    fn frame_finished(&self, frame: &Frame) {
        self.observer.frame_finished(frame);
    }

    fn is_cancelled(&self) -> bool {
        self.observer.is_cancelled() || cause(self.run).is_some()
    }
}
