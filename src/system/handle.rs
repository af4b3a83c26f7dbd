//! A texture's handle, which outlives the versions of its file and their failures.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use super::udim::UdimSet;
use super::{Shared, TextureStatistics};
use crate::cache::{Failure, Reads};
use crate::error::without_secrets;
use crate::filter::TextureFilter;
use crate::source::SourceId;
use crate::{Error, Message, Result, TextureInfo};

/// A texture or a UDIM set, by name. Cheap to clone, and good for any thread.
#[derive(Clone)]
pub struct Texture(pub(super) Arc<Entry>);

pub(super) struct Entry {
    /// The id of what is open, which is all that a lookup reads here.
    current: AtomicU32,
    /// The same for every version.
    pub serial: SourceId,
    /// Those that contexts no longer count themselves.
    pub lookups: AtomicU64,
    name: PathBuf,
    system: Weak<Shared>,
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
    Image(Arc<TextureFilter>),
    Set(SourceId, Arc<UdimSet>),
}

impl Texture {
    pub(super) fn new(name: PathBuf, system: Weak<Shared>) -> Self {
        Self(Arc::new(Entry {
            current: AtomicU32::new(SourceId::NONE.0),
            serial: SourceId::next(),
            lookups: AtomicU64::new(0),
            name,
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
            Opened::Image(filter) => Ok(Arc::clone(&filter.texture.info)),
            Opened::Set(_, set) => set.sorted().first().ok_or_else(|| Error::invalid("an empty set"))?.1.info(),
        }
    }

    /// The column and row of each tile of a UDIM set, with its texture, row by row. An ordinary texture has none.
    pub fn udim_tiles(&self) -> Result<Vec<([u32; 2], Texture)>> {
        Ok(if let Opened::Set(_, set) = self.opened()? { set.sorted() } else { Vec::new() })
    }

    /// Whether it is open, so that [`Self::info`] of an image and [`Self::udim_tiles`] take no I/O.
    pub fn is_open(&self) -> bool {
        self.current() != SourceId::NONE
    }

    pub(crate) fn serial(&self) -> u32 {
        self.0.serial.0
    }

    /// The image under a footprint, and the footprint there. `None` in a hole of a UDIM set.
    pub(crate) fn image_at(&self, at: &crate::Footprint) -> Result<Option<(Texture, crate::Footprint)>> {
        Ok(match self.opened()? {
            Opened::Image(_) => Some((self.clone(), *at)),
            Opened::Set(_, set) => set.locate(at).map(|(tile, at)| (tile.clone(), at)),
        })
    }

    #[inline]
    pub(crate) fn current(&self) -> SourceId {
        SourceId(self.0.current.load(Relaxed))
    }

    /// Threads that want the same texture wait while one opens it.
    pub(crate) fn opened(&self) -> Result<Opened> {
        if let Some(Ok(opened)) = self.opened_already() {
            return Ok(opened);
        }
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
        let state = self.0.state.lock();
        state.opened.clone().map(Ok).or_else(|| state.failure.as_ref().map(|failure| Err(failure.error.clone())))
    }

    /// The image, if one is open.
    pub(crate) fn open_image(&self) -> Option<Arc<TextureFilter>> {
        if let Some(Opened::Image(filter)) = &self.0.state.lock().opened { Some(Arc::clone(filter)) } else { None }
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
        let id = match &opened {
            Some(Opened::Image(filter)) => filter.texture.id,
            Some(Opened::Set(id, _)) => *id,
            None => SourceId::NONE,
        };
        if let Some(Opened::Image(old)) = std::mem::replace(&mut state.opened, opened) {
            state.past_reads.merge(&old.texture.reads());
            state.past_bytes_read += old.texture.bytes_read();
        }
        self.forget_failure(state);
        self.0.current.store(id.0, Relaxed);
    }

    fn forget_failure(&self, state: &mut State) {
        state.failure = None;
        self.0.reported.store(false, Relaxed);
    }

    /// Forgets a failure, and closes what may have changed. Returns whether a file had.
    pub(super) fn refresh(&self, system: &Shared) -> bool {
        let _changing = self.0.changing.lock();
        let changed = match self.open_image() {
            Some(filter) => match filter.texture.source.files.first() {
                Some(file) if !file.is_current() || system.locate(self.name()) != file.path() => true,
                None if !filter.texture.source.reader.is_current() => true,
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
            self.0.state.lock().failure.get_or_insert_with(|| Failure::after(None, error.clone()));
            self.0.system.upgrade().inspect(|system| (system.on_message)(&Message::Error(error.clone())));
        }
    }

    /// `None` for a UDIM set, whose tiles have their own.
    pub(super) fn statistics(&self, lookups_in_contexts: u64) -> Option<TextureStatistics> {
        let state = self.0.state.lock();
        let (mut reads, mut read, mut on_disk) = (state.past_reads.clone(), state.past_bytes_read, 0);
        match &state.opened {
            Some(Opened::Set(..)) => return None,
            Some(Opened::Image(filter)) => {
                reads.merge(&filter.texture.reads());
                read += filter.texture.bytes_read();
                let source = &filter.texture.source;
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
