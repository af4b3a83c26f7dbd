//! A texture's handle, which outlives the versions of its file and their failures.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use super::{Shared, TextureStatistics};
use crate::cache::{Failure, Reads};
use crate::error::without_secrets;
use crate::host::{Birth, Inside};
use crate::mapping::{Image, UdimSet};
use crate::{Error, Message, Result, TextureInfo};

/// A texture or a UDIM set, by name. Cheap to clone, and good for any thread.
#[derive(Clone)]
pub struct Texture(Arc<Entry>);

/// The slot of a texture that no context has looked up.
const NO_SLOT: u32 = u32::MAX;

struct Entry {
    /// The address of what is open, or 0. This and the slot are all that a lookup reads here.
    current: AtomicUsize,
    /// Where each context keeps what is open. Slots are given out on the first lookup, so their tables stay dense.
    slot: AtomicU32,
    /// Its number among the system's handles.
    serial: u32,
    /// Those that contexts no longer count themselves.
    lookups: AtomicU64,
    name: PathBuf,
    system: Weak<Shared>,
    birth: Birth,
    reported: AtomicBool,
    /// Held while what is open may change, which can take I/O. It is taken before `state`, which never waits for any.
    changing: Mutex<()>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    opened: Option<Opened>,
    /// Why opening failed, or the first failure of a lookup since.
    failure: Option<Failure>,
    /// What earlier versions read.
    past_reads: Reads,
    past_bytes_read: u64,
}

#[derive(Clone)]
pub(crate) enum Opened {
    Image(Arc<Image>),
    Set(Arc<UdimSet<Texture>>),
}

impl Opened {
    #[inline(always)]
    fn address(&self) -> usize {
        match self {
            Self::Image(image) => Arc::as_ptr(image).addr(),
            Self::Set(set) => Arc::as_ptr(set).addr(),
        }
    }
}

impl Texture {
    pub(super) fn new(name: PathBuf, serial: u32, system: Weak<Shared>) -> Self {
        Self(Arc::new(Entry {
            current: AtomicUsize::new(0),
            slot: AtomicU32::new(NO_SLOT),
            serial,
            lookups: AtomicU64::new(0),
            name,
            birth: system.upgrade().map_or_else(Birth::now, |system| system.birth),
            system,
            reported: AtomicBool::new(false),
            changing: Mutex::default(),
            state: Mutex::default(),
        }))
    }

    /// The name that it was asked for by.
    pub fn name(&self) -> &Path {
        &self.0.name
    }

    /// Its description, or for a UDIM set that of its first tile. Opens it if need be.
    pub fn info(&self) -> Result<Arc<TextureInfo>> {
        match self.opened()? {
            Opened::Image(image) => Ok(Arc::clone(&image.texture.info)),
            Opened::Set(set) => set.tiles().first().ok_or_else(|| Error::invalid("an empty set"))?.1.info(),
        }
    }

    /// The column and row of each tile of a UDIM set, with its texture, row by row. An ordinary texture has none.
    pub fn udim_tiles(&self) -> Result<Vec<([u32; 2], Texture)>> {
        Ok(if let Opened::Set(set) = self.opened()? { set.tiles().to_vec() } else { Vec::new() })
    }

    /// Whether it is open, so that [`Self::info`] of an image and [`Self::udim_tiles`] take no I/O.
    pub fn is_open(&self) -> bool {
        self.0.current.load(Relaxed) != 0
    }

    pub(crate) fn serial(&self) -> u32 {
        self.0.serial
    }

    /// The image under a footprint, and the footprint there. `None` in a hole of a UDIM set.
    pub(crate) fn image_at(&self, at: &crate::Footprint) -> Result<Option<(Texture, crate::Footprint)>> {
        Ok(match self.opened()? {
            Opened::Image(_) => Some((self.clone(), *at)),
            Opened::Set(set) => set.locate(at).map(|(tile, at)| (tile.clone(), at)),
        })
    }

