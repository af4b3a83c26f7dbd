//! The flags that say how texture files are read, which several commands share.

use texod::Settings;

#[derive(clap::Args)]
#[command(next_help_heading = "Slow storage")]
#[group(id = "storage")]
pub struct Args {
    /// Read files in aligned blocks of 4 to 128 KB, or with 0 never [default: auto, once a device proves slow]
    #[arg(long, value_name = "N", value_parser = block_size)]
    block_kb: Option<String>,
    /// Bypass the operating system's file cache
    #[arg(long)]
    direct_io: bool,
}

fn block_size(text: &str) -> texod::Result<String> {
    Settings::default().set("block_kb", text).map(|()| text.to_owned())
}

impl Args {
    pub fn apply(&self, settings: &mut Settings) -> texod::Result<()> {
        settings.storage.direct_io |= self.direct_io;
        self.block_kb.iter().try_for_each(|size| settings.set("block_kb", size))
    }
}
