//! Lookups that never wait.

use std::ffi::{c_char, c_int};
use std::num::NonZeroU64;
use std::time::Duration;

use texod::stream::{Answer, Stream, StreamContext, Want};
use texod::{Footprint, Footprint3, Options, Result, Texture};

use crate::arguments::{Twin, optional_text, required, text, twin, twins};
use crate::lookup::{Batch, Call, texod_footprint, texod_footprint3, texod_volume_footprint};
use crate::options::texod_options;
use crate::status::{TEXOD_OK, bad_argument, created, destroy, guarded, status};
use crate::system::{texod_system, texod_texture};

/// No error: some results of a `texod_stream_` lookup stand in for now, or `texod_stream_wait` left work undone.
pub const TEXOD_COARSE: c_int = -1;

/// The requests of lookups that never wait, and the background threads that serve them. It is good on any thread.
pub struct texod_stream(Stream);

/// The state of one thread's lookups in a stream. One thread at a time may use it.
pub struct texod_stream_thread(StreamContext);

/// What one coarse lookup lacked. It may be copied, and kept until its frame ends.
#[repr(C)]
pub struct texod_want {
    /// Names the tile, for texod alone.
    request: [u32; 2],
    /// How far the member that answered is from the wanted one, in halvings along all axes together: 2 for the next
    /// level of a pyramid, and 64 for a texture that is not open yet.
    distance: u32,
    /// The index of its footprint in the batch.
    footprint: usize,
}

twin!(texod_want, Want);

/// Starts a stream into a system's cache, or returns NULL. `settings` is NULL or a list such as
/// "bandwidth_mb=1,threads=4".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_stream_create(
    system: Option<&texod_system>,
    settings: *const c_char,
) -> Option<Box<texod_stream>> {
    created(|| {
        // SAFETY: the header's contract.
        let settings = unsafe { optional_text(settings, "settings") }?.parse()?;
        Stream::new(&required(system, "the system")?.system, settings).map(texod_stream)
    })
}

/// Frees a stream, once the reads in flight have ended. Its system and its threads may be destroyed before or after.
/// NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn texod_stream_destroy(stream: Option<Box<texod_stream>>) {
    destroy(stream);
}

/// Ranks what was wanted since the last call, and drops the queued requests that were not wanted again.
#[unsafe(no_mangle)]
pub extern "C" fn texod_stream_end_frame(stream: Option<&texod_stream>) -> c_int {
    status(|| required(stream, "the stream").map(|stream| stream.0.end_frame()))
}

/// Waits until nothing is queued or in flight, and returns `TEXOD_OK`; or for so long, and returns `TEXOD_COARSE`.
#[unsafe(no_mangle)]
pub extern "C" fn texod_stream_wait(stream: Option<&texod_stream>, milliseconds: u32) -> c_int {
    let is_idle = guarded(|| Ok(required(stream, "the stream")?.0.wait(Duration::from_millis(milliseconds.into()))));
    is_idle.map_or_else(|code| code, |is_idle| if is_idle { TEXOD_OK } else { TEXOD_COARSE })
}

/// Serves the queue on this thread until about so many bytes are read or it is empty. A stream with "threads=0"
/// fetches only through this.
#[unsafe(no_mangle)]
pub extern "C" fn texod_stream_fetch(stream: Option<&texod_stream>, bytes: u64) -> c_int {
    status(|| required(stream, "the stream").map(|stream| stream.0.fetch(bytes)))
}

/// Limits the bytes that the stream reads in a second; 0 is no limit.
#[unsafe(no_mangle)]
pub extern "C" fn texod_stream_set_bandwidth(stream: Option<&texod_stream>, bytes_per_second: u64) -> c_int {
    status(|| required(stream, "the stream").map(|stream| stream.0.set_bandwidth(NonZeroU64::new(bytes_per_second))))
}

/// Gives one of the stream's counts: "frames", "queued", "in_flight", "postponed", "dropped", "textures_opened",
/// "tiles_read", "tiles_remade", "failures" or "bytes_read"; or "arrivals", which grows whenever drawing again may
/// sharpen the picture.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_stream_count(
    stream: Option<&texod_stream>,
    name: *const c_char,
    count: Option<&mut u64>,
) -> c_int {
    status(|| {
        let status = required(stream, "the stream")?.0.status();
        // SAFETY: the header's contract.
        *required(count, "count")? = match unsafe { text(name, "the name") }? {
            "frames" => status.frames,
            "queued" => status.queued as u64,
            "in_flight" => status.in_flight as u64,
            "postponed" => status.postponed as u64,
            "dropped" => status.dropped,
            "textures_opened" => status.textures_opened,
            "tiles_read" => status.tiles_read,
            "tiles_remade" => status.tiles_remade,
            "failures" => status.failures,
            "bytes_read" => status.bytes_read,
            "arrivals" => status.arrivals(),
            name => return Err(bad_argument(format_args!("a stream has no count {name:?}"))),
        };
        Ok(())
    })
}

/// Makes the state for one thread's lookups in a stream, or returns NULL.
#[unsafe(no_mangle)]
pub extern "C" fn texod_stream_thread_create(stream: Option<&texod_stream>) -> Option<Box<texod_stream_thread>> {
    created(|| Ok(texod_stream_thread(required(stream, "the stream")?.0.context())))
}

/// Frees a thread's state. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn texod_stream_thread_destroy(thread: Option<Box<texod_stream_thread>>) {
    destroy(thread);
}

