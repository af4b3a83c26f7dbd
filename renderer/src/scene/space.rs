//! A named coordinate system.

use glam::Mat4;

use super::{Camera, Motion};

#[derive(Clone)]
pub(crate) struct Space {
    /// To world space if it was named inside a world block, and otherwise to camera space.
    pub transform: Motion,
    pub in_world: bool,
}

impl Space {
    /// The transformation to camera space, when the shutter opens.
    pub fn to_camera(&self, camera: Option<&Camera>, [open, _]: [f32; 2]) -> Mat4 {
        let own = self.transform.at(open);
        camera.filter(|_| self.in_world).map_or(own, |camera| camera.placement.first() * own)
    }
}
