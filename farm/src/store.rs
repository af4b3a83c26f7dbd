//! A step's folder: its receipt once it is done, and its regions until then.
//!
//! Every file appears whole or not at all, and two runs of a task write the same one. So a task can be killed at any
//! moment, and run twice at once. A file that cannot be read is work that is missing.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::error::cannot;
use crate::inputs::{Input, stamp};
use crate::plan::{Plan, Step};
use crate::region::Region;
use crate::{Result, digest_of};

const RECEIPT: &str = "done.json";
const PART: &str = "part";

/// Says that a step's files were written, and from what.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Receipt {
    pub key: u64,
    /// In order.
    pub inputs: Vec<Input>,
    /// Whether the work is known to have given no warning. A strict job takes no other as done.
    #[serde(default)]
    pub is_clean: bool,
    /// The stamp of each output. None are left once a plan has found one lost.
    stamps: Vec<Option<u64>>,
}

impl Receipt {
    /// Stands for the step's files: two runs with one lineage write the same pixels.
    pub fn lineage(&self) -> u64 {
        digest_of((self.key, &self.inputs))
    }
}

/// A rendered region. Its file is a line of JSON and then the pixels.
pub(crate) struct Part {
    pub inputs: Vec<Input>,
    pub is_clean: bool,
    /// Those of each display in turn, as its file will have them.
    pub pixels: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
struct PartHeader {
    key: u64,
    inputs: Vec<Input>,
    #[serde(default)]
    is_clean: bool,
    checksum: u64,
}

/// Writes a file that appears whole or not at all, and its folder.
pub(crate) fn write(path: &Path, pieces: &[&[u8]]) -> Result<()> {
    make_folder_of(path)?;
    Ok(texod::output::write(path, pieces)?)
}

fn make_folder_of(path: &Path) -> Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all).map_err(cannot("make the folder of", path))
}

fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(cannot("remove", path)(cause)),
        _ => Ok(()),
    }
}

pub(crate) struct Store<'a> {
    plan: &'a Plan,
    step: &'a Step,
    folder: PathBuf,
}

impl<'a> Store<'a> {
    pub fn new(plan: &'a Plan, step: &'a Step) -> Self {
        let mut folder = plan.folder.clone();
        // NFS remembers that a file was missing, although another node has since made it, until its folder is opened.
        File::open(&folder).ok();
        for part in &step.home {
            folder.push(part);
            File::open(&folder).ok();
        }
        Self { plan, step, folder }
    }

    /// Of whatever state of the scene.
    pub fn any_receipt(&self) -> Option<Receipt> {
        serde_json::from_slice(&fs::read(self.folder.join(RECEIPT)).ok()?).ok()
    }

    /// Its receipt, if it is done as the plan has it. Whether its inputs have changed was seen when that was made.
    pub fn done(&self) -> Option<Receipt> {
        let is_whole = |receipt: &Receipt| !receipt.stamps.is_empty() && !self.stamps().contains(&None);
        self.any_receipt().filter(|receipt| receipt.key == self.plan.key(self.step) && is_whole(receipt))
    }

    /// Whether its files are just those that the receipt was written for.
    pub fn has_files_of(&self, receipt: &Receipt) -> bool {
        receipt.stamps == self.stamps() && !receipt.stamps.contains(&None)
    }

    fn stamps(&self) -> Vec<Option<u64>> {
        (0..self.step.outputs.len()).map(|output| stamp(&self.plan.path(self.step, output))).collect()
    }

    fn put_receipt(&self, receipt: &Receipt) -> Result<()> {
        let path = self.folder.join(RECEIPT);
        write(&path, &[&serde_json::to_vec(receipt).map_err(cannot("write", &path))?])
    }

    /// Has `write` write each output, given its number and path, unless another run of the task has by now.
    /// It tells whether that output came about without a warning.
    pub fn finish(&self, inputs: Vec<Input>, mut write: impl FnMut(usize, &Path) -> Result<bool>) -> Result<()> {
        fs::create_dir_all(&self.folder).map_err(cannot("make", &self.folder))?;
        // The lock keeps a file from being replaced under its readers. Without one, they may fail and be run again.
        let _lock = File::create(self.folder.join("lock")).and_then(|file| file.lock().map(|()| file));
        if self.done().is_none() {
            let mut is_clean = true;
            for output in 0..self.step.outputs.len() {
                let path = self.plan.path(self.step, output);
                make_folder_of(&path)?;
                is_clean &= write(output, &path)?;
            }
            self.put_receipt(&Receipt { key: self.plan.key(self.step), inputs, is_clean, stamps: self.stamps() })?;
        }
        self.remove_parts(&HashSet::new())
    }

    /// Makes the step not done, and forgets all but these regions and the lineage of files that are only lost.
    pub fn reopen(&self, lost: Option<&Receipt>, regions: &HashSet<Region>) -> Result<()> {
        match lost {
            Some(receipt) => self.put_receipt(&Receipt { stamps: Vec::new(), ..receipt.clone() })?,
            None => remove(&self.folder.join(RECEIPT))?,
        }
        self.remove_parts(regions)
    }

    fn remove_parts(&self, kept: &HashSet<Region>) -> Result<()> {
        let kept: HashSet<_> = kept.iter().map(|&region| self.part_path(region)).collect();
        let paths = self.folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let is_part = |path: &PathBuf| path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(PART));
        paths.filter(|path| is_part(path) && !kept.contains(path)).try_for_each(|path| remove(&path))
    }

    fn part_path(&self, region: Region) -> PathBuf {
        self.folder.join(format!("{PART}-{region}"))
    }

    pub fn put_part(&self, region: Region, Part { inputs, is_clean, pixels }: Part) -> Result<()> {
        let header = PartHeader { key: self.plan.key(self.step), inputs, is_clean, checksum: xxh3_64(&pixels) };
        let path = self.part_path(region);
        write(&path, &[&serde_json::to_vec(&header).map_err(cannot("write", &path))?, b"\n", &pixels])
    }

    pub fn part(&self, region: Region) -> Result<Part> {
        let path = self.part_path(region);
        let mut bytes = fs::read(&path).map_err(cannot("read", &path))?;
        let pixels = bytes.split_off(bytes.iter().position(|&byte| byte == b'\n').map_or(0, |end| end + 1));
        match serde_json::from_slice::<PartHeader>(&bytes).ok().filter(|header| header.checksum == xxh3_64(&pixels)) {
            Some(header) if header.key == self.plan.key(self.step) => {
                Ok(Part { inputs: header.inputs, is_clean: header.is_clean, pixels })
            }
            Some(_) => Err(cannot("use", &path)("it is of another state of the scene")),
            None => Err(cannot("use", &path)("it is damaged")),
        }
    }
}
