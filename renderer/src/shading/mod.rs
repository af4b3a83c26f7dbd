//! The RenderMan Shading Language: a compiler, and a machine that runs shaders over whole grids.
//!
//! A [`ShaderLibrary`] finds and compiles a [`Shader`]; a [`ShaderInstance`] adds the scene's parameters; each
//! thread's [`ShadingContext`] runs instances over a [`Grid`], asking a [`Host`] about the rest of the scene.

mod channel;
mod compile;
mod context;
mod declarations;
mod embedded;
mod grid;
mod host;
mod instance;
mod library;
mod limits;
mod machine;
mod passes;
mod program;
mod shader;
mod strings;
mod syntax;
#[cfg(test)]
mod tests;
mod types;

pub use channel::Channel;
pub use context::{Shaders, ShadingContext};
pub use grid::{FloatGlobal, Global, Grid, Layout, TripleGlobal};
pub use host::{Host, Ray, RayGoal, RayInfo, RayKind, RayQuery, RayResult, RayResults, Tracer};
pub use instance::{Light, ParameterError, ShaderInstance};
pub use library::ShaderLibrary;

pub use machine::{Budgeting, GridWants, LookupPlace, LookupRecord, NotedLookup};
pub use passes::{Pass, Progressive};
pub use shader::{Opacity, Shader};
pub use types::{ParameterType, ShaderKind, Type, Value};
