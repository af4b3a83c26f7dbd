//! The flags that say how texture files are read, which several commands share.

use texod::Settings;

use crate::values;

#[derive(clap::Args)]
#[command(next_help_heading = "Slow storage")]
#[group(id = "storage")]
pub struct Args {
    /// Read files in aligned blocks of 4 to 128 KB, such as 64 or 64k, or with 0 never [default: auto, once a device proves slow]
    #[arg(long, value_name = "SIZE", value_parser = values::setting("block_kb"))]
    block_kb: Option<String>,
    /// Bypass the operating system's file cache
    #[arg(long)]
    direct_io: bool,
}

impl Args {
    pub fn apply(&self, settings: &mut Settings) -> texod::Result<()> {
        settings.storage.direct_io |= self.direct_io;
        self.block_kb.iter().try_for_each(|size| settings.set("block_kb", size))
    }
}
