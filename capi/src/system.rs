//! The system, its handles and its threads.

use std::collections::{HashMap, VecDeque};
use std::ffi::{CString, c_char, c_int, c_void};
use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;
use texod::{Context, Message, PrefetchHint, Result, Settings, Texture, TextureSystem};

use crate::arguments::{give_text, optional_text, path, required};
use crate::options::{or_default, texod_options};
use crate::status::{TEXOD_OK, bad_argument, c_text, code_of, created, destroy, guarded, status};

/// Older messages make way once this many are waiting.
const MESSAGES_KEPT: usize = 1000;

/// The cache, shared by all threads.
pub struct texod_system {
    pub(crate) system: TextureSystem,
    /// Boxed, so that a handle's address stays put.
    handles: Mutex<HashMap<PathBuf, Box<texod_texture>>>,
    messages: Arc<Mutex<Messages>>,
}

/// A texture or a UDIM set. It lives as long as its system, and is good on any thread.
pub struct texod_texture(pub(crate) Texture);

/// The state of one thread's lookups. One thread at a time may use it.
pub struct texod_thread(pub(crate) Context);

/// Receives a warning (`status` is `TEXOD_OK`) or a broken texture's one error. Calls come one at a time, on the thread
/// that met the cause, and must not call texod. `text` is good until it returns.
pub type texod_message_callback = Option<unsafe extern "C" fn(user: *mut c_void, status: c_int, text: *const c_char)>;

#[derive(Default)]
struct Messages {
    callback: texod_message_callback,
    user: usize,
    waiting: VecDeque<(c_int, CString)>,
}

impl Messages {
    fn receive(&mut self, message: &Message) {
        let code = if let Message::Error(error) = message { code_of(error) } else { TEXOD_OK };
        self.waiting.drain(..self.waiting.len().saturating_sub(MESSAGES_KEPT - 1));
        self.waiting.push_back((code, c_text(message)));
        self.deliver();
    }

    fn deliver(&mut self) {
        let Some(callback) = self.callback else { return };
        for (code, text) in self.waiting.drain(..) {
            // SAFETY: the caller gave this function with this pointer, and the text outlives the call.
            unsafe { callback(std::ptr::with_exposed_provenance_mut(self.user), code, text.as_ptr()) };
        }
    }
}

impl texod_system {
    pub(crate) fn handle(&self, texture: Texture) -> *mut texod_texture {
        let Ok(_inside) = self.system.hold_forks() else {
            // The table's lock may never open again. The handle's lookups give the reason.
            return Box::into_raw(Box::new(texod_texture(texture)));
        };
        let mut handles = self.handles.lock();
        let handle = handles.entry(texture.name().to_owned()).or_insert_with(|| Box::new(texod_texture(texture)));
        (&raw const **handle).cast_mut()
    }
}

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn texod_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Makes a system, or returns NULL. `settings` is NULL or a list such as "cache_mb=64,max_open_files=32".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_system_create(settings: *const c_char) -> Option<Box<texod_system>> {
    created(|| {
        // SAFETY: the header's contract.
        let mut settings: Settings = unsafe { optional_text(settings, "settings") }?.parse()?;
        let messages = Arc::<Mutex<Messages>>::default();
        let inbox = Arc::clone(&messages);
        settings.on_message = Some(Arc::new(move |message| inbox.lock().receive(message)));
        Ok(texod_system { system: TextureSystem::new(settings), handles: Mutex::default(), messages })
    })
}

/// Frees a system and its handles. Its threads may be destroyed before or after. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn texod_system_destroy(system: Option<Box<texod_system>>) {
    let Some(system) = system else { return };
    let Ok(_inside) = system.system.hold_forks() else { return std::mem::forget(system) };
    system.messages.lock().callback = None;
    destroy(Some(system));
}

/// Sends messages to `callback` from now on, after those that were waiting for one. NULL lets them wait again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_system_on_message(
    system: Option<&texod_system>,
    callback: texod_message_callback,
    user: *mut c_void,
) -> c_int {
    status(|| {
        let system = required(system, "the system")?;
        let _inside = system.system.hold_forks()?;
        let mut messages = system.messages.lock();
        (messages.callback, messages.user) = (callback, user.expose_provenance());
        messages.deliver();
        Ok(())
    })
}

/// Changes the cache's limit. A lower one is reached as each thread makes its next lookups.
#[unsafe(no_mangle)]
pub extern "C" fn texod_system_set_cache_bytes(system: Option<&texod_system>, bytes: usize) -> c_int {
    status(|| required(system, "the system").map(|system| system.system.set_cache_bytes(bytes)))
}

/// Changes the folders, separated as in PATH, in which textures that are opened or refreshed from now on are sought.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_system_set_search_path(system: Option<&texod_system>, folders: *const c_char) -> c_int {
    status(|| {
        // SAFETY: the header's contract.
        let folders = std::env::split_paths(&unsafe { path(folders, "the search path") }?).collect();
        required(system, "the system").map(|system| system.system.set_search_paths(folders))
    })
}

