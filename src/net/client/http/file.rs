//! The bytes behind one URL.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use super::HttpClient;
use super::ranges::Wanted;
use super::spool::Room;
use super::url::Url;
use crate::host::ProcessLock;
use crate::{Error, ErrorKind, Result};

/// A file that has come whole this many times is copied. Once says little: a cache in front of a server often sends
/// the whole of what it has only just fetched, and ranges from then on.
const WHOLE_REPLIES: u32 = 2;

pub(crate) struct HttpFile {
    client: Arc<HttpClient>,
    url: Url,
    whole_replies: AtomicU32,
    is_compressed: AtomicBool,
    /// `Some(None)` once there has proved to be no room for a copy.
    copy: ProcessLock<Option<Option<Arc<Room>>>>,
}

/// A part of a file.
pub(crate) struct Part {
    pub bytes: Vec<u8>,
    /// A server need not tell it.
    pub file_len: Option<u64>,
}

impl HttpFile {
    pub(crate) fn new(client: &Arc<HttpClient>, url: &str) -> Result<Self> {
        let (whole_replies, is_compressed, copy) = Default::default();
        Ok(Self { client: Arc::clone(client), url: Url::parse(url.as_bytes())?, whole_replies, is_compressed, copy })
    }

    /// The bytes in `range`, or those of them that the file has, as the server has them now.
    pub(crate) fn fetch(&self, range: Range<u64>) -> Result<Part> {
        let (start, mut bytes) = (range.start, crate::limits::zeroed::<u8>((range.end - range.start) as usize)?);
        let file_len = self.get(range, &mut |offset, piece| {
            bytes[(offset - start) as usize..][..piece.len()].copy_from_slice(piece);
            Ok(())
        })?;
        file_len.inspect(|len| bytes.truncate(len.saturating_sub(start).try_into().unwrap_or(usize::MAX)));
        Ok(Part { bytes, file_len })
    }

    /// All of `range`, in a file that is known to have `file_len` bytes.
    pub(crate) fn read(&self, range: Range<u64>, file_len: u64) -> Result<Vec<u8>> {
        let len = (range.end - range.start) as usize;
        let Some(copy) = self.copy(file_len)? else {
            return Some(self.fetch(range)?.bytes).filter(|bytes| bytes.len() == len).ok_or_else(truncated);
        };
        let mut bytes = crate::limits::zeroed(len)?;
        copy.read(range.start, &mut bytes)?;
        Ok(bytes)
    }

    /// Returns the file's length, if the server told it.
    fn get(&self, range: Range<u64>, keep: &mut dyn FnMut(u64, &[u8]) -> Result<()>) -> Result<Option<u64>> {
        let mut wanted = Wanted::new(range, keep);
        wanted.is_compressed = self.is_compressed.load(Relaxed);
        self.client.get(&self.url, &mut wanted)?;
        self.is_compressed.fetch_or(wanted.is_compressed, Relaxed);
        self.whole_replies.fetch_add(wanted.came_whole.into(), Relaxed);
        Ok(wanted.file_len)
    }

    /// Without a copy, every read of a file that comes whole would bring all that lies before it.
    fn copy(&self, file_len: u64) -> Result<Option<Arc<Room>>> {
        if self.whole_replies.load(Relaxed) < WHOLE_REPLIES {
            return Ok(None);
        }
        let mut copy = self.copy.lock();
        if let Some(copy) = &*copy {
            return Ok(copy.clone());
        }
        let (folder, host) = (self.client.spool.folder.display(), self.url.host());
        let (room, outcome) = match self.download(file_len) {
            Ok(room) => (Some(Arc::new(room)), format!("each file is fetched whole, and kept in {folder} meanwhile")),
            Err(error) if error.kind() == ErrorKind::Io => {
                (None, format!("each read starts at its file's beginning; no copy can be kept in {folder}: {error}"))
            }
            Err(error) => return Err(error),
        };
        self.client.dialer.warn_once(format!("the HTTP server {host} sends no ranges, so {outcome}"));
        Ok(copy.insert(room).clone())
    }

    /// An error of the kind `Io` is the disk's.
    fn download(&self, file_len: u64) -> Result<Room> {
        let of_disk = |error| Error::new(ErrorKind::Io, error);
        let room = self.client.spool.room(file_len).map_err(of_disk)?;
        let told = self.get(0..file_len, &mut |offset, piece| room.write(offset, piece).map_err(of_disk))?;
        if told.is_some_and(|len| len < file_len) { Err(truncated()) } else { Ok(room) }
    }
}

fn truncated() -> Error {
    Error::corrupt("the file is truncated")
}
