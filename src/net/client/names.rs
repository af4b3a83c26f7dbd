//! From a path on this machine to the names that a server may know it by.

use std::path::{Component, Path, PathBuf};

use crate::format::wire::{self, Names};

/// Longer names are no file's.
const NAME_BYTES: usize = 4096;

/// The names for a texture's candidate paths. First come their full paths, which a server that has the same file
/// system resolves to the very file that this machine would; then those that can be read from the server's folder.
pub(super) fn server_names(paths: &[PathBuf], root: Option<&Path>) -> Names {
    let full = paths.iter().filter_map(|path| {
        let path = tidied(&std::path::absolute(path).ok()?)?;
        Some(root.and_then(|root| path.strip_prefix(root).ok()).map_or_else(|| path.clone(), Path::to_owned))
    });
    let relative = paths.iter().filter(|path| path.is_relative()).filter_map(|path| tidied(path));
    let (mut candidates, mut room) = (Vec::new(), wire::REQUEST_BYTES - 64);
    for name in full.chain(relative).filter_map(|path| Some(path.to_str()?.replace(std::path::MAIN_SEPARATOR, "/"))) {
        let is_new = (1..=NAME_BYTES).contains(&name.len()) && !candidates.contains(&name);
        if let Some(left) =
            room.checked_sub(name.len() + 8).filter(|_| is_new && candidates.len() < wire::REQUEST_NAMES)
        {
            candidates.push(name);
            room = left;
        }
    }
    Names { candidates, hops: 0 }
}

/// The path without `.` and `..`, unless it climbs above its start.
pub(crate) fn tidied(path: &Path) -> Option<PathBuf> {
    let mut tidy = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir => tidy.pop().then_some(())?,
            _ => tidy.push(part),
        }
    }
    Some(tidy)
}