/// Sets how many visible pixels each of the thread's lookups stands for; at first, 1. A renderer that shades before it
/// hides sets 0, keeps the wants, and gives those that turn out to be seen to `texod_stream_count_visible`.
#[unsafe(no_mangle)]
pub extern "C" fn texod_stream_set_pixels_per_lookup(thread: Option<&mut texod_stream_thread>, pixels: f32) -> c_int {
    status(|| required(thread, "the thread").map(|thread| thread.0.set_pixels_per_lookup(pixels)))
}

/// Makes the thread's lookups wait for their tiles, and for the stream's bandwidth, so that all are exact.
#[unsafe(no_mangle)]
pub extern "C" fn texod_stream_set_waiting(thread: Option<&mut texod_stream_thread>, on: c_int) -> c_int {
    status(|| required(thread, "the thread").map(|thread| thread.0.set_waiting(on != 0)))
}

/// One want for each footprint of the thread's last lookup that got a coarse answer, in their order. They are good
/// until its next lookup. NULL on failure, with a `count` of 0.
#[unsafe(no_mangle)]
pub extern "C" fn texod_stream_wants(
    thread: Option<&texod_stream_thread>,
    count: Option<&mut usize>,
) -> *const texod_want {
    let wants = || {
        let count = required(count, "count")?;
        *count = 0;
        let wants = required(thread, "the thread")?.0.wants();
        *count = wants.len();
        Ok(wants.as_ptr().cast())
    };
    guarded(wants).unwrap_or(std::ptr::null())
}

/// Counts so many more visible pixels for each of `count` wants, which are copies of those of any of the stream's
/// threads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_stream_count_visible(
    thread: Option<&mut texod_stream_thread>,
    wants: *const texod_want,
    count: usize,
    pixels: f32,
) -> c_int {
    status(|| {
        // SAFETY: the header's contract.
        let wants = unsafe { twins(wants, count, "wants") }?;
        required(thread, "the thread").map(|thread| thread.0.count_visible(wants, pixels))
    })
}

type Lookups<F> = fn(&mut StreamContext, &Texture, &Options, &[F], usize, &mut [f32]) -> Result<Answer>;

unsafe fn answer<C: Twin>(call: Call<texod_stream_thread>, batch: Batch<C>, lookups: Lookups<C::Own>) -> c_int {
    let call = Call(call.0.map(|thread| &mut thread.0), call.1, call.2);
    let mut answer = Answer::Exact;
    let keep_answer = |context: &mut _, texture: &_, options: &_, all: &[C::Own], values, out: &mut [f32]| {
        lookups(context, texture, options, all, values, out).map(|own| answer = own)
    };
    // SAFETY: the caller's contract is the same.
    let code = unsafe { call.run(batch, keep_answer) };
    if answer == Answer::Coarse { TEXOD_COARSE } else { code }
}

/// `texod_lookup_batch` that never waits. It returns `TEXOD_OK` if all the results are exact, and `TEXOD_COARSE` if
/// some are from a coarser member, the mean or the placeholder. Take handles with `texod_texture_handle`, which leaves
/// the opening to the stream.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_stream_lookup(
    thread: Option<&mut texod_stream_thread>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    footprints: *const texod_footprint,
    count: usize,
    channels: c_int,
    out: *mut f32,
) -> c_int {
    let batch = Batch(footprints, count, channels, out);
    // SAFETY: the header's contract.
    unsafe { answer(Call(thread, texture, options), batch, StreamContext::texture_batch) }
}

/// `texod_lookup_derivatives` that never waits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_stream_lookup_derivatives(
    thread: Option<&mut texod_stream_thread>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    footprints: *const texod_footprint,
    count: usize,
    channels: c_int,
    out: *mut f32,
) -> c_int {
    let lookups: Lookups<Footprint> = |context, texture, options, all, values, out| {
        context.texture_with_derivatives(texture, options, all, values / 3, out)
    };
    // SAFETY: the header's contract.
    unsafe {
        answer(Call(thread, texture, options), Batch(footprints, count, channels.saturating_mul(3), out), lookups)
    }
}

/// `texod_environment` that never waits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_stream_environment(
    thread: Option<&mut texod_stream_thread>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    footprints: *const texod_footprint3,
    count: usize,
    channels: c_int,
    out: *mut f32,
) -> c_int {
    let batch = Batch(footprints, count, channels, out);
    // SAFETY: the header's contract.
    unsafe { answer(Call(thread, texture, options), batch, StreamContext::environment_batch) }
}

/// `texod_shadow` that never waits. A footprint whose depths are absent is lit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_stream_shadow(
    thread: Option<&mut texod_stream_thread>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    footprints: *const texod_footprint3,
    count: usize,
    out: *mut f32,
) -> c_int {
    let lookups: Lookups<Footprint3> =
        |context, map, options, all, _, out| context.shadow_batch(map, options, all, out);
    // SAFETY: the header's contract.
    unsafe { answer(Call(thread, texture, options), Batch(footprints, count, 1, out), lookups) }
}

/// `texod_lookup_3d` that never waits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_stream_lookup_3d(
    thread: Option<&mut texod_stream_thread>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    footprints: *const texod_volume_footprint,
    count: usize,
    channels: c_int,
    out: *mut f32,
) -> c_int {
    let batch = Batch(footprints, count, channels, out);
    // SAFETY: the header's contract.
    unsafe { answer(Call(thread, texture, options), batch, StreamContext::texture3d_batch) }
}
