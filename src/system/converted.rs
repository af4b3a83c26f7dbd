//! Plain images as textures: each is converted once into a folder that all of a user's processes share.
//!
//! A converted file is named after its image's path, size and time, and appears by a rename, so whatever has such a
//! name is whole and current. Locks only save work: they keep two processes from converting one image together. The
//! files that have gone longest without being opened make room for new ones, and a process that still wanted one
//! makes it again.

use std::fs::{self, File, FileTimes};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use parking_lot::Mutex;

use super::turn::Turn;
use crate::image::READERS_VERSION;
use crate::make::{self, MakeOptions, TextureFormat};
use crate::parallel::on_own_threads;
use crate::source::{FilePool, ReadTile, Source, TextureFile, open_tiled};
use crate::{Error, ErrorKind, Result, TextureInfo, Tile};

/// Where plain images are kept once converted.
#[derive(Clone)]
pub(crate) struct ConversionFolder {
    /// `None` is the user's cache folder.
    pub path: Option<PathBuf>,
    pub max_bytes: u64,
}

impl ConversionFolder {
    fn prepare(&self) -> Result<PathBuf> {
        let variable = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let cache =
            || variable("XDG_CACHE_HOME").or(variable("LOCALAPPDATA")).or(Some(variable("HOME")?.join(".cache")));
        let path = self.path.clone().or_else(|| Some(cache()?.join("texod").join("converted")));
        let path =
            path.ok_or_else(|| Error::invalid("there is no home folder to convert it in; set a conversion folder"))?;
        fs::create_dir_all(&path).map_err(|error| cannot_convert(&path, &Error::new(ErrorKind::Io, error)))?;
        Ok(path)
    }
}

/// Opens a texture, or else the converted form of an image, which is made first if need be.
pub(crate) fn open(path: &Path, pool: &Arc<FilePool>, folder: &ConversionFolder) -> Result<Source> {
    let image = TextureFile::open(path, pool)?;
    if let Some(reader) = open_tiled(&image)? {
        return Ok(Source { reader, files: vec![image] });
    }
    let conversion = Conversion::new(path, pool, folder).map_err(|error| error.in_file(path))?;
    let (file, tiles) = conversion.open(false)?;
    let info = Arc::clone(tiles.info());
    let reader = Box::new(Converted { conversion, info, tiles: Mutex::new(tiles) });
    Ok(Source { reader, files: vec![image, file] })
}

struct Converted {
    conversion: Conversion,
    info: Arc<TextureInfo>,
    tiles: Mutex<Arc<dyn ReadTile>>,
}

impl ReadTile for Converted {
    fn info(&self) -> &Arc<TextureInfo> {
        &self.info
    }

    fn read_tile(&self, tile: &Tile, texels: &mut [u8]) -> Result<()> {
        let tiles = Arc::clone(&self.tiles.lock());
        let Err(failure) = tiles.read_tile(tile, texels) else { return Ok(()) };
        let mut current = self.tiles.lock();
        if Arc::ptr_eq(&current, &tiles) {
            let (_, again) = self.conversion.open(failure.kind() == ErrorKind::Corrupt)?;
            if again.info().content_hash != self.info.content_hash {
                return Err(self.conversion.changed());
            }
            *current = again;
        }
        current.read_tile(tile, texels)
    }
}

struct Conversion {
    image: PathBuf,
    key: u128,
    folder: PathBuf,
    max_bytes: u64,
    pool: Arc<FilePool>,
}

impl Conversion {
    fn new(image: &Path, pool: &Arc<FilePool>, folder: &ConversionFolder) -> Result<Self> {
        let (key, max_bytes) = (key_of(image)?, folder.max_bytes);
        Ok(Self { image: image.to_owned(), key, folder: folder.prepare()?, max_bytes, pool: Arc::clone(pool) })
    }

    fn path(&self) -> PathBuf {
        self.folder.join(format!("{:032x}.tod", self.key))
    }

