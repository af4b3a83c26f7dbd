//! What a texture system has done, as numbers, text and JSON.

use std::fmt;
use std::path::PathBuf;

use serde_json::json;

use crate::{ByteSize, Error, Level, NetworkStatistics};

/// The text lists this many textures, unless it is formatted with `{:#}`.
const LISTED: usize = 20;

/// The work of a whole system since it was made. `{}` formats a report with the busiest textures, `{:#}` with all.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Statistics {
    /// Lookups of every kind; a batch counts each footprint.
    pub lookups: u64,
    /// Texels that lookups weighed. For the anisotropic filter it is worked out from each ellipse's area.
    pub texel_accesses: u64,
    /// Those that lay in the same tile as the thread's last access to that texture.
    pub same_tile_accesses: u64,
    /// The changes to another tile, less the tiles that had to be read.
    pub shared_cache_hits: u64,
    /// Tiles that had to be read.
    pub tile_faults: u64,
    /// Bytes read from files: headers, indexes and tiles.
    pub bytes_read: u64,
    /// The size of the files of all open textures.
    pub bytes_on_disk: u64,
    /// The decoded size of the tiles that were read.
    pub texel_bytes_read: u64,
    /// The part of that which had been read before, and evicted.
    pub texel_bytes_reread: u64,
    /// What the cache holds now.
    pub cache_bytes: u64,
    /// The most that it ever held.
    pub peak_cache_bytes: u64,
    /// The most that it may hold.
    pub cache_budget: u64,
    /// The most files that were open at once.
    pub peak_open_files: u64,
    /// How often opening a file was tried.
    pub file_opens: u64,
    /// How many reads of files went to the operating system.
    pub file_reads: u64,
    /// What came from tile servers, URLs and the cache on disk.
    pub network: NetworkStatistics,
    /// Each texture, the one with the most bytes read first.
    pub textures: Vec<TextureStatistics>,
}

/// The work on one texture. The fields mean what those of [`Statistics`] do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TextureStatistics {
    /// The name that it was asked for by; of a URL, without the query or a password.
    pub name: PathBuf,
    /// Why it is broken, if it is.
    pub error: Option<Error>,
    /// Lookups of every kind.
    pub lookups: u64,
    /// Tiles that had to be read.
    pub tile_faults: u64,
    /// Bytes read from its file.
    pub bytes_read: u64,
    /// The size of its file.
    pub bytes_on_disk: u64,
    /// The decoded size of the tiles that were read.
    pub texel_bytes_read: u64,
    /// The part of that which had been read before.
    pub texel_bytes_reread: u64,
    /// The level of each member that was used, and how many tiles were read from it.
    pub members: Vec<(Level, u64)>,
}

fn share(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}

impl Statistics {
    /// The share of texel accesses that went to the same tile as the last, from 0 to 1.
    pub fn same_tile_rate(&self) -> f64 {
        share(self.same_tile_accesses, self.texel_accesses)
    }

    /// The share of texel accesses that had to read a tile, from 0 to 1.
    pub fn fault_rate(&self) -> f64 {
        share(self.tile_faults, self.texel_accesses)
    }

    /// One JSON object with the names of these fields and of the two rates.
    pub fn to_json(&self) -> String {
        let object = json!({
            "lookups": self.lookups,
            "texel_accesses": self.texel_accesses,
            "same_tile_accesses": self.same_tile_accesses,
            "same_tile_rate": self.same_tile_rate(),
            "shared_cache_hits": self.shared_cache_hits,
            "tile_faults": self.tile_faults,
            "fault_rate": self.fault_rate(),
            "bytes_read": self.bytes_read,
            "bytes_on_disk": self.bytes_on_disk,
            "texel_bytes_read": self.texel_bytes_read,
            "texel_bytes_reread": self.texel_bytes_reread,
            "cache_bytes": self.cache_bytes,
            "peak_cache_bytes": self.peak_cache_bytes,
            "cache_budget": self.cache_budget,
            "peak_open_files": self.peak_open_files,
            "file_opens": self.file_opens,
            "file_reads": self.file_reads,
            "network": self.network.json(),
            "textures": self.textures.iter().map(TextureStatistics::json).collect::<Vec<_>>(),
        });
        format!("{object:#}")
    }
}

impl TextureStatistics {
    fn json(&self) -> serde_json::Value {
        let member = |(level, tiles): &(Level, u64)| json!({ "level": level, "tiles": tiles });
        json!({
            "name": self.name.to_string_lossy(),
            "error": self.error.as_ref().map(Error::cause),
            "lookups": self.lookups,
            "tile_faults": self.tile_faults,
            "bytes_read": self.bytes_read,
            "bytes_on_disk": self.bytes_on_disk,
            "texel_bytes_read": self.texel_bytes_read,
            "texel_bytes_reread": self.texel_bytes_reread,
            "members": self.members.iter().map(member).collect::<Vec<_>>(),
        })
    }
}

impl fmt::Display for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (read, on_disk) = (ByteSize(self.bytes_read), ByteSize(self.bytes_on_disk));
        writeln!(f, "Textures")?;
        writeln!(f, "  lookups         {}", self.lookups)?;
        writeln!(
            f,
            "  texel accesses  {}, {:.2}% in the same tile as the last",
            self.texel_accesses,
            100.0 * self.same_tile_rate()
        )?;
        writeln!(f, "  tile faults     {}, {:.4}% of texel accesses", self.tile_faults, 100.0 * self.fault_rate())?;
        writeln!(
            f,
            "  bytes read      {read} of {on_disk} on disk ({:.1}%)",
            100.0 * share(self.bytes_read, self.bytes_on_disk)
        )?;
        writeln!(
            f,
            "  texels decoded  {}, {} of them again",
            ByteSize(self.texel_bytes_read),
            ByteSize(self.texel_bytes_reread)
        )?;
        writeln!(f, "  peak cache      {} of {}", ByteSize(self.peak_cache_bytes), ByteSize(self.cache_budget))?;
        let Self { file_reads, file_opens, peak_open_files, .. } = self;
        writeln!(
            f,
            "  files           {file_reads} reads, {file_opens} opens, at most {peak_open_files} open at once"
        )?;
        if self.network != NetworkStatistics::default() {
            writeln!(f, "  network         {}", self.network)?;
        }
        if self.textures.is_empty() {
            return Ok(());
        }
        writeln!(
            f,
            "  {:>10} {:>7} {:>9} {:>9} {:>9}  texture, and its members by s,t level",
            "lookups", "faults", "read", "on disk", "re-read"
        )?;
        let listed = if f.alternate() { self.textures.len() } else { self.textures.len().min(LISTED) };
        self.textures[..listed].iter().try_for_each(|texture| writeln!(f, "  {texture}"))?;
        match self.textures.len() - listed {
            0 => Ok(()),
            more => writeln!(f, "  and {more} more"),
        }
    }
}

impl fmt::Display for TextureStatistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [read, on_disk, again] = [self.bytes_read, self.bytes_on_disk, self.texel_bytes_reread].map(ByteSize);
        write!(
            f,
            "{:>10} {:>7} {read:>9} {on_disk:>9} {again:>9}  {}:",
            self.lookups,
            self.tile_faults,
            self.name.display()
        )?;
        self.members.iter().try_for_each(|([s, t, _], _)| write!(f, " {s},{t}"))?;
        self.error.iter().try_for_each(|error| write!(f, " broken: {}", error.cause()))
    }
}