    /// Tells it from every other handle that is alive.
    pub(super) fn identity(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    /// Whether this is what it has open just now.
    #[inline(always)]
    pub(crate) fn has_open(&self, opened: &Opened) -> bool {
        self.0.current.load(Relaxed) == opened.address()
    }

    /// It is past the end of every table until [`Self::take_slot`] is called.
    #[inline(always)]
    pub(crate) fn slot(&self) -> usize {
        self.0.slot.load(Relaxed) as usize
    }

    pub(crate) fn take_slot(&self) -> usize {
        if self.slot() == NO_SLOT as usize {
            let slot = self.0.system.upgrade().map_or(0, |system| system.slots.fetch_add(1, Relaxed));
            self.0.slot.compare_exchange(NO_SLOT, slot, Relaxed, Relaxed).ok();
        }
        self.slot()
    }

    pub(crate) fn add_lookups(&self, lookups: u64) {
        self.0.lookups.fetch_add(lookups, Relaxed);
    }

    fn hold_forks(&self) -> Result<Inside> {
        self.0.birth.enter().map_err(|error| error.in_file(self.name()))
    }

    /// Threads that want the same texture wait while one opens it.
    pub(crate) fn opened(&self) -> Result<Opened> {
        if let Some(Ok(opened)) = self.opened_already() {
            return Ok(opened);
        }
        let _inside = self.hold_forks()?;
        let _changing = self.0.changing.lock();
        let state = self.0.state.lock();
        if let Some(opened) = &state.opened {
            return Ok(opened.clone());
        }
        state.failure.as_ref().map_or(Ok(()), Failure::still_stands)?;
        drop(state);
        let system = self.0.system.upgrade().ok_or_else(|| Error::invalid("its texture system is gone"));
        let opened = system.and_then(|system| system.open(self.name())).map_err(|error| error.in_file(self.name()));
        let mut state = self.0.state.lock();
        match &opened {
            Ok(opened) => self.replace(&mut state, Some(opened.clone())),
            Err(error) => state.failure = Some(Failure::after(state.failure.as_ref(), error.clone())),
        }
        opened
    }

    /// What the last opening gave, if one has ended. It never waits.
    pub(crate) fn opened_already(&self) -> Option<Result<Opened>> {
        let _inside = match self.hold_forks() {
            Ok(inside) => inside,
            Err(error) => return Some(Err(error)),
        };
        let state = self.0.state.lock();
        state.opened.clone().map(Ok).or_else(|| state.failure.as_ref().map(|failure| Err(failure.error.clone())))
    }

    /// The image, if one is open.
    pub(crate) fn open_image(&self) -> Option<Arc<Image>> {
        let _inside = self.hold_forks().ok()?;
        if let Some(Opened::Image(image)) = &self.0.state.lock().opened { Some(Arc::clone(image)) } else { None }
    }

    pub(super) fn set_opened(&self, opened: Opened) {
        let _changing = self.0.changing.lock();
        self.replace(&mut self.0.state.lock(), Some(opened));
    }

    /// Makes the next lookup seek the name afresh.
    pub(super) fn close(&self) {
        let _changing = self.0.changing.lock();
        self.replace(&mut self.0.state.lock(), None);
    }

    fn replace(&self, state: &mut State, opened: Option<Opened>) {
        self.0.current.store(opened.as_ref().map_or(0, Opened::address), Relaxed);
        if let Some(Opened::Image(old)) = std::mem::replace(&mut state.opened, opened) {
            state.past_reads.merge(&old.texture.reads());
            state.past_bytes_read += old.texture.bytes_read();
        }
        self.forget_failure(state);
    }

    fn forget_failure(&self, state: &mut State) {
        state.failure = None;
        self.0.reported.store(false, Relaxed);
    }

    /// Forgets a failure, and closes what may have changed. Returns whether a file had.
    pub(super) fn refresh(&self, system: &Shared) -> bool {
        let _changing = self.0.changing.lock();
        let changed = match self.open_image() {
            Some(image) => match image.texture.source.files.first() {
                Some(file) if !file.is_current() || system.locate(self.name()) != file.path() => true,
                None if !image.texture.source.reader.is_current() => true,
                _ => {
                    self.forget_failure(&mut self.0.state.lock());
                    return false;
                }
            },
            None => false,
        };
        self.replace(&mut self.0.state.lock(), None);
        changed
    }

    /// Sends the texture's one message.
    #[cold]
    pub(crate) fn report(&self, error: &Error) {
        if !self.0.reported.load(Relaxed) && !self.0.reported.swap(true, Relaxed) {
            let Ok(_inside) = self.hold_forks() else { return };
            self.0.state.lock().failure.get_or_insert_with(|| Failure::after(None, error.clone()));
            self.0.system.upgrade().inspect(|system| (system.on_message)(&Message::Error(error.clone())));
        }
    }

    /// `None` for a UDIM set, whose tiles have their own.
    pub(super) fn statistics(&self, lookups_in_contexts: u64) -> Option<TextureStatistics> {
        let state = self.0.state.lock();
        let (mut reads, mut read, mut on_disk) = (state.past_reads.clone(), state.past_bytes_read, 0);
        match &state.opened {
            Some(Opened::Set(_)) => return None,
            Some(Opened::Image(image)) => {
                reads.merge(&image.texture.reads());
                read += image.texture.bytes_read();
                let source = &image.texture.source;
                on_disk = source.files.last().map_or_else(|| source.reader.stored_bytes(), |file| file.len());
            }
            None => {}
        }
        Some(TextureStatistics {
            name: without_secrets(self.name()),
            error: state.failure.as_ref().map(|failure| failure.error.clone()),
            lookups: self.0.lookups.load(Relaxed) + lookups_in_contexts,
            tile_faults: reads.members.iter().map(|&(_, tiles)| tiles).sum(),
            bytes_read: read,
            bytes_on_disk: on_disk,
            texel_bytes_read: reads.texel_bytes,
            texel_bytes_reread: reads.texel_bytes_again,
            members: reads.members,
        })
    }
}

/// Handles are equal when they come from one name in one system.
impl PartialEq for Texture {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Texture {}

impl fmt::Debug for Texture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Texture").field(&without_secrets(self.name())).finish()
    }
}
