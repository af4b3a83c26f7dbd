//! What the fuzz targets share. Each writes only in [`scratch`], starts no program, and dials only its own socket.

pub mod textures;

use std::io::Write;
use std::panic::{self, RefUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, Once};
use std::time::{Duration, SystemTime};
use std::{env, fs};

use texod_render::{Renderer, Settings};

/// A folder of this process's own. After a crash it holds the file that was read.
pub fn scratch() -> &'static Path {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
        let steers_network = env::vars_os().any(|(name, _)| name.as_encoded_bytes().starts_with(b"TEXOD_"));
        assert!(!steers_network, "unset the TEXOD_ variables, which would send the targets to real servers");
        let folder = std::path::absolute(env::temp_dir()).unwrap().join(format!("texod-fuzz-{}", std::process::id()));
        fs::create_dir_all(&folder).unwrap();
        folder
    });
    &FOLDER
}

/// Writes a file in the scratch folder.
pub fn write(name: &str, bytes: &[u8]) -> PathBuf {
    let path = scratch().join(name);
    // ext4 waits for the disk when a file is truncated and written again.
    fs::remove_file(&path).ok();
    let mut file = fs::File::create(&path).unwrap();
    file.write_all(bytes).unwrap();
    // Opening a texture that was only just written waits for the clock's next tick.
    file.set_modified(SystemTime::now() - Duration::from_secs(60)).unwrap();
    path
}

/// A renderer that may not start programs, and formats each message as the program would.
pub fn renderer() -> Renderer {
    let mut settings = Settings::default();
    (settings.threads, settings.textures, settings.write_displays) = (1, textures::settings(), false);
    Renderer::new(settings, |message| drop(message.to_string())).unwrap()
}

/// Runs a target on one input. If `FUZZ_PANICS` names a folder, a panic does not end the process: the shortest input
/// for each line that panics is kept there, so that one run finds many faults.
pub fn run(input: &[u8], target: impl Fn(&[u8]) + RefUnwindSafe) {
    static FOLDER: LazyLock<Option<PathBuf>> = LazyLock::new(|| env::var_os("FUZZ_PANICS").map(PathBuf::from));
    static INPUT: Mutex<Vec<u8>> = Mutex::new(Vec::new());
    static HOOK: Once = Once::new();
    let Some(folder) = &*FOLDER else { return target(input) };
    HOOK.call_once(|| {
        panic::set_hook(Box::new(|panic| {
            let place = panic.location().unwrap().to_string();
            let path = folder.join(place.rsplit("src/").next().unwrap().replace(['/', ':', '.'], "-"));
            let input = INPUT.lock().unwrap();
            if !fs::metadata(&path).is_ok_and(|kept| kept.len() <= input.len() as u64) {
                fs::write(&path, &*input).unwrap();
                fs::write(path.with_extension("txt"), panic.to_string()).unwrap();
            }
        }));
    });
    input.clone_into(&mut INPUT.lock().unwrap());
    panic::catch_unwind(|| target(input)).ok();
}
