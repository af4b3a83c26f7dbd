//! What the files of one texture system share: a hard limit on how many are open, and the way that they are read.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Once};

use parking_lot::Mutex;

use super::handle::{Access, Handle};
use super::storage::Pace;
use super::{BlockStore, SourceId, StorageSettings};
use crate::host::Birth;
use crate::lru::{Budget, Found, Lru, Pin};
use crate::{ErrorKind, Message, MessageHandler, Result, message};

/// The settings that concern files.
#[derive(Default)]
pub(crate) struct FileRules {
    pub max_open: usize,
    pub memory_map: bool,
    pub storage: StorageSettings,
    pub on_message: Option<MessageHandler>,
}

pub(crate) struct FilePool {
    birth: Birth,
    handles: Lru<SourceId, Handle>,
    access: Access,
    pub(super) storage: StorageSettings,
    pub(super) blocks: Option<Arc<dyn BlockStore>>,
    devices: Mutex<HashMap<u64, Arc<Pace>>>,
    pub(crate) on_message: MessageHandler,
    refusal_told: Once,
    opens: AtomicU64,
    reads: AtomicU64,
}

impl FilePool {
    pub(crate) fn new(rules: FileRules, blocks: Option<Arc<dyn BlockStore>>) -> Arc<Self> {
        Arc::new(Self {
            birth: Birth::now(),
            handles: Lru::new(Budget::counting(rules.max_open.max(1))),
            access: match (rules.storage.direct_io, rules.memory_map) {
                (true, _) => Access::Direct,
                (_, true) => Access::Mapped,
                _ => Access::Plain,
            },
            storage: rules.storage,
            blocks,
            devices: Mutex::default(),
            on_message: rules.on_message.unwrap_or_else(message::log_handler),
            refusal_told: Once::new(),
            opens: AtomicU64::new(0),
            reads: AtomicU64::new(0),
        })
    }

    /// The most files that were open at once.
    pub(crate) fn peak_open_files(&self) -> usize {
        self.handles.usage().1
    }

    /// How often opening a file was tried.
    pub(crate) fn opens(&self) -> u64 {
        self.opens.load(Relaxed)
    }

    /// How many reads went to the operating system.
    pub(crate) fn reads(&self) -> u64 {
        self.reads.load(Relaxed)
    }

    pub(super) fn announce_read(&self, path: &Path, range: Range<u64>) {
        self.reads.fetch_add(1, Relaxed);
        self.storage.on_read.iter().for_each(|hook| hook(path, range.clone()));
    }

    /// A device's files share one record, as each of a scene's thousands may be read only a few times.
    pub(super) fn pace_of(&self, device: u64) -> Arc<Pace> {
        Arc::clone(self.devices.lock().entry(device).or_default())
    }

    pub(super) fn with_handle<T>(
        &self,
        id: SourceId,
        path: &Path,
        work: impl FnOnce(&Handle) -> Result<T>,
    ) -> Result<T> {
        let handle = self.handle(id, path)?;
        let result = work(&handle);
        self.handles.unpin(handle);
        if result.as_ref().is_err_and(|error| matches!(error.kind(), ErrorKind::Io | ErrorKind::Changed)) {
            // The next read gets a fresh handle, which cures a stale one on a network file system.
            self.close(id);
        }
        result
    }

    pub(super) fn close(&self, id: SourceId) {
        let Ok(_inside) = self.birth.enter() else { return };
        self.handles.evict(id);
    }

    fn handle(&self, id: SourceId, path: &Path) -> Result<Pin<Handle>> {
        match self.handles.get_or_claim(id) {
            Found::Present(handle) => Ok(handle),
            Found::Absent(mut claim) => {
                claim.reserve(1).ok();
                self.opens.fetch_add(1, Relaxed);
                let handle = Handle::open(path, self.access)?;
                if self.access == Access::Direct && !handle.is_direct() {
                    self.refusal_told.call_once(|| self.tell_of_refusal(path));
                }
                Ok(claim.fill(handle))
            }
        }
    }

    fn tell_of_refusal(&self, path: &Path) {
        (self.on_message)(&Message::Warning(format!(
            "{}: direct reads are not possible here, so this file and any like it go through the system's cache",
            path.display()
        )));
    }
}