    /// `damaged` says that the file which is there must be replaced.
    fn open(&self, damaged: bool) -> Result<(Arc<TextureFile>, Arc<dyn ReadTile>)> {
        let existing = || if damaged { None } else { self.open_existing().ok() };
        if let Some(opened) = existing() {
            return Ok(opened);
        }
        let _turn = Turn::take(&self.folder, self.key, &self.image, &self.pool.on_message);
        if let Some(opened) = existing() {
            return Ok(opened);
        }
        // Another process, making room for a file of its own, may remove ours before it is opened.
        let mut attempts = 0;
        loop {
            self.convert()?;
            attempts += 1;
            match self.open_existing() {
                Err(error) if error.kind() == ErrorKind::NotFound && attempts < 8 => {}
                opened => return opened,
            }
        }
    }

    fn open_existing(&self) -> Result<(Arc<TextureFile>, Arc<dyn ReadTile>)> {
        let file = TextureFile::open(&self.path(), &self.pool)?;
        let tiles = open_tiled(&file)?.ok_or_else(|| Error::corrupt("not a texture").in_file(file.path()))?;
        // Many file systems do not keep this time themselves. Failing to set it only upsets the order of removal.
        let _ =
            File::open(file.path()).and_then(|file| file.set_times(FileTimes::new().set_accessed(SystemTime::now())));
        Ok((file, tiles.into()))
    }

    fn convert(&self) -> Result<()> {
        let path = self.path();
        let check_unchanged = || if key_of(&self.image).ok() == Some(self.key) { Ok(()) } else { Err(self.changed()) };
        check_unchanged()?;
        let options = MakeOptions { format: Some(TextureFormat::Tod), ..MakeOptions::default() };
        on_own_threads(|| make::texture(&self.image, &path, &options)).map_err(|error| {
            match error.file() {
                Some(file) if file == path => cannot_convert(&self.folder, &error),
                _ => error,
            }
            .in_file(&self.image)
        })?;
        check_unchanged().and_then(|()| self.make_room()).inspect_err(|_| drop(fs::remove_file(&path)))
    }

    /// Brings the folder back under its limit, leaving our own file, and any that we did not make, alone.
    fn make_room(&self) -> Result<()> {
        let own = self.path();
        let Ok(own_bytes) = own.metadata().map(|metadata| metadata.len()) else { return Ok(()) };
        let Some(mut room) = self.max_bytes.checked_sub(own_bytes) else {
            let cause = format!(
                "converted, it takes {own_bytes} bytes, and the conversion folder is limited to {}; \
                 raise the limit, or make a texture of it",
                self.max_bytes
            );
            return Err(Error::limit(cause).in_file(&self.image));
        };
        let mut others: Vec<_> = fs::read_dir(&self.folder)?
            .filter_map(|entry| {
                let path = Some(entry.ok()?.path()).filter(|path| is_converted_name(path) && *path != own)?;
                let metadata = path.metadata().ok()?;
                Some((metadata.accessed().ok(), metadata.len(), path))
            })
            .collect();
        others.sort();
        while let Some(left) = others.last().and_then(|(_, bytes, _)| room.checked_sub(*bytes)) {
            room = left;
            others.pop();
        }
        // One that cannot be removed has gone already, or is another user's.
        others.iter().for_each(|(_, _, path)| drop(fs::remove_file(path)));
        Ok(())
    }

    fn changed(&self) -> Error {
        Error::changed().in_file(&self.image)
    }
}

/// For the image's name: that of its converted form would tell the user nothing.
fn cannot_convert(folder: &Path, why: &Error) -> Error {
    Error::new(why.kind(), format_args!("cannot convert it in {}: {}", folder.display(), why.cause()))
}

fn key_of(image: &Path) -> Result<u128> {
    let metadata = image.metadata()?;
    // A copy that keeps the size and the time of the file that it replaces still moves this one.
    #[cfg(unix)]
    let changed =
        (std::os::unix::fs::MetadataExt::ctime(&metadata), std::os::unix::fs::MetadataExt::ctime_nsec(&metadata));
    #[cfg(not(unix))]
    let changed = metadata.created().ok();
    let version = (env!("CARGO_PKG_VERSION"), READERS_VERSION);
    let identity = (version, image.canonicalize()?, metadata.len(), metadata.modified()?, changed);
    Ok(xxhash_rust::xxh3::xxh3_128(format!("{identity:?}").as_bytes()))
}

fn is_converted_name(path: &Path) -> bool {
    let key = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".tod"));
    key.is_some_and(|key| key.len() == 32 && key.bytes().all(|byte| byte.is_ascii_hexdigit()))
}
