//! The C API of texod. `include/texod.h` is generated from these files, and its preamble in `cbindgen.toml` is the
//! contract on pointers that every function here relies on.
#![allow(unsafe_code, non_camel_case_types, clippy::missing_safety_doc)]

mod arguments;
mod budget;
mod lookup;
mod make;
mod options;
mod query;
mod sampler;
mod status;
mod stream;
mod system;