/// Makes the next lookups see files that have changed, appeared or been mended: those of `texture`, or all if it is
/// NULL. Unchanged files keep their tiles, and handles stay good.
#[unsafe(no_mangle)]
pub extern "C" fn texod_system_refresh(system: Option<&texod_system>, texture: Option<&texod_texture>) -> c_int {
    status(|| {
        let system = &required(system, "the system")?.system;
        texture.map_or_else(|| system.refresh(), |texture| system.refresh_texture(&texture.0));
        Ok(())
    })
}

/// Says that a file is this machine's own, such as a shadow map that it has just made, so that a tile server's file of
/// the same name does not stand in for it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_system_keep_local(system: Option<&texod_system>, file: *const c_char) -> c_int {
    status(|| {
        // SAFETY: the header's contract.
        let file = unsafe { path(file, "the file") }?;
        required(system, "the system").map(|system| system.system.keep_local(file))
    })
}

/// Fails with the first error since the last refresh of all textures that came of the network or its settings, and not
/// of a file. A render that meets one is best given up. It is cheap enough to ask between buckets.
#[unsafe(no_mangle)]
pub extern "C" fn texod_system_network_failure(system: Option<&texod_system>) -> c_int {
    status(|| required(system, "the system")?.system.network_failure().map_or(Ok(()), Err))
}

/// Statistics as a report, with the busiest textures.
pub const TEXOD_STATISTICS_TEXT: c_int = 0;
/// Statistics as a report, with every texture.
pub const TEXOD_STATISTICS_FULL_TEXT: c_int = 1;
/// Statistics as one JSON object, with every texture.
pub const TEXOD_STATISTICS_JSON: c_int = 2;

/// Gives the statistics as a text in a `TEXOD_STATISTICS_` form.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_system_statistics(
    system: Option<&texod_system>,
    form: c_int,
    buffer: *mut c_char,
    size: usize,
    length: Option<&mut usize>,
) -> c_int {
    status(|| {
        let statistics = required(system, "the system")?.system.statistics();
        let text = match form {
            TEXOD_STATISTICS_TEXT => format!("{statistics}"),
            TEXOD_STATISTICS_FULL_TEXT => format!("{statistics:#}"),
            TEXOD_STATISTICS_JSON => statistics.to_json(),
            _ => return Err(bad_argument(format_args!("no form of statistics is {form}"))),
        };
        // SAFETY: the header's contract.
        unsafe { give_text(&text, buffer, size, length) }
    })
}

unsafe fn handle_by(
    system: Option<&texod_system>,
    name: *const c_char,
    get: impl FnOnce(&TextureSystem, PathBuf) -> Result<Texture>,
) -> *mut texod_texture {
    let handle = || {
        let system = required(system, "the system")?;
        // SAFETY: the header's contract.
        Ok(system.handle(get(&system.system, unsafe { path(name, "the name") }?)?))
    };
    guarded(handle).unwrap_or(std::ptr::null_mut())
}

/// Opens a texture, an image or a UDIM pattern now, and returns its handle, or NULL if it is missing or broken.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_texture_open(system: Option<&texod_system>, name: *const c_char) -> *mut texod_texture {
    // SAFETY: the header's contract.
    unsafe { handle_by(system, name, TextureSystem::open) }
}

/// The handle of a texture that its first lookup will open. If it is missing, lookups give the missing colour.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_texture_handle(
    system: Option<&texod_system>,
    name: *const c_char,
) -> *mut texod_texture {
    // SAFETY: the header's contract.
    unsafe { handle_by(system, name, |system, name| Ok(system.texture(name))) }
}

/// A rectangle of a texture, and the widths of the footprints that will be looked up in it.
#[repr(C)]
pub struct texod_prefetch_hint {
    s_from: f32,
    t_from: f32,
    s_to: f32,
    t_to: f32,
    s_width: f32,
    t_width: f32,
}

/// Reads tiles in the background that lookups with these options are about to need.
#[unsafe(no_mangle)]
pub extern "C" fn texod_prefetch(
    system: Option<&texod_system>,
    texture: Option<&texod_texture>,
    options: Option<&texod_options>,
    hint: Option<&texod_prefetch_hint>,
) -> c_int {
    status(|| {
        let &texod_prefetch_hint { s_from, t_from, s_to, t_to, s_width, t_width } = required(hint, "the hint")?;
        let hint = PrefetchHint { from: [s_from, t_from], to: [s_to, t_to], widths: [s_width, t_width] };
        required(system, "the system")?.system.prefetch(
            &required(texture, "the texture")?.0,
            or_default(options),
            hint,
        );
        Ok(())
    })
}

/// Makes the state for one thread's lookups, or returns NULL. Keep it: it holds the thread's recent tiles.
#[unsafe(no_mangle)]
pub extern "C" fn texod_thread_create(system: Option<&texod_system>) -> Option<Box<texod_thread>> {
    created(|| Ok(texod_thread(required(system, "the system")?.system.context())))
}

/// Frees a thread's state. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn texod_thread_destroy(thread: Option<Box<texod_thread>>) {
    destroy(thread);
}
