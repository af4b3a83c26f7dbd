//! The geometric primitives, as both hiders see them.
//!
//! A [`Primitive`] lives in object space and is a list of faces. A [`Face`] maps the unit square to the surface, so
//! bounding, splitting and dicing are the same for every kind: a piece is a face and a [`Rect`] of its square.
//! A [`Cluster`] is a group of nearby faces, which lets a hider cull or put off most of a large mesh.
//!
//! Faces that meet share a whole edge, or a half of one, and run along it at the same speed, forwards or backwards.
//! Two pieces that put vertices at the same fractions of an edge therefore have no crack between them.

mod aabb;
mod bezier;
mod blobby;
mod cluster;
mod curves;
mod error;
mod face;
mod nurbs;
mod patch;
mod points;
mod polygon;
mod primitive;
mod quadric;
mod request;
mod shape;
mod sites;
mod subdivision;
mod teapot;
mod tensor;
#[cfg(test)]
pub(crate) mod tests;
mod trim;
mod variable;

pub use aabb::Aabb;
pub use blobby::BlobbyArguments;
pub use cluster::Cluster;
pub use curves::Strand;
pub use error::GeometryError;
pub use face::{Face, SurfacePoints, Viewpoint};
pub use nurbs::KnotAxis;
pub use patch::{Basis, Degree, MeshAxis};
pub use primitive::Primitive;
pub use quadric::Quadric;
pub use request::{GeometryAttributes, is_primitive, read_primitive};
pub use sites::{Rect, Sites};
pub use subdivision::Tags;
pub use trim::{Coverage, TrimArguments, TrimCurves};
pub use variable::{Class, Declaration, Kind, Values, Variable};
