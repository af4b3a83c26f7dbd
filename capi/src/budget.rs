//! The budget by perception.

use std::ffi::{c_char, c_int};

use texod::perceptual::{Allocation, Importance, Rule, Usage};

use crate::arguments::{give_text, output, required, twins};
use crate::lookup::{texod_footprint, texod_footprint3};
use crate::options::{or_default, texod_options};
use crate::status::{created, destroy, status};
use crate::system::{texod_texture, texod_thread};

/// A sample of one picture's lookups. One thread at a time may use it.
pub struct texod_usage(Usage);

/// The caps on one picture's textures. Any number of threads may read one.
pub struct texod_allocation(Allocation);

/// Makes an empty sample.
#[unsafe(no_mangle)]
pub extern "C" fn texod_usage_create() -> Option<Box<texod_usage>> {
    created(|| Ok(texod_usage(Usage::default())))
}

/// Frees a sample. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn texod_usage_destroy(usage: Option<Box<texod_usage>>) {
    destroy(usage);
}

/// Notes a lookup of the final picture, without reading tiles. It stands for so many visible `pixels` around it, and
/// the texture's value is multiplied by `lighting` on its way to them, where 1 is white.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_usage_add(
    usage: Option<&mut texod_usage>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    footprint: *const texod_footprint,
    pixels: f32,
    lighting: f32,
) -> c_int {
    status(|| {
        // SAFETY: the header's contract.
        let (at, texture) = (unsafe { twins(footprint, 1, "the footprint") }?[0], required(texture, "the texture")?);
        required(usage, "the usage")?.0.add(&texture.0, or_default(options), &at, Importance::new(pixels, lighting))
    })
}

/// `texod_usage_add` for an environment.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_usage_add_environment(
    usage: Option<&mut texod_usage>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    footprint: *const texod_footprint3,
    pixels: f32,
    lighting: f32,
) -> c_int {
    status(|| {
        // SAFETY: the header's contract.
        let (at, texture) = (unsafe { twins(footprint, 1, "the footprint") }?[0], required(texture, "the texture")?);
        let importance = Importance::new(pixels, lighting);
        required(usage, "the usage")?.0.add_environment(&texture.0, or_default(options), &at, importance)
    })
}

/// Moves what another sample holds into `usage`, and leaves that other one empty.
#[unsafe(no_mangle)]
pub extern "C" fn texod_usage_merge(usage: Option<&mut texod_usage>, other: Option<&mut texod_usage>) -> c_int {
    status(|| {
        let (usage, other) = (required(usage, "the usage")?, required(other, "the other usage")?);
        usage.0.merge(std::mem::take(&mut other.0));
        Ok(())
    })
}

/// Caps the textures, where that shows least, so that the tiles which the picture wants take at most `bytes`.
#[unsafe(no_mangle)]
pub extern "C" fn texod_allocation_create(
    usage: Option<&texod_usage>,
    thread: Option<&mut texod_thread>,
    bytes: u64,
) -> Option<Box<texod_allocation>> {
    created(|| {
        let (usage, thread) = (required(usage, "the usage")?, required(thread, "the thread")?);
        Ok(texod_allocation(usage.0.allocate(&mut thread.0, bytes, Rule::Perceptual)))
    })
}

/// Frees an allocation. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn texod_allocation_destroy(allocation: Option<Box<texod_allocation>>) {
    destroy(allocation);
}

/// Gives the three `levels` for `texod_options_set_finest_level`. `s` and `t` choose the tile of a UDIM set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_allocation_finest_level(
    allocation: Option<&texod_allocation>,
    texture: Option<&texod_texture>,
    s: f32,
    t: f32,
    levels: *mut u8,
) -> c_int {
    status(|| {
        let level =
            required(allocation, "the allocation")?.0.finest_level_at(&required(texture, "the texture")?.0, [s, t]);
        // SAFETY: the header's contract.
        unsafe { output(levels, 3, "the levels") }?.copy_from_slice(&level);
        Ok(())
    })
}

/// Gives the choices as a text of JSON.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_allocation_json(
    allocation: Option<&texod_allocation>,
    buffer: *mut c_char,
    size: usize,
    length: Option<&mut usize>,
) -> c_int {
    status(|| {
        // SAFETY: the header's contract.
        unsafe { give_text(&required(allocation, "the allocation")?.0.to_json(), buffer, size, length) }
    })
}
