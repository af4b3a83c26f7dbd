//! Scenes in, pictures out, through the public API.

mod bad_input;
mod camera;
mod displays;
mod exactness;
mod hiding;
mod requests;
mod studio;
mod untidy;
