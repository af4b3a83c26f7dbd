//! Samplers, and the calls that look up several textures.

use std::ffi::c_int;

use smallvec::SmallVec;
use texod::{Context, Request, Result, Sampler};

use crate::arguments::{Twin, count_of, input, output, required, twins};
use crate::lookup::{Batch, texod_footprint, texod_footprint3};
use crate::options::{or_default, texod_options};
use crate::status::{created, destroy, status};
use crate::system::{texod_texture, texod_thread};

/// A texture and its options, resolved once. Any number of threads may use one.
pub struct texod_sampler(Sampler);

/// One texture's part in `texod_lookup_many` or `texod_lookup_mixed`. `options` may be NULL.
#[repr(C)]
pub struct texod_request {
    texture: *const texod_texture,
    options: *const texod_options,
    channels: c_int,
}

/// Makes a sampler with a copy of `options`, or returns NULL. It opens no file, and follows its texture through a refresh.
#[unsafe(no_mangle)]
pub extern "C" fn texod_sampler_create(
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
) -> Option<Box<texod_sampler>> {
    created(|| {
        Ok(texod_sampler(Sampler::new(required(texture, "the texture")?.0.clone(), or_default(options).clone())))
    })
}

/// Frees a sampler, before or after its system. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn texod_sampler_destroy(sampler: Option<Box<texod_sampler>>) {
    destroy(sampler);
}

#[inline(always)]
unsafe fn sample<C: Twin>(
    thread: Option<&mut texod_thread>,
    sampler: Option<&texod_sampler>,
    batch: Batch<C>,
    lookups: impl FnOnce(&mut Context, &Sampler, &[C::Own], usize, &mut [f32]) -> Result<()>,
) -> c_int {
    status(|| {
        let (thread, sampler) = (required(thread, "the thread")?, required(sampler, "the sampler")?);
        // SAFETY: the header's contract.
        let (footprints, values, out) = unsafe { batch.slices() }?;
        lookups(&mut thread.0, &sampler.0, footprints, values, out)
    })
}

/// `texod_lookup_batch` through a sampler. With a `count` of 1 it is `texod_lookup`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_sample(
    thread: Option<&mut texod_thread>,
    sampler: Option<&texod_sampler>,
    footprints: *const texod_footprint,
    count: usize,
    channels: c_int,
    out: *mut f32,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe { sample(thread, sampler, Batch(footprints, count, channels, out), Context::sample_batch) }
}

/// `texod_lookup_derivatives` through a sampler.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_sample_derivatives(
    thread: Option<&mut texod_thread>,
    sampler: Option<&texod_sampler>,
    footprints: *const texod_footprint,
    count: usize,
    channels: c_int,
    out: *mut f32,
) -> c_int {
    let batch = Batch(footprints, count, channels.saturating_mul(3), out);
    // SAFETY: the header's contract.
    unsafe {
        sample(thread, sampler, batch, |context, sampler, all, values, out| {
            context.sample_with_derivatives(sampler, all, values / 3, out)
        })
    }
}

/// `texod_environment` through a sampler.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_sample_environment(
    thread: Option<&mut texod_thread>,
    sampler: Option<&texod_sampler>,
    footprints: *const texod_footprint3,
    count: usize,
    channels: c_int,
    out: *mut f32,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe { sample(thread, sampler, Batch(footprints, count, channels, out), Context::sample_environment) }
}

/// Calls `lookups` with the library's own requests, and the room for all their results.
#[inline(always)]
unsafe fn with_requests(
    thread: Option<&mut texod_thread>,
    (requests, count): (*const texod_request, usize),
    out: *mut f32,
    lookups: impl FnOnce(&mut Context, &[Request], &mut [f32]) -> Result<()>,
) -> c_int {
    status(|| {
        let (mut own, mut values) = (SmallVec::<[_; 16]>::new(), 0usize);
        // SAFETY: the header's contract.
        for request in unsafe { input(requests, count, "requests") }? {
            // SAFETY: the header's contract.
            let (texture, options) = unsafe { (request.texture.as_ref(), request.options.as_ref()) };
            let channels = count_of(request.channels, "channels")?;
            own.push(Request { texture: &required(texture, "the texture")?.0, options: or_default(options), channels });
            values = values.saturating_add(channels);
        }
        // SAFETY: the header's contract.
        lookups(&mut required(thread, "the thread")?.0, &own, unsafe { output(out, values, "out") }?)
    })
}

/// Filters several textures at one footprint, as a material does. `out` takes their results one after another, which
/// are those of single calls, bit for bit. If one fails the others still get theirs, and the first failure is returned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_lookup_many(
    thread: Option<&mut texod_thread>,
    requests: *const texod_request,
    count: usize,
    footprint: *const texod_footprint,
    out: *mut f32,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        with_requests(thread, (requests, count), out, |context, requests, out| {
            context.texture_many(requests, &twins(footprint, 1, "the footprint")?[0], out)
        })
    }
}

/// `texod_lookup_many` with a footprint of its own for each request: a batch over mixed textures.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_lookup_mixed(
    thread: Option<&mut texod_thread>,
    requests: *const texod_request,
    count: usize,
    footprints: *const texod_footprint,
    out: *mut f32,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        with_requests(thread, (requests, count), out, |context, requests, out| {
            context.texture_mixed(requests, twins(footprints, count, "the footprint")?, out)
        })
    }
}
