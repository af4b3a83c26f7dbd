//! What a texture system is made with.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use crate::source::{Address, FileRules, LARGEST_BLOCK_BYTES, PAGE_BYTES};
use crate::{Error, MessageHandler, NetworkSettings, Result, StorageSettings};

/// The settings of a [`TextureSystem`](crate::TextureSystem). Start from the default and set fields, or parse a list
/// such as `cache_mb=64,max_open_files=32`.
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
    pub(super) fn file_rules(&self) -> FileRules {
        let (storage, on_message) = (self.storage.clone(), self.on_message.clone());
        FileRules { max_open: self.max_open_files, memory_map: self.memory_map, storage, on_message }
    }

    /// Sets one setting by the name that it has in a list.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let bad = |expected: &str| Error::invalid(format_args!("setting {name}: {value:?} is not {expected}"));
        let megabytes = || match value.parse::<f64>() {
            Ok(count) if count > 0.0 && count < 1e12 => Ok((count * f64::from(1 << 20)) as u64),
            _ => Err(bad("a positive number of megabytes")),
        };
        let switch = || match value {
            "1" | "true" | "on" => Ok(true),
            "0" | "false" | "off" => Ok(false),
            _ => Err(bad("0 or 1")),
        };
        match name {
            "cache_mb" => self.cache_bytes = megabytes()?.try_into().map_err(|_| bad("a size that fits in memory"))?,
            "max_open_files" => {
                self.max_open_files =
                    value.parse().ok().filter(|&count| count > 0).ok_or_else(|| bad("a count above 0"))?;
            }
            "search_path" => self.search_paths.extend(std::env::split_paths(value)),
            "mmap" => self.memory_map = switch()?,
            "block_kb" if value == "auto" => self.storage.block_bytes = None,
            "block_kb" => {
                let sizes = PAGE_BYTES..=LARGEST_BLOCK_BYTES;
                let is_size = |bytes: &usize| *bytes == 0 || (bytes.is_power_of_two() && sizes.contains(bytes));
                let bytes = value.parse::<u16>().ok().map(|count| usize::from(count) << 10).filter(is_size);
                self.storage.block_bytes = Some(bytes.ok_or_else(|| bad("auto, 0, or a power of two from 4 to 128"))?);
            }
            "direct_io" => self.storage.direct_io = switch()?,
            "convert_dir" => self.conversion_folder = Some(value.into()),
            "convert_mb" => self.conversion_folder_bytes = megabytes()?,
            "portable" => self.portable = switch()?,
            "server" => {
                for server in value.split([',', ' ']).filter(|server| !server.is_empty()) {
                    server.parse::<Address>()?;
                    self.network.servers.push(server.into());
                }
            }
            "server_root" => self.network.server_root = Some(value.into()),
            "timeout" => {
                let seconds = value.parse().ok().filter(|seconds| (0.001..=1e6).contains(seconds));
                self.network.timeout =
                    Some(Duration::from_secs_f64(seconds.ok_or_else(|| bad("a number of seconds"))?));
            }
            "token" => self.network.token = Some(value.into()),
            "token_file" => self.network.token_file = Some(value.into()),
            "tls_ca" => self.network.tls_ca = Some(value.into()),
            "tls_name" => self.network.tls_name = Some(value.into()),
            "disk_cache" => self.network.disk_cache = Some(value.into()),
            "disk_cache_mb" => self.network.disk_cache_bytes = Some(megabytes()?),
            "read_ahead" => self.network.read_ahead = Some(switch()?),
            _ => return Err(Error::invalid(format_args!("unknown setting {name:?}"))),
        }
        Ok(())
    }
}

impl NetworkSettings {
    /// Takes the settings that are unset from the environment, as a texture system does when it is made.
    pub fn fill_from_environment(&mut self) -> Result<()> {
        let mut given = Settings::default();
        for name in Self::NAMES {
            let variable = format!("TEXOD_{}", name.to_ascii_uppercase());
            if let Some(value) = std::env::var_os(&variable).filter(|value| !value.is_empty()) {
                let set =
                    value.to_str().ok_or_else(|| Error::invalid("not UTF-8")).and_then(|text| given.set(name, text));
                set.map_err(|error| Error::invalid(format_args!("{variable}: {error}")))?;
            }
        }
        *self = std::mem::take(self).or(given.network);
        Ok(())
    }
}

impl FromStr for Settings {
    type Err = Error;

    /// Parses `name=value` pairs between commas. A value in double quotes may hold commas.
    fn from_str(list: &str) -> Result<Self> {
        let mut settings = Self::default();
        settings_in(list, |name, value| settings.set(name, value)).map(|()| settings)
    }
}

/// Gives `set` each name and value of a list.
pub(crate) fn settings_in(list: &str, mut set: impl FnMut(&str, &str) -> Result<()>) -> Result<()> {
    let mut quoted = false;
    let items = list.split(|letter| {
        quoted ^= letter == '"';
        letter == ',' && !quoted
    });
    items.filter(|item| !item.trim().is_empty()).try_for_each(|item| {
        let (name, value) =
            item.split_once('=').ok_or_else(|| Error::invalid(format_args!("setting {item:?} has no value")))?;
        set(name.trim(), value.trim().trim_matches('"'))
    })
}
