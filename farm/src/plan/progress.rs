//! What earlier runs of a job have left that still holds.

use std::collections::{BTreeSet, HashSet};

use texod_render::Settings;

use super::{Plan, Step};
use crate::Result;
use crate::inputs::{Input, Inspector};
use crate::region::Region;
use crate::store::{Receipt, Store};
use crate::versions::Versions;

/// How far one step is.
#[derive(Default)]
pub(crate) struct Progress {
    pub is_done: bool,
    /// Its receipt, if only its files are lost or altered, or it must be done again strictly. They will come out the same, so what was made with them
    /// stands.
    pub lost: Option<Receipt>,
    /// The regions that wait for its merge.
    pub regions: HashSet<Region>,
    /// The steps that it read last time, and is likely to read again.
    pub read: BTreeSet<usize>,
}

impl Progress {
    /// Of each step. Fails if it cannot be told whether a texture has changed.
    pub fn survey(plan: &Plan, versions: &Versions, settings: &Settings) -> Result<Vec<Self>> {
        let mut inspector = Inspector::new(texod::TextureSystem::new(settings.textures.clone()));
        let mut lineages: Vec<Option<u64>> = Vec::new();
        let survey = |(number, step): (_, &Step)| {
            let (store, mut progress) = (Store::new(plan, step), Self::default());
            inspector.search(&step.folders);
            let mut holds = |key: u64, inputs: &[Input]| -> Result<bool> {
                let mut holds = key == plan.key(step);
                for input in inputs {
                    let found = versions.find(&input.source.name, &step.folders, number);
                    progress.read.extend(found.versions().iter().map(|version| version.step));
                    let made: Option<Vec<_>> = found.versions().iter().map(|version| lineages[version.step]).collect();
                    holds = match made.filter(|_| holds) {
                        Some(made) => inspector.state(&input.source, &found, &made)? == input.state,
                        None => false,
                    };
                }
                Ok(holds)
            };
            let mut receipt = store.any_receipt();
            if let Some(found) = &receipt
                && !holds(found.key, &found.inputs)?
            {
                receipt = None;
            }
            progress.is_done = receipt
                .as_ref()
                .is_some_and(|receipt| store.has_files_of(receipt) && (receipt.is_clean || !settings.strict));
            for region in step.regions().into_iter().filter(|_| !progress.is_done) {
                if let Ok(part) = store.part(region)
                    && (part.is_clean || !settings.strict)
                    && holds(plan.key(step), &part.inputs)?
                {
                    progress.regions.insert(region);
                }
            }
            lineages.push(receipt.as_ref().map(Receipt::lineage));
            progress.lost = receipt.filter(|_| !progress.is_done);
            Ok(progress)
        };
        plan.steps.iter().enumerate().map(survey).collect()
    }
}
