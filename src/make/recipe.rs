//! What a texture was made from, so that an update can tell whether there is anything to do.
//!
//! A source is known by its size, its time and its contents, and not by its name, so a folder can be moved. To spare
//! reading every source, the texture also records which files they were: one that is untouched has the same contents.

use std::fs::Metadata;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::time::{Duration, SystemTime};

use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::{MakeOptions, Source};
use crate::TextureInfo;
use crate::image::READERS_VERSION;
use crate::positioned::open_regular;

const ENTRY: &str = "texod:recipe";
/// The longest tick of a file system's clock. Two changes within one tick can leave a file the same times.
const TICK: Duration = Duration::from_secs(2);

pub(super) struct Recipe<'a> {
    files: Vec<&'a Path>,
    /// A hash of the program's version, the options, and the files' sizes and times.
    settings: String,
    /// A hash of what tells each file from any other, and from itself before a change.
    identities: String,
    last_change: SystemTime,
}

impl<'a> Recipe<'a> {
    /// `None` unless the whole source is in files.
    pub fn new(source: &'a Source, options: &'a MakeOptions) -> Option<Self> {
        let mut files = source.files()?;
        files.extend(options.member_images.iter().map(|path| path.as_path()));
        let options = MakeOptions { update: false, member_images: Vec::new(), ..options.clone() };
        let (mut stamps, mut identities) = (Vec::new(), Vec::new());
        for file in &files {
            let metadata = file.metadata().ok()?;
            stamps.push((metadata.len(), metadata.modified().ok()?));
            identities.push((changed(&metadata)?, file.canonicalize().ok()?));
        }
        let hash = |facts: &dyn std::fmt::Debug| format!("{:016x}", xxh3_64(format!("{facts:?}").as_bytes()));
        Some(Self {
            files,
            settings: hash(&(env!("CARGO_PKG_VERSION"), READERS_VERSION, options, stamps)),
            identities: hash(&identities),
            last_change: identities.iter().map(|(changed, _)| *changed).max()?,
        })
    }

    /// The metadata entry that records it.
    pub fn entry(&self) -> Option<(String, String)> {
        Some((ENTRY.into(), format!("{} {} {}", self.settings, self.identities, self.contents()?)))
    }

    /// Whether the texture at `path`, which has this description, was made to it.
    pub fn made(&self, path: &Path, info: &TextureInfo) -> bool {
        let recorded = Vec::from_iter(info.attribute(ENTRY).unwrap_or_default().split(' '));
        let [settings, identities, contents] = recorded[..] else { return false };
        let written = path.metadata().and_then(|metadata| metadata.modified());
        let was_settled = written.is_ok_and(|time| time.duration_since(self.last_change).is_ok_and(|age| age > TICK));
        let is_untouched = was_settled && identities == self.identities;
        settings == self.settings && (is_untouched || self.contents().as_deref() == Some(contents))
    }

    fn contents(&self) -> Option<String> {
        let mut hasher = Xxh3Default::new();
        for file in &self.files {
            let mut stream = BufReader::with_capacity(1 << 18, open_regular(file).ok()?);
            while let bytes @ [_, ..] = stream.fill_buf().ok()? {
                let len = bytes.len();
                hasher.update(bytes);
                stream.consume(len);
            }
        }
        Some(format!("{:032x}", hasher.digest128()))
    }
}

/// A time that a copy cannot keep, unlike that of the last modification.
fn changed(metadata: &Metadata) -> Option<SystemTime> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        let since = Duration::new(metadata.ctime().try_into().ok()?, metadata.ctime_nsec().try_into().ok()?);
        SystemTime::UNIX_EPOCH.checked_add(since)
    }
    // Other systems keep no such time, so no file counts as untouched.
    #[cfg(not(unix))]
    {
        metadata.modified().ok().map(|_| SystemTime::now())
    }
}
