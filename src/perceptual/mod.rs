//! A budget by perception: which textures can lose resolution, so that a picture's tiles fit in less memory and the
//! loss shows least.

mod errors;
mod examiner;
mod vision;

pub use errors::VisibleErrors;
pub(crate) use examiner::Examiner;
