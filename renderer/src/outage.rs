//! Giving a render up when its textures are out of reach. A picture without them would be wrong all over, and a farm
//! must not find one and take its task for done.

use texod::TextureSystem;
use texod::image::Image;

use crate::observer::{Frame, Observer, Progress};

/// The caller's observer, which also cancels once the network has failed a texture.
pub(crate) struct UntilOutage<'a> {
    pub observer: &'a dyn Observer,
    pub textures: TextureSystem,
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
        self.observer.is_cancelled() || self.textures.network_failure().is_some()
    }
}
