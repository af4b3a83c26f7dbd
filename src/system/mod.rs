//! The texture system: its settings, its handles and how their names are opened, and its statistics.

#[cfg_attr(not(feature = "converter"), path = "unconverted.rs")]
pub(crate) mod converted;
mod counters;
mod handle;
mod prefetch;
mod remote;
mod settings;
mod statistics;
mod turn;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use dashmap::DashMap;
use parking_lot::Mutex;

use crate::cache::{FindTile, OpenTexture};
use crate::host::{Birth, Inside};
use crate::mapping::{Image, UdimSet};
use crate::net::Remote;
use crate::source::{FilePool, Folders, NamePattern, Source};
use crate::{Error, ErrorKind, Message, MessageHandler, Options, ReadTile, Result, parallel};
use converted::ConversionFolder;
use counters::AllCounters;
pub(crate) use counters::{Counter, Counters};
pub(crate) use handle::Opened;
pub use handle::Texture;
pub use prefetch::PrefetchHint;
use prefetch::Prefetcher;
pub use settings::Settings;
pub use statistics::{Statistics, TextureStatistics};

const REFRESHED_AT_ONCE: usize = 32;

/// A tile cache and the textures that use it. Make one and share it: clones are the same system.
#[derive(Clone)]
pub struct TextureSystem(Arc<Shared>);

struct Shared {
    birth: Birth,
    cache: Arc<FindTile>,
    files: Arc<FilePool>,
    textures: DashMap<PathBuf, Texture>,
    search_paths: Mutex<Vec<PathBuf>>,
    listings: Folders,
    conversions: ConversionFolder,
    remote: Remote,
    portable: bool,
    on_message: MessageHandler,
    counters: Mutex<AllCounters>,
    /// How many handles there are, and how many of them have been looked up.
    serials: AtomicU32,
    slots: AtomicU32,
    prefetcher: Prefetcher,
}

impl Default for TextureSystem {
    fn default() -> Self {
        Self::new(Settings::default())
    }
}

impl TextureSystem {
    /// A system with an empty cache. It takes memory only as tiles are read.
    pub fn new(settings: Settings) -> Self {
        let on_message = settings.message_handler();
        let cache = Arc::new(FindTile::new(settings.cache_bytes, Arc::clone(&on_message)));
        Self(Arc::new(Shared {
            birth: Birth::now(),
            files: FilePool::new(settings.file_rules(), Some(Arc::clone(&cache) as _)),
            listings: Folders::default(),
            conversions: settings.conversions(),
            remote: Remote::new(settings.network, Arc::clone(&cache) as _, &on_message),
            cache,
            textures: DashMap::new(),
            search_paths: Mutex::new(settings.search_paths),
            portable: settings.portable,
            on_message,
            counters: Mutex::default(),
            serials: AtomicU32::new(0),
            slots: AtomicU32::new(0),
            prefetcher: Prefetcher::default(),
        }))
    }

    /// The handle of a texture, which is opened now so that a failure shows at once.
    ///
    /// The name is that of a .tod, a tiled TIFF or EXR, or a plain image. A file name with `<UDIM>`, `<uvtile>`,
    /// `<UVTILE>`, `<u>` and `<v>`, or `<U>` and `<V>` names a set of them. It is sought on the tile servers, if
    /// there are any, and then on this machine. It may also be the `http://` or `https://` URL of a .tod.
    pub fn open(&self, name: impl AsRef<Path>) -> Result<Texture> {
        let _inside = self.hold_forks().map_err(|error| error.in_file(&name))?;
        let texture = self.texture(name);
        texture.opened().map(|_| texture)
    }

    /// The handle of a texture, which its first lookup opens. A scene can name any number at no cost in I/O.
    pub fn texture(&self, name: impl AsRef<Path>) -> Texture {
        match self.hold_forks() {
            Ok(_inside) => self.0.handle(name.as_ref()),
            // Its lookups give the reason.
            Err(_) => Texture::new(name.as_ref().to_owned(), 0, Arc::downgrade(&self.0)),
        }
    }

