//! Sets of textures that tile the s-t plane, named by one pattern.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use rustc_hash::FxBuildHasher;

use super::Texture;
use super::worker::fill_missing;
use crate::{Footprint, Options, Result};

/// How many lookups on one tile of a set are passed on together.
const RUN: usize = 64;

/// The column and row of a tile, from 0.
pub(crate) type Cell = [u32; 2];

/// The tiles that exist.
pub(crate) struct UdimSet {
    pub tiles: HashMap<Cell, Texture, FxBuildHasher>,
}

impl UdimSet {
    /// The tile under a footprint's centre, and the footprint in that tile's own coordinates.
    #[inline]
    pub(super) fn locate(&self, at: &Footprint) -> Option<(&Texture, Footprint)> {
        let cell = [at.s as u32, at.t as u32];
        let tile = self.tiles.get(&cell).filter(|_| at.s >= 0.0 && at.t >= 0.0)?;
        Some((tile, Footprint { s: at.s - cell[0] as f32, t: at.t - cell[1] as f32, ..*at }))
    }

    /// Calls `on_tile` for each run of a batch's footprints that lie on one tile, with the index of the first.
    /// Those in a hole get the missing colour. The batch is not empty.
    pub(crate) fn for_each_run(
        &self,
        options: &Options,
        all: &[Footprint],
        out: &mut [f32],
        mut on_tile: impl FnMut(&Texture, usize, &[Footprint], &mut [f32]) -> Result<()>,
    ) -> Result<()> {
        let (mut result, mut done, results) = (Ok(()), 0, out.len() / all.len());
        while let Some(first) = all.get(done) {
            let out = &mut out[done * results..];
            let Some((tile, local)) = self.locate(first) else {
                fill_missing(options, &mut out[..results]);
                done += 1;
                continue;
            };
            let rest = all[done + 1..].iter().map_while(|at| self.locate(at).filter(|(next, _)| *next == tile));
            let run: smallvec::SmallVec<[_; RUN]> =
                std::iter::once(local).chain(rest.map(|(_, at)| at)).take(RUN).collect();
            result = result.and(on_tile(tile, done, &run, &mut out[..run.len() * results]));
            done += run.len();
        }
        result
    }

    /// Row by row.
    pub(crate) fn sorted(&self) -> Vec<(Cell, Texture)> {
        let mut tiles: Vec<_> = self.tiles.iter().map(|(&cell, tile)| (cell, tile.clone())).collect();
        tiles.sort_by_key(|&([u, v], _)| (v, u));
        tiles
    }
}

#[derive(Clone, Copy)]
enum Part<'a> {
    Text(&'a [u8]),
    /// 1001 + u + 10 v.
    Udim,
    /// A column (axis 0) or row counted from `first`, behind an optional "u" or "v".
    Index {
        axis: usize,
        first: u32,
    },
}

const fn index(axis: usize, first: u32) -> Part<'static> {
    Part::Index { axis, first }
}

const TOKENS: [(&str, &[Part]); 10] = [
    ("<UDIM>", &[Part::Udim]),
    ("<udim>", &[Part::Udim]),
    ("%(UDIM)d", &[Part::Udim]),
    ("<uvtile>", &[index(0, 0), Part::Text(b"_"), index(1, 0)]),
    ("<UVTILE>", &[index(0, 1), Part::Text(b"_"), index(1, 1)]),
    ("u##v##", &[index(0, 0), index(1, 0)]),
    ("<u>", &[index(0, 0)]),
    ("<v>", &[index(1, 0)]),
    ("<U>", &[index(0, 1)]),
    ("<V>", &[index(1, 1)]),
];

/// A file name with tile numbers left open.
pub(super) struct NamePattern<'a>(Vec<Part<'a>>);

/// The files of one folder that fit a pattern.
#[derive(Default)]
pub(super) struct Matches {
    pub tiles: Vec<(Cell, PathBuf)>,
    /// Those whose numbers name no tile, such as 0999.
    pub strays: Vec<PathBuf>,
}

impl<'a> NamePattern<'a> {
    /// `None` for an ordinary name.
    pub(super) fn of(name: &'a Path) -> Option<Self> {
        let (mut rest, mut parts) = (name.file_name()?.as_encoded_bytes(), Vec::new());
        while !rest.is_empty() {
            let token = TOKENS.iter().find(|(token, _)| rest.starts_with(token.as_bytes()));
            parts.extend_from_slice(token.map_or(&[Part::Text(&rest[..1])], |(_, parts)| parts));
            rest = &rest[token.map_or(1, |(token, _)| token.len())..];
        }
        parts.iter().any(|part| !matches!(part, Part::Text(_))).then_some(Self(parts))
    }

    pub(super) fn scan(&self, folder: &Path) -> std::io::Result<Matches> {
        let mut matches = Matches::default();
        for entry in std::fs::read_dir(if folder.as_os_str().is_empty() { Path::new(".") } else { folder })? {
            let name = entry?.file_name();
            match self.numbers(&name).map(|cell| cell.map(u32::try_from)) {
                Some([Ok(u), Ok(v)]) => matches.tiles.push(([u, v], folder.join(name))),
                Some(_) => matches.strays.push(folder.join(name)),
                None => {}
            }
        }
        matches.tiles.sort();
        Ok(matches)
    }

    /// The cell that a fitting name gives, which is negative for a number below the first.
    fn numbers(&self, name: &OsStr) -> Option<[i64; 2]> {
        let (mut rest, mut cell) = (name.as_encoded_bytes(), [0; 2]);
        for part in &self.0 {
            match *part {
                Part::Text(text) => rest = rest.strip_prefix(text)?,
                Part::Udim => {
                    let number = take_number(&mut rest, 4..=4)? - 1001;
                    cell = [number % 10, number / 10];
                }
                Part::Index { axis, first } => {
                    rest = rest.strip_prefix([b"u", b"v"][axis]).unwrap_or(rest);
                    cell[axis] = take_number(&mut rest, 1..=6)? - i64::from(first);
                }
            }
        }
        rest.is_empty().then_some(cell)
    }
}

fn take_number(text: &mut &[u8], digits: std::ops::RangeInclusive<usize>) -> Option<i64> {
    let len = text.iter().take(*digits.end()).take_while(|byte| byte.is_ascii_digit()).count();
    let number = text.split_off(..len).filter(|_| digits.contains(&len))?;
    Some(number.iter().fold(0, |value, digit| 10 * value + i64::from(digit - b'0')))
}
