//! Resolution sets: the members of a texture, their tiles, and the search for the best member. No I/O.

mod member;
mod pattern;
#[cfg(test)]
mod tests;
mod tiles;

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Weak};

use crate::host::ProcessLock;
use crate::{Error, Result, limits};
pub use member::{Level, Member, Tile};
pub use pattern::Pattern;
pub(crate) use tiles::TileSet;

/// What halving an odd size gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Rounding {
    Down,
    Up,
}

impl Rounding {
    pub(crate) fn size_at(self, source: u32, level: u8) -> u32 {
        match self {
            Self::Down => (source >> level).max(1),
            Self::Up => source.div_ceil(1 << level),
        }
    }

    /// The level at which an axis is down to one texel.
    pub(crate) fn last_level(self, source: u32) -> u8 {
        match self {
            Self::Down => source.ilog2() as u8,
            Self::Up => source.next_power_of_two().ilog2() as u8,
        }
    }
}

/// All that defines an r-set: each member's level and tile size.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Shape {
    size: [u32; 3],
    rounding: Rounding,
    members: Vec<(Level, [u32; 3])>,
}

struct Layout {
    members: Box<[Member]>,
    /// The result of the search for every level of s and t, row by row.
    best: Box<[u16]>,
    diagonal_end: usize,
    last_level: Level,
    rounding: Rounding,
}

/// The resolutions at which a texture is stored: Peachey's r-set. Cheap to clone.
#[derive(Clone)]
pub struct RSet(Arc<Layout>);

impl RSet {
    /// The members that `pattern` holds for a source of this width, height and depth.
    ///
    /// Each is half the size of the last, rounded down. `tile_size` is a power of two along each axis; a member that
    /// is thinner than a tile gets longer tiles of the same area. A volume's pattern is the diagonal or single.
    pub fn new(size: [u32; 3], pattern: Pattern, tile_size: [u32; 3]) -> Result<Self> {
        limits::check_size(size.map(u64::from))?;
        if !tile_size.iter().all(|side| side.is_power_of_two() && *side <= limits::TILE_SIDE) {
            return Err(Error::invalid(format_args!("a tile's sides are powers of two, up to {}", limits::TILE_SIDE)));
        }
        let levels = pattern.levels(size.map(|side| Rounding::Down.last_level(side)));
        let members = levels.into_iter().map(|level| {
            let member = [0, 1, 2].map(|axis| Rounding::Down.size_at(size[axis], level[axis]));
            (level, fitted_tile(member, tile_size))
        });
        Self::with_members(size, Rounding::Down, members.collect())
    }

    /// Any members, each with its tile size, in any order. A level past an axis's last counts as the last.
    pub(crate) fn with_members(
        size: [u32; 3],
        rounding: Rounding,
        mut members: Vec<(Level, [u32; 3])>,
    ) -> Result<Self> {
        // A complete set's table takes kilobytes, and most of a production's textures have one of a few sizes.
        static SHARED: ProcessLock<HashMap<Shape, Weak<Layout>>> = ProcessLock::new();

        limits::check_size(size.map(u64::from))?;
        for (level, _) in &mut members {
            *level = [0, 1, 2].map(|axis| level[axis].min(rounding.last_level(size[axis])));
        }
        members.sort_by_key(|&(level, _)| pattern::order(level));
        members.dedup_by_key(|&mut (level, _)| level);
        let shape = Shape { size, rounding, members };

        let mut shared = SHARED.lock();
        if let Some(layout) = shared.get(&shape).and_then(Weak::upgrade) {
            return Ok(Self(layout));
        }
        let layout = Arc::new(Layout::new(&shape)?);
        if shared.len() == shared.capacity() {
            shared.retain(|_, layout| layout.strong_count() > 0);
        }
        shared.insert(shape, Arc::downgrade(&layout));
        Ok(Self(layout))
    }

    /// The width, height and depth of the source.
    #[inline]
    pub fn size(&self) -> [u32; 3] {
        self.0.members[0].size()
    }

    /// The members, the source first. Of two members, one that is finer on every axis comes before the other.
    #[inline]
    pub fn members(&self) -> &[Member] {
        &self.0.members
    }

    /// Whether both are one object, as equal r-sets are while any of them lives.
    #[inline]
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The index of the member at exactly this level.
    pub fn find(&self, level: Level) -> Option<usize> {
        self.members().binary_search_by_key(&pattern::order(level), |member| pattern::order(member.level())).ok()
    }

