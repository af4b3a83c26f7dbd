//! Which frames use what other frames have defined.
//!
//! Lights, objects, archives, coordinate systems and declarations outlive their frame. A step that uses one must read
//! that frame too, and changes with it. All other frames can be passed over.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use xxhash_rust::xxh3::Xxh3Default;

use super::add_request;
use crate::hash::digest_of;
use crate::interpret::declarations::bare_name;
use crate::rib::Request;

/// `None` is the part of the scene outside frames, which is always read.
type Frame = Option<i32>;

#[derive(Clone, Copy)]
enum Table {
    Lights,
    Objects,
    Archives,
    Resources,
    Spaces,
}

#[derive(Default)]
pub(super) struct Borrowing {
    /// For each table, the frame that last defined each name.
    definers: [HashMap<String, Frame>; 5],
    /// Each declaration's digest, and the frame that first made it so. Many scenes repeat them in every frame.
    declarations: BTreeMap<String, (u128, Frame)>,
    lenders: HashMap<Frame, BTreeSet<i32>>,
    /// The digest of each frame that has ended.
    digests: HashMap<i32, u128>,
    /// Whether this world has a procedural, which may use any object or archive.
    has_procedural: bool,
}

impl Borrowing {
    pub(super) fn note(&mut self, request: &Request, frame: Frame) {
        let (table, uses, defines) = match request.name.as_str() {
            "LightSource" | "AreaLightSource" => (Table::Lights, false, true),
            "Illuminate" => (Table::Lights, true, false),
            "ObjectBegin" => (Table::Objects, false, true),
            "ObjectInstance" => (Table::Objects, true, false),
            "ArchiveBegin" => (Table::Archives, false, true),
            "ReadArchive" => (Table::Archives, true, false),
            "CoordinateSystem" => (Table::Spaces, false, true),
            "CoordSysTransform" => (Table::Spaces, true, false),
            "Resource" => (Table::Resources, true, true),
            "Declare" | "DisplayChannel" => return self.declare(request, frame),
            "Procedural" => return self.has_procedural = true,
            _ => return,
        };
        let mut args = request.arguments();
        if request.name.ends_with("LightSource") {
            args.string("a shader").ok();
        }
        let Ok(name) = args.handle() else { return };
        if uses && let Some(&lender) = self.definers[table as usize].get(&name) {
            self.lenders.entry(frame).or_default().extend(lender);
        }
        if defines {
            self.definers[table as usize].insert(name, frame);
        }
    }

    fn declare(&mut self, request: &Request, frame: Frame) {
        let Ok(name) = request.arguments().string("a name") else { return };
        let mut digest = Xxh3Default::new();
        add_request(&mut digest, request);
        let new = (digest.digest128(), frame);
        let known = self.declarations.entry(bare_name(name).to_owned()).or_insert(new);
        if known.0 != new.0 {
            // The frame may have used the old one up to here.
            self.lenders.entry(frame).or_default().extend(std::mem::replace(known, new).1);
        }
    }

    pub(super) fn end_frame(&mut self, frame: Frame, digest: u128) {
        self.digests.extend(frame.map(|number| (number, digest)));
    }

    /// The frames that must be read for the world that is ending, and a digest of what it has from others.
    pub(super) fn of_picture(&mut self, frame: Frame) -> (Vec<i32>, u128) {
        // A shader may ask for any coordinate system.
        let tables = match std::mem::take(&mut self.has_procedural) {
            true => &[Table::Spaces, Table::Objects, Table::Archives, Table::Resources][..],
            false => &[Table::Spaces],
        };
        let definers = tables.iter().flat_map(|&table| self.definers[table as usize].values().flatten());
        self.lenders.entry(frame).or_default().extend(definers);
        let lent: Vec<_> = self.with_lenders([frame]).iter().filter_map(|lender| self.digests.get(lender)).collect();
        let declared: Vec<_> = self.declarations.values().map(|&(digest, _)| digest).collect();
        (self.frames_to_read(frame), digest_of((lent, declared)))
    }

    pub(super) fn frames_to_read(&self, frame: Frame) -> Vec<i32> {
        let declarers = self.declarations.values().map(|&(_, declarer)| declarer);
        self.with_lenders(declarers.chain([frame])).into_iter().collect()
    }

    /// These frames, those that they borrow from, and so on.
    fn with_lenders(&self, frames: impl IntoIterator<Item = Frame>) -> BTreeSet<i32> {
        let (mut waiting, mut found): (Vec<_>, _) = (frames.into_iter().chain([None]).collect(), BTreeSet::new());
        while let Some(frame) = waiting.pop() {
            if found.insert(frame) {
                waiting.extend(self.lenders.get(&frame).into_iter().flatten().copied().map(Some));
            }
        }
        found.into_iter().flatten().collect()
    }
}
