//! Where a scene's files are looked for.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::text::with_slashes;

/// The folders of `Option "searchpath"`, and after them the ones that are always searched.
#[derive(Clone, Debug, Default)]
pub(crate) struct SearchPaths {
    /// The folder of the scene file; empty for the current one.
    pub scene_folder: PathBuf,
    pub shader: Vec<PathBuf>,
    pub texture: Vec<PathBuf>,
    pub archive: Vec<PathBuf>,
    pub procedural: Vec<PathBuf>,
    /// Searched for every kind of file.
    pub resource: Vec<PathBuf>,
}

impl SearchPaths {
    /// The path for the kind of file that `Option "searchpath"` calls so.
    pub fn of_kind(&mut self, kind: &str) -> Option<&mut Vec<PathBuf>> {
        Some(match kind {
            "shader" => &mut self.shader,
            "texture" => &mut self.texture,
            "archive" => &mut self.archive,
            "procedural" => &mut self.procedural,
            "resource" => &mut self.resource,
            _ => return None,
        })
    }

    /// A relative folder is tried from the current folder, then from the scene's.
    fn rooted<'a>(&'a self, folders: &'a [PathBuf]) -> impl Iterator<Item = PathBuf> + 'a {
        folders.iter().chain(&self.resource).flat_map(|folder| [folder.clone(), self.scene_folder.join(folder)])
    }

    /// The folders in which shaders are looked for, in order. `given` come from the command line.
    pub fn shader_folders(&self, given: &[PathBuf]) -> Vec<PathBuf> {
        let all =
            [self.scene_folder.join(".")].into_iter().chain(self.rooted(&self.shader)).chain(given.iter().cloned());
        distinct(all).collect()
    }

    /// The folders in which a file of the kind that has this `path` is looked for, after the current one.
    pub fn folders(&self, path: &[PathBuf]) -> Vec<PathBuf> {
        let all = self.rooted(path).chain([self.scene_folder.clone()]);
        let mut folders: Vec<_> = all.filter(|folder| !folder.as_os_str().is_empty()).collect();
        folders.dedup();
        folders
    }

    pub fn texture_folders(&self) -> Vec<PathBuf> {
        self.folders(&self.texture)
    }

    /// A file to be read as a stream, which may be a named pipe. Backslashes are tried as slashes.
    pub fn find(&self, path: &[PathBuf], name: &str) -> Option<PathBuf> {
        let spellings = [Some(name.to_owned()), Some(with_slashes(name)).filter(|slashed| slashed != name)];
        spellings.into_iter().flatten().find_map(|name| {
            let mut places = [PathBuf::new()].into_iter().chain(self.folders(path)).map(|folder| folder.join(&name));
            places.find(|place| place.metadata().is_ok_and(|found| !found.is_dir()))
        })
    }
}

fn distinct(folders: impl Iterator<Item = PathBuf>) -> impl Iterator<Item = PathBuf> {
    let mut seen = HashSet::new();
    folders.filter(move |folder| seen.insert(folder.clone()))
}

/// The folders of a search path, in which `&` stands for the `earlier` ones.
pub(crate) fn parse_search_path(text: &str, mut earlier: &[PathBuf]) -> impl Iterator<Item = PathBuf> {
    distinct(entries(&expand_variables(text)).into_iter().flat_map(move |entry| match entry.as_str() {
        "&" => std::mem::take(&mut earlier).to_vec(),
        "@" | "" => Vec::new(),
        _ => vec![entry.into()],
    }))
}

/// A folder of a search path that has a variable which the environment lacks, and is no folder by that very name.
pub(crate) fn unexpanded_folder(text: &str) -> Option<String> {
    entries(&expand_variables(text)).into_iter().find(|entry| entry.contains('$') && !Path::new(entry).is_dir())
}

/// A file's name as a path. Backslashes are slashes, unless a file has that very name.
pub(crate) fn spelled(name: &str) -> PathBuf {
    if Path::new(name).exists() { name.into() } else { with_slashes(name).into() }
}

/// Splits at colons and semicolons, but not after a drive letter.
fn entries(text: &str) -> Vec<String> {
    let mut entries: Vec<String> = Vec::new();
    for part in text.split([':', ';']).map(|part| with_slashes(part.trim())) {
        let is_drive = |last: &&mut String| cfg!(windows) && last.len() == 1 && last.starts_with(char::is_alphabetic);
        match entries.last_mut().filter(is_drive) {
            Some(drive) if part.starts_with('/') => *drive = format!("{drive}:{part}"),
            _ => entries.push(part),
        }
    }
    entries
}

/// Replaces `$NAME` and `${NAME}` by the environment's values. Unset ones stay, as they may be a folder's real name.
fn expand_variables(text: &str) -> String {
    let mut parts = text.split('$');
    let mut expanded = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let braced = part.strip_prefix('{').and_then(|inner| inner.split_once('}'));
        let end = part.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(part.len());
        let (name, rest) = braced.unwrap_or(part.split_at(end));
        match std::env::var(name) {
            Ok(value) => expanded.extend([&value, rest]),
            Err(_) => expanded.extend(["$", part]),
        }
    }
    expanded
}
