//! Which step's file a name means.
//!
//! Scenes often write a file of one name in every frame, such as a shadow map. One machine overwrites it as it goes.
//! Here frames run side by side, so each version is a file of its own, and a step is given the last one before it.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};

use crate::plan::{Output, Step};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Version {
    pub step: usize,
    pub output: usize,
}

#[derive(Default)]
pub(crate) struct Versions {
    /// In the order of the steps.
    of_file: HashMap<PathBuf, Vec<Version>>,
    /// The last parts of those paths, which spare most names a look at the disk.
    names: HashSet<OsString>,
}

/// What a name means to a step.
pub(crate) enum Found {
    /// Nothing that the job writes.
    Elsewhere,
    /// A file that comes on the search path before one that the job writes.
    Local(PathBuf),
    Made([Version; 1]),
    /// A UDIM set, of which the job writes these tiles.
    Tiles(Vec<Version>),
}

impl Found {
    pub fn versions(&self) -> &[Version] {
        match self {
            Self::Elsewhere | Self::Local(_) => &[],
            Self::Made(version) => version,
            Self::Tiles(versions) => versions,
        }
    }
}

/// Where a name is sought, in order.
pub(crate) fn places<'a>(name: &'a Path, folders: &'a [PathBuf]) -> impl Iterator<Item = PathBuf> + 'a {
    std::iter::once(name.to_owned())
        .chain(folders.iter().filter(|_| name.is_relative()).map(move |folder| folder.join(name)))
}

/// One full path for all the ways to name a file, whether it and its folders exist yet or not.
pub(crate) fn without_links(path: &Path) -> PathBuf {
    let full = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let existing = full.ancestors().find_map(|part| Some((part.canonicalize().ok()?, full.strip_prefix(part).ok()?)));
    let (mut known, rest) = existing.unwrap_or((PathBuf::new(), &full));
    for part in rest.components() {
        match part {
            Component::ParentDir => drop(known.pop()),
            _ => known.push(part),
        }
    }
    known
}

impl Versions {
    pub fn of(steps: &[Step]) -> Self {
        let mut versions = Self::default();
        for (number, step) in steps.iter().enumerate() {
            step.outputs.iter().enumerate().for_each(|(at, output)| versions.add(output, number, at));
        }
        versions
    }

    pub fn add(&mut self, written: &Output, step: usize, output: usize) {
        // The two differ where the name is a link.
        self.names.extend([&written.name, &written.file].into_iter().filter_map(|path| Some(path.file_name()?.into())));
        self.names.extend(written.alias.iter().filter_map(|path| Some(path.file_name()?.into())));
        for file in [&written.file].into_iter().chain(&written.alias) {
            self.of_file.entry(file.clone()).or_default().push(Version { step, output });
        }
    }

    /// Whether any step writes a file of that name, in whatever folder.
    pub fn has_name(&self, path: &Path) -> bool {
        path.file_name().is_some_and(|name| self.names.contains(name))
    }

    pub fn last_before(&self, path: &Path, step: usize) -> Option<Version> {
        self.has_name(path).then(|| last_before(self.of_file.get(&without_links(path))?, step))?
    }

    /// What a texture's or a picture's name means to a step with this search path.
    pub fn find(&self, name: &Path, folders: &[PathBuf], step: usize) -> Found {
        let places: Vec<_> = places(name, folders).collect();
        if let Some(first) =
            places.iter().enumerate().find_map(|(at, place)| Some((at, self.last_before(place, step)?)))
        {
            return places[..first.0]
                .iter()
                .find(|place| place.is_file())
                .cloned()
                .map_or(Found::Made([first.1]), Found::Local);
        }
        let mut sets = places.iter().filter_map(|pattern| self.tiles(pattern, step));
        sets.find(|tiles| !tiles.is_empty()).map_or(Found::Elsewhere, Found::Tiles)
    }

    /// The files that have numbers where a UDIM pattern has its tokens, if it is one.
    fn tiles(&self, pattern: &Path, step: usize) -> Option<Vec<Version>> {
        let (start, rest) = pattern.file_name()?.to_str()?.split_once('<')?;
        let (end, folder) = (rest.rsplit_once('>')?.1, without_links(&Path::new(".").join(pattern.parent()?)));
        let fits = |file: &Path| {
            let middle = file.file_name()?.to_str()?.strip_prefix(start)?.strip_suffix(end)?;
            Some(file.parent()? == folder && middle.ends_with(|last: char| last.is_ascii_digit()))
        };
        let files = self.of_file.iter().filter(|(file, _)| fits(file) == Some(true));
        let mut tiles: Vec<_> = files.filter_map(|(_, versions)| last_before(versions, step)).collect();
        tiles.sort();
        Some(tiles)
    }
}

fn last_before(versions: &[Version], step: usize) -> Option<Version> {
    versions[..versions.partition_point(|version| version.step < step)].last().copied()
}
