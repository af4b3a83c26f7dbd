//! Gives a step the versions of files that it would see on one machine, and notes all that it reads.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use texod::TextureSystem;
use texod_render::steps::Inputs;

use super::worker::{Halt, Outcome, Worker};
use crate::Error;
use crate::inputs::{Input, Inspector, Source};
use crate::plan::Plan;
use crate::store::Store;
use crate::versions::{Found, Versions, places};

/// The first reason why a step cannot go on.
pub(super) type Halted = Arc<OnceLock<Halt>>;

pub(super) struct Reading {
    plan: Arc<Plan>,
    versions: Arc<Versions>,
    step: usize,
    inspector: Inspector,
    /// Each source's state before it was read, and the file that was opened in its place.
    noted: Mutex<BTreeMap<Source, (u64, Option<PathBuf>)>>,
    halted: Halted,
}

impl Reading {
    pub fn new(worker: &Worker, textures: TextureSystem, halted: Halted) -> Self {
        let (plan, versions) = (Arc::clone(worker.plan), Arc::clone(worker.versions));
        let mut inspector = Inspector::new(textures);
        inspector.search(&worker.step.folders);
        Self { plan, versions, step: worker.number, inspector, noted: Mutex::default(), halted }
    }

    /// The file that a texture is made from.
    pub fn picture(&self, name: &Path) -> Outcome<PathBuf> {
        let given = self.note(Source { name: name.to_owned(), is_texture: false })?;
        let found = given.or_else(|| places(name, &self.plan.steps[self.step].folders).find(|place| place.is_file()));
        found.ok_or_else(|| Error::new(format_args!("cannot find the picture \"{}\"", name.display())).into())
    }

    /// The file to open in place of the source, if there is one.
    fn note(&self, source: Source) -> Outcome<Option<PathBuf>> {
        if let Some((_, given)) = self.noted.lock().get(&source) {
            return Ok(given.clone());
        }
        let found = self.versions.find(&source.name, &self.plan.steps[self.step].folders, self.step);
        let (mut lineages, mut given) = (Vec::new(), None);
        for version in found.versions() {
            let writer = &self.plan.steps[version.step];
            lineages.push(Store::new(&self.plan, writer).done().ok_or(Halt::Needs(version.step))?.lineage());
            let path = self.plan.directory.join(self.plan.path(writer, version.output));
            self.inspector.textures.keep_local(&path);
            match found {
                Found::Tiles(_) if writer.outputs[version.output].is_superseded => {
                    let cause = "a farm cannot take a UDIM set whose tiles the scene makes in several versions";
                    return Err(Error::new(format_args!("{}: {cause}", source.name.display())).into());
                }
                Found::Tiles(_) => {}
                _ => given = Some(path),
            }
        }
        if let Found::Local(path) = &found {
            self.inspector.textures.keep_local(given.insert(path.clone()));
        }
        let state = self.inspector.state(&source, &found, &lineages)?;
        Ok(self.noted.lock().entry(source).or_insert((state, given)).1.clone())
    }

    fn note_or_halt(&self, name: &Path, is_texture: bool) -> Option<PathBuf> {
        let noted = self.note(Source { name: name.to_owned(), is_texture });
        noted.map_err(|halt| self.halted.set(halt)).ok()?
    }

    /// All that was read, in order.
    pub fn finish(&self) -> Outcome<Vec<Input>> {
        // The tiles of UDIM sets are opened by the texture system itself.
        let given: HashSet<_> = self.noted.lock().values().filter_map(|(_, given)| given.clone()).collect();
        for opened in self.inspector.textures.statistics().textures {
            if opened.bytes_on_disk > 0 && !given.contains(&opened.name) {
                self.note_or_halt(&opened.name, true);
            }
        }
        let input = |(source, &(state, _)): (&Source, &_)| Input { source: source.clone(), state };
        self.halted.get().cloned().map_or_else(|| Ok(self.noted.lock().iter().map(input).collect()), Err)
    }
}

impl Inputs for Reading {
    fn texture(&self, name: &Path) -> Option<PathBuf> {
        self.note_or_halt(name, true)
    }

    fn file(&self, path: &Path) {
        self.note_or_halt(path, false);
    }
}
