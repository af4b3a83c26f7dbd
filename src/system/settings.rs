//! What a texture system is made with.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::str::FromStr;

use super::converted::ConversionFolder;
use crate::feature::Feature;
use crate::list::{self, Item};
use crate::source::{FileRules, LARGEST_BLOCK_BYTES, PAGE_BYTES};
use crate::{ByteSize, Error, MessageHandler, NetworkSettings, Result, StorageSettings, message};

/// The settings of a [`TextureSystem`](crate::TextureSystem). Start from the default and set fields, or parse a list
/// such as `cache_mb=64,max_open_files=32`, where any [size](ByteSize) may have a unit.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The hard limit on cached tiles and blocks of files, pinned ones included. No tile may be more than half of
    /// it. In a list, `cache_mb`; the default is 1024 MB.
    pub cache_bytes: usize,
    /// The hard limit on texture files that are open at once. In a list, `max_open_files`; the default is 64.
    pub max_open_files: usize,
    /// The folders in which a relative name is sought, in order, after the working folder. In a list, `search_path`,
    /// separated as in `PATH`.
    pub search_paths: Vec<PathBuf>,
    /// Whether files are read through memory maps. A file that is truncated during a read then ends the process, as
    /// with any map. In a list, `mmap=1`.
    pub memory_map: bool,
    /// Where untiled images are kept once they are converted; `None` is a folder in the user's cache. In a list,
    /// `convert_dir`.
    pub conversion_folder: Option<PathBuf>,
    /// The size to which that folder is trimmed. In a list, `convert_mb`; the default is 10240 MB.
    pub conversion_folder_bytes: u64,
    /// Whether to use the portable filter code even where the processor has vector instructions for it. In a list,
    /// `portable=1`.
    pub portable: bool,
    /// Block reads and direct reads, for slow storage.
    pub storage: StorageSettings,
    /// Tile servers, URLs, and the cache on disk for their tiles.
    pub network: NetworkSettings,
    /// Receives warnings, and each broken texture's one error; `None` sends them to the `log` crate.
    pub on_message: Option<MessageHandler>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            cache_bytes: 1 << 30,
            max_open_files: 64,
            search_paths: Vec::new(),
            memory_map: false,
            conversion_folder: None,
            conversion_folder_bytes: 10 << 30,
            portable: false,
            storage: StorageSettings::default(),
            network: NetworkSettings::default(),
            on_message: None,
        }
    }
}

impl Settings {
    pub(crate) fn file_rules(&self) -> FileRules {
        let (storage, on_message) = (self.storage.clone(), self.on_message.clone());
        FileRules { max_open: self.max_open_files, memory_map: self.memory_map, storage, on_message }
    }

    pub(crate) fn conversions(&self) -> ConversionFolder {
        ConversionFolder { path: self.conversion_folder.clone(), max_bytes: self.conversion_folder_bytes }
    }

    pub(crate) fn message_handler(&self) -> MessageHandler {
        self.on_message.clone().unwrap_or_else(message::log_handler)
    }

    /// Sets one setting by the name that it has in a list.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        self.set_item(Item { name, value: Some(value) })
    }

    fn set_item(&mut self, item: Item) -> Result<()> {
        match item.name {
            "cache_mb" => self.cache_bytes = item.bytes()?.get().try_into().unwrap_or(usize::MAX),
            "max_open_files" => self.max_open_files = item.number::<NonZeroUsize>("a count above 0")?.get(),
            "search_path" => self.search_paths.extend(std::env::split_paths(item.text()?)),
            "mmap" => self.memory_map = item.switch()?,
            "block_kb" if item.value == Some("auto") => self.storage.block_bytes = None,
            "block_kb" => {
                let sizes = PAGE_BYTES..=LARGEST_BLOCK_BYTES;
                let is_size = |bytes: &usize| *bytes == 0 || (bytes.is_power_of_two() && sizes.contains(bytes));
                let bytes = |value: &str| {
                    let size = value.parse::<ByteSize>().ok().filter(|_| value.ends_with(char::is_alphabetic));
                    let bytes = size.map(|size| size.0).or_else(|| value.parse::<u64>().ok()?.checked_mul(1 << 10));
                    bytes?.try_into().ok().filter(is_size)
                };
                self.storage.block_bytes = Some(item.read("auto, 0, or a power of two from 4 to 128", bytes)?);
            }
            "direct_io" => self.storage.direct_io = item.switch()?,
            name @ ("convert_dir" | "convert_mb") if !Feature::CONVERTER.is_on => {
                return Err(Feature::CONVERTER.lacked_by(format_args!("the setting {name}")));
            }
            "convert_dir" => self.conversion_folder = Some(item.text()?.into()),
            "convert_mb" => self.conversion_folder_bytes = item.bytes()?.get(),
            "portable" => self.portable = item.switch()?,
            name if NetworkSettings::NAMES.contains(&name) => {
                Feature::NETWORK.require(format_args!("the setting {name}"))?;
                self.network.set_item(item)?;
            }
            _ => return Err(item.unknown()),
        }
        Ok(())
    }
}

impl FromStr for Settings {
    type Err = Error;

    /// Parses `name=value` pairs between commas. A value in double quotes may hold commas.
    fn from_str(text: &str) -> Result<Self> {
        list::parse(text, Self::set_item)
    }
}