    /// The smallest member that is at least as fine as these levels of s and t.
    #[inline]
    pub(crate) fn best(&self, levels: [u32; 2]) -> &Member {
        &self.0.members[self.best_index(levels)]
    }

    #[inline]
    pub(crate) fn best_index(&self, [s, t]: [u32; 2]) -> usize {
        let [last_s, last_t, _] = self.0.last_level.map(u32::from);
        self.0.best[(t.min(last_t) * (last_s + 1) + s.min(last_s)) as usize].into()
    }

    /// The coarsest member of the diagonal that has all the finer ones before it.
    pub(crate) fn diagonal_end(&self) -> &Member {
        &self.0.members[self.0.diagonal_end]
    }

    /// The first of the common patterns that has exactly these members.
    pub fn pattern(&self) -> Option<Pattern> {
        let levels = || self.members().iter().map(Member::level);
        Pattern::ALL.into_iter().find(|pattern| pattern.levels(self.0.last_level).into_iter().eq(levels()))
    }

    /// How many tiles the members have together.
    pub fn tile_count(&self) -> u32 {
        self.members().last().map_or(0, |member| member.tile_numbers().end)
    }

    /// The tile with this number.
    pub fn tile(&self, number: u32) -> Option<Tile> {
        let index = self.members().partition_point(|member| member.tile_numbers().end <= number);
        Some(self.members().get(index)?.tile(index, number))
    }

    pub(crate) fn rounding(&self) -> Rounding {
        self.0.rounding
    }

    pub(crate) fn largest_tile_texels(&self) -> u64 {
        let texels = |member: &Member| (0..3).map(|axis| u64::from(member.cell_span(axis, 0).1)).product();
        self.members().iter().map(texels).max().unwrap_or(0)
    }
}

impl Layout {
    fn new(shape: &Shape) -> Result<Self> {
        if shape.members.first().is_none_or(|&(level, _)| level != [0; 3]) {
            return Err(Error::corrupt("the full resolution is missing"));
        }
        let mut members = Vec::with_capacity(shape.members.len());
        let mut tiles = 0u128;
        for &(level, tile_size) in &shape.members {
            if !tile_size.iter().all(|side| (1..=limits::TILE_SIDE).contains(side)) {
                return Err(Error::limit(format_args!("a tile's sides must be 1 to {} texels", limits::TILE_SIDE)));
            }
            let size = [0, 1, 2].map(|axis| shape.rounding.size_at(shape.size[axis], level[axis]));
            let member = Member::new(shape.size, level, size, tile_size, tiles as u32);
            tiles += member.tile_counts().iter().map(|&count| u128::from(count)).product::<u128>();
            if tiles > limits::TILES.into() {
                return Err(Error::limit(format_args!("more than {} tiles", limits::TILES)));
            }
            members.push(member);
        }
        let last_level = shape.size.map(|side| shape.rounding.last_level(side));
        let member_at = |[s, t]: [u8; 2]| {
            let found = members.binary_search_by_key(&pattern::order([s, t, 0]), |m| pattern::order(m.level()));
            found.ok().map(|index| index as u16)
        };
        let wanted = (0..=last_level[1]).flat_map(|t| (0..=last_level[0]).map(move |s| [s, t]));
        let best = wanted.map(|level| pattern::search(level, member_at)).collect();
        let diagonal =
            (0..=last_level[0].max(last_level[1])).map(|step| [step.min(last_level[0]), step.min(last_level[1])]);
        let diagonal_end = diagonal.map_while(member_at).last().unwrap_or(0).into();
        Ok(Self { members: members.into(), best, diagonal_end, last_level, rounding: shape.rounding })
    }
}

/// Gives the area that a thin member cannot use on one axis to the other, so that it is not cut into slivers.
fn fitted_tile(member: [u32; 3], tile: [u32; 3]) -> [u32; 3] {
    let room = member.map(u32::next_power_of_two);
    let area = u64::from(tile[0]) * u64::from(tile[1]);
    let longest = |other: u32, room: u32| (area / u64::from(other)).min(room.min(limits::TILE_SIDE).into()) as u32;
    let width = longest(tile[1].min(room[1]), room[0]);
    [width, longest(width, room[1]), tile[2].min(room[2])]
}

impl PartialEq for RSet {
    fn eq(&self, other: &Self) -> bool {
        self.members() == other.members()
    }
}

impl fmt::Debug for RSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RSet").field("size", &self.size()).field("members", &self.members().len()).finish()
    }
}
