//! The lookups.

use std::ffi::c_int;

use texod::{Context, Footprint, Footprint3, Options, Result, Texture, VolumeFootprint};

use crate::arguments::{Twin, count_of, output, required, twin, twins};
use crate::options::{or_default, texod_options};
use crate::status::status;
use crate::system::{texod_texture, texod_thread};

/// A position in texture space, where the image spans 0 to 1 and t = 0 is its top row, and its change for each pixel.
#[repr(C)]
pub struct texod_footprint {
    s: f32,
    t: f32,
    dsdx: f32,
    dtdx: f32,
    dsdy: f32,
    dtdy: f32,
}

/// A vector and its change for each pixel: a direction of any length for an environment, a point for a shadow map.
#[repr(C)]
pub struct texod_footprint3 {
    p: [f32; 3],
    dpdx: [f32; 3],
    dpdy: [f32; 3],
}

/// A position in a volume, which spans 0 to 1 on each axis, and the three edges of the cell to filter over.
#[repr(C)]
pub struct texod_volume_footprint {
    p: [f32; 3],
    dpdx: [f32; 3],
    dpdy: [f32; 3],
    dpdz: [f32; 3],
}

/// A texel's column, row and layer, which wrap.
#[repr(C)]
pub struct texod_texel {
    x: i32,
    y: i32,
    z: i32,
}

twin!(texod_footprint, Footprint, s, t, dsdx, dtdx, dsdy, dtdy);
twin!(texod_footprint3, Footprint3, p, dpdx, dpdy);
twin!(texod_volume_footprint, VolumeFootprint, p, dpdx, dpdy, dpdz);
twin!(texod_texel, [i32; 3]);

/// What every lookup is called with.
pub(crate) struct Call<'a, T>(pub Option<&'a mut T>, pub Option<&'a texod_texture>, pub Option<&'a texod_options>);

/// A batch as C gives it: footprints, their count, the values for each, and where those go.
pub(crate) struct Batch<C>(pub *const C, pub usize, pub c_int, pub *mut f32);

/// The footprints, the number of values for each, and the room for those.
type Slices<'a, F> = (&'a [F], usize, &'a mut [f32]);

impl<C: Twin> Batch<C> {
    #[inline(always)]
    pub(crate) unsafe fn slices<'a>(self) -> Result<Slices<'a, C::Own>> {
        let Self(footprints, count, values, out) = self;
        let values = count_of(values, "channels")?;
        // SAFETY: the header's contract.
        unsafe {
            Ok((twins(footprints, count, "the footprint")?, values, output(out, count.saturating_mul(values), "out")?))
        }
    }
}

impl<T> Call<'_, T> {
    #[inline(always)]
    pub(crate) unsafe fn run<C: Twin>(
        self,
        batch: Batch<C>,
        lookups: impl FnOnce(&mut T, &Texture, &Options, &[C::Own], usize, &mut [f32]) -> Result<()>,
    ) -> c_int {
        status(|| {
            let (thread, texture) = (required(self.0, "the thread")?, required(self.1, "the texture")?);
            // SAFETY: the header's contract.
            let (footprints, values, out) = unsafe { batch.slices() }?;
            lookups(thread, &texture.0, or_default(self.2), footprints, values, out)
        })
    }
}

#[inline(always)]
fn call<'a>(
    thread: Option<&'a mut texod_thread>,
    texture: Option<&'a texod_texture>,
    options: Option<&'a texod_options>,
) -> Call<'a, Context> {
    Call(thread.map(|thread| &mut thread.0), texture, options)
}

/// The batch of a call that takes no footprint.
fn only_results(channels: c_int, out: *mut f32) -> Batch<texod_texel> {
    const UNUSED: &texod_texel = &texod_texel { x: 0, y: 0, z: 0 };
    Batch(UNUSED, 1, channels, out)
}

/// Filters an image or a UDIM set into `channels` floats. In a set, a position without a tile gives the missing
/// colour and `TEXOD_OK`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_lookup(
    thread: Option<&mut texod_thread>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    footprint: *const texod_footprint,
    channels: c_int,
    out: *mut f32,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        call(thread, texture, options)
            .run(Batch(footprint, 1, channels, out), |context, texture, options, at, _, out| {
                context.texture(texture, options, &at[0], out)
            })
    }
}

/// `texod_lookup` for `count` footprints, which are set up together and prefetched. `out` takes `channels` floats
/// for each, interleaved. The results are those of single calls, bit for bit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_lookup_batch(
    thread: Option<&mut texod_thread>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    footprints: *const texod_footprint,
    count: usize,
    channels: c_int,
    out: *mut f32,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe { call(thread, texture, options).run(Batch(footprints, count, channels, out), Context::texture_batch) }
}

/// `texod_lookup_batch` with the slopes for bump mapping. For each footprint `out` takes `channels` values, then their
/// derivatives by s, then those by t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_lookup_derivatives(
    thread: Option<&mut texod_thread>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    footprints: *const texod_footprint,
    count: usize,
    channels: c_int,
    out: *mut f32,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        call(thread, texture, options).run(
            Batch(footprints, count, channels.saturating_mul(3), out),
            |context, texture, options, all, values, out| {
                context.texture_with_derivatives(texture, options, all, values / 3, out)
            },
        )
    }
}

/// Filters a 1D texture, or the middle row of any image, over `width` at `s`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_lookup_1d(
    thread: Option<&mut texod_thread>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    s: f32,
    width: f32,
    channels: c_int,
    out: *mut f32,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        call(thread, texture, options).run(only_results(channels, out), |context, texture, options, _, _, out| {
            context.texture1d(texture, options, s, width, out)
        })
    }
}

/// Filters an environment in `count` directions. A cube map is looked up as one, and any other image as a lat-long map.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_environment(
    thread: Option<&mut texod_thread>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    footprints: *const texod_footprint3,
    count: usize,
    channels: c_int,
    out: *mut f32,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe { call(thread, texture, options).run(Batch(footprints, count, channels, out), Context::environment_batch) }
}

/// Gives one float for each of `count` footprints in world space: how much of it is in shadow, from 0 to 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_shadow(
    thread: Option<&mut texod_thread>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    footprints: *const texod_footprint3,
    count: usize,
    out: *mut f32,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        call(thread, texture, options)
            .run(Batch(footprints, count, 1, out), |context, texture, options, all, _, out| {
                context.shadow_batch(texture, options, all, out)
            })
    }
}

/// Filters a volume at `count` positions.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_lookup_3d(
    thread: Option<&mut texod_thread>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    footprints: *const texod_volume_footprint,
    count: usize,
    channels: c_int,
    out: *mut f32,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe { call(thread, texture, options).run(Batch(footprints, count, channels, out), Context::texture3d_batch) }
}

/// Reads `count` unfiltered texels, linear and premultiplied, from the member with this index; 0 is the source.
#[allow(clippy::too_many_arguments, reason = "it reads as the other lookups do")]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_texels(
    thread: Option<&mut texod_thread>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    member: u32,
    texels: *const texod_texel,
    count: usize,
    channels: c_int,
    out: *mut f32,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        call(thread, texture, options)
            .run(Batch(texels, count, channels, out), |context, texture, options, all, _, out| {
                context.texels(texture, options, member as usize, all, out)
            })
    }
}

/// Gives the mean of each channel.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_average(
    thread: Option<&mut texod_thread>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    channels: c_int,
    out: *mut f32,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        call(thread, texture, options).run(only_results(channels, out), |context, texture, options, _, _, out| {
            context.average(texture, options, out)
        })
    }
}
