//! Scenes in, pictures out, through the public API.

mod bad_input;
mod camera;
mod displays;
mod exactness;
mod hiding;
mod loops;
mod naming;
mod requests;
mod shader_search;
mod studio;
mod untidy;
mod warnings;