    /// Makes `name` stand for tiles from a source of your own, in place of whatever it stood for.
    pub fn register(&self, name: impl AsRef<Path>, reader: impl ReadTile + 'static) -> Result<Texture> {
        let _inside = self.hold_forks().map_err(|error| error.in_file(&name))?;
        let texture = self.texture(name);
        texture.set_opened(self.0.image(texture.name(), Source { reader: Box::new(reader), files: Vec::new() })?);
        Ok(texture)
    }

    pub(crate) fn start_counting(&self) -> Arc<Counters> {
        self.hold_forks().map_or_else(|_| Arc::default(), |_inside| self.0.counters.lock().start())
    }

    /// For the C API, which has locks of its own.
    #[doc(hidden)]
    pub fn hold_forks(&self) -> Result<Inside> {
        self.0.birth.enter()
    }

    pub(crate) fn stop_counting(&self, counters: &Arc<Counters>) {
        let Ok(_inside) = self.hold_forks() else { return };
        self.0.counters.lock().stop(counters);
    }

    pub(crate) fn cache(&self) -> &Arc<FindTile> {
        &self.0.cache
    }

    /// Makes the next lookups see files that have changed, appeared or been mended, and UDIM tiles that were added.
    /// Unchanged files keep their cached tiles, and handles stay good. Returns how many open files had changed.
    pub fn refresh(&self) -> usize {
        let Ok(_inside) = self.hold_forks() else { return 0 };
        self.0.remote.forget_failure();
        self.0.refresh_all(&self.0.all_textures())
    }

    /// [`Self::refresh`] for one texture, or one UDIM set and its tiles.
    pub fn refresh_texture(&self, texture: &Texture) -> usize {
        let Ok(_inside) = self.hold_forks() else { return 0 };
        let tiles = if texture.is_open() { texture.udim_tiles().unwrap_or_default() } else { Vec::new() };
        self.0.refresh_all(&tiles.into_iter().map(|(_, tile)| tile).chain([texture.clone()]).collect::<Vec<_>>())
    }

    /// Hints that lookups with these options will come in a region. Its tiles are read on rayon's threads.
    pub fn prefetch(&self, texture: &Texture, options: &Options, hint: PrefetchHint) {
        self.0.prefetch(texture.clone(), options.clone(), hint);
    }

    /// Changes [`Settings::cache_bytes`]. A lower limit is reached at once, but for tiles that are being filtered.
    pub fn set_cache_bytes(&self, bytes: usize) {
        let Ok(_inside) = self.hold_forks() else { return };
        self.0.cache.set_budget(bytes);
    }

    /// Changes [`Settings::search_paths`], for textures that are opened or refreshed from now on.
    pub fn set_search_paths(&self, folders: Vec<PathBuf>) {
        let Ok(_inside) = self.hold_forks() else { return };
        if std::mem::replace(&mut *self.0.search_paths.lock(), folders.clone()) != folders {
            self.0.remote.search_paths_changed();
        }
    }

    /// What the system has done so far.
    pub fn statistics(&self) -> Statistics {
        let Ok(_inside) = self.hold_forks() else { return Statistics::default() };
        let (accesses, lookups) = self.0.counters.lock().totals();
        let in_contexts = |texture: &Texture| lookups.get(&texture.identity()).copied().unwrap_or(0);
        let mut textures: Vec<_> =
            self.0.all_textures().iter().filter_map(|each| each.statistics(in_contexts(each))).collect();
        textures.sort_by(|a, b| (b.bytes_read, &a.name).cmp(&(a.bytes_read, &b.name)));
        let sum = |field: fn(&TextureStatistics) -> u64| textures.iter().map(field).sum();
        let (cache_bytes, peak_cache_bytes) = self.0.cache.usage();
        Statistics {
            lookups: sum(|texture| texture.lookups),
            texel_accesses: accesses.texels,
            same_tile_accesses: accesses.texels.saturating_sub(accesses.tile_changes),
            shared_cache_hits: accesses.tile_changes.saturating_sub(sum(|texture| texture.tile_faults)),
            tile_faults: sum(|texture| texture.tile_faults),
            bytes_read: sum(|texture| texture.bytes_read),
            bytes_on_disk: sum(|texture| texture.bytes_on_disk),
            texel_bytes_read: sum(|texture| texture.texel_bytes_read),
            texel_bytes_reread: sum(|texture| texture.texel_bytes_reread),
            cache_bytes: cache_bytes as u64,
            peak_cache_bytes: peak_cache_bytes as u64,
            cache_budget: self.0.cache.budget() as u64,
            peak_open_files: self.0.files.peak_open_files() as u64,
            file_opens: self.0.files.opens(),
            file_reads: self.0.files.reads(),
            network: self.0.remote.statistics(),
            textures,
        }
    }
}

