//! File names with the numbers of a UDIM tile left open.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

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
pub(crate) struct NamePattern<'a> {
    /// The text before the first number and after the last.
    pub(super) ends: [&'a [u8]; 2],
    parts: Vec<Part<'a>>,
}

/// The files of one folder that fit a pattern.
#[derive(Default)]
pub(crate) struct Matches {
    /// Each after its column and row, from 0.
    pub tiles: Vec<([u32; 2], PathBuf)>,
    /// Those whose numbers name no tile, such as 0999.
    pub strays: Vec<PathBuf>,
}

impl<'a> NamePattern<'a> {
    /// `None` for an ordinary name.
    pub(crate) fn of(name: &'a Path) -> Option<Self> {
        let name = name.file_name()?.as_encoded_bytes();
        let (mut parts, mut text_start, mut at) = (Vec::new(), 0, 0);
        while at < name.len() {
            let Some((token, numbers)) = TOKENS.iter().find(|(token, _)| name[at..].starts_with(token.as_bytes()))
            else {
                at += 1;
                continue;
            };
            parts.push(Part::Text(&name[text_start..at]));
            parts.extend_from_slice(numbers);
            at += token.len();
            text_start = at;
        }
        let &Part::Text(first) = parts.first()? else { return None };
        parts.push(Part::Text(&name[text_start..]));
        Some(Self { ends: [first, &name[text_start..]], parts })
    }

    /// Those of a folder's files that fit.
    pub(super) fn matches<'n>(&self, folder: &Path, names: impl Iterator<Item = &'n OsStr>) -> Matches {
        let mut matches = Matches::default();
        for name in names {
            match self.numbers(name).map(|cell| cell.map(u32::try_from)) {
                Some([Ok(u), Ok(v)]) => matches.tiles.push(([u, v], folder.join(name))),
                Some(_) => matches.strays.push(folder.join(name)),
                None => {}
            }
        }
        matches.tiles.sort();
        matches
    }

    /// The cell that a fitting name gives, which is negative for a number below the first.
    fn numbers(&self, name: &OsStr) -> Option<[i64; 2]> {
        let (mut rest, mut cell) = (name.as_encoded_bytes(), [0; 2]);
        for part in &self.parts {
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
