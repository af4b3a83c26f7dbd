//! Measuring how visible the loss of a texture's detail is. The converter records that, and a budget spends it.

mod examiner;
mod spectrum;

pub(crate) use examiner::Examiner;
pub(crate) use spectrum::lightness;