impl Shared {
    fn handle(self: &Arc<Self>, name: &Path) -> Texture {
        if let Some(texture) = self.textures.get(name) {
            return texture.clone();
        }
        self.textures
            .entry(name.to_owned())
            .or_insert_with(|| {
                Texture::new(name.to_owned(), self.serials.fetch_add(1, Relaxed) + 1, Arc::downgrade(self))
            })
            .clone()
    }

    /// A copy, so that no shard stays locked while a texture is waited for.
    fn all_textures(&self) -> Vec<Texture> {
        self.textures.iter().map(|entry| entry.clone()).collect()
    }

    /// Returns how many had changed. A texture on a server takes a round trip, so several are asked after at once.
    fn refresh_all(&self, textures: &[Texture]) -> usize {
        self.listings.forget();
        let threads = if self.remote.statistics().bytes_received > 0 { REFRESHED_AT_ONCE } else { 1 };
        parallel::waiting(textures, threads, |texture| texture.refresh(self))
            .into_iter()
            .filter(|&changed| changed)
            .count()
    }

    /// The places where a name may be, in order.
    fn candidates(&self, name: &Path) -> Vec<PathBuf> {
        let folders = self.search_paths.lock();
        let searched = folders.iter().filter(|_| name.is_relative()).map(|folder| folder.join(name));
        std::iter::once(name.to_owned()).chain(searched).collect()
    }

    fn locate(&self, name: &Path) -> PathBuf {
        let candidates = self.candidates(name);
        let only = candidates.len() == 1;
        candidates.into_iter().find(|path| only || path.is_file()).unwrap_or_else(|| name.to_owned())
    }

    fn open(self: &Arc<Self>, name: &Path) -> Result<Opened> {
        let opened = crate::host::with_enough_stack(|| match NamePattern::of(name) {
            Some(pattern) => self.open_set(name, &pattern),
            None => self.open_source(name).and_then(|source| self.image(name, source)),
        });
        opened.map_err(|error| self.remote.explain(name, error))
    }

    fn open_source(&self, name: &Path) -> Result<Source> {
        let remote = self.remote.open(name, &self.candidates(name))?;
        remote.map_or_else(|| converted::open(&self.locate(name), &self.files, &self.conversions), Ok)
    }

    fn image(&self, name: &Path, source: Source) -> Result<Opened> {
        Ok(Opened::Image(Arc::new(Image::new(OpenTexture::new(name.to_owned(), source, &self.cache)?, self.portable))))
    }

    fn open_set(self: &Arc<Self>, name: &Path, pattern: &NamePattern) -> Result<Opened> {
        let candidates = self.candidates(name);
        let mut scanned = candidates.iter().filter_map(|path| self.listings.scan(path.parent()?, pattern).ok());
        let found = self.remote.list(name, &candidates)?.or_else(|| scanned.find(|matches| !matches.tiles.is_empty()));
        let found = found.ok_or_else(|| Error::new(ErrorKind::NotFound, "no file matches the pattern"))?;
        // A server could otherwise make a set that holds itself.
        if let Some((_, tile)) = found.tiles.iter().find(|(_, tile)| NamePattern::of(tile).is_some()) {
            return Err(Error::corrupt(format_args!("its tile {} is a pattern itself", tile.display())));
        }
        for stray in &found.strays {
            (self.on_message)(&Message::Warning(format!("{}: ignored, as its number names no tile", stray.display())));
        }
        let tiles = found.tiles.into_iter().map(|(cell, path)| (cell, self.handle(&path))).collect();
        Ok(Opened::Set(Arc::new(UdimSet::new(tiles))))
    }
}
