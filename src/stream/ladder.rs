//! A tile's coarser relatives: the parents that are fetched before it, and the members that can answer for it. No I/O.

use crate::{Kind, Level, Member, RSet, TextureInfo, Tile};

/// A member of no more texels than this has no parent: it is as quick to fetch as one would be.
const ROOT_TEXELS: u128 = 256;
/// Members that are not parents are tried as answers up to this many halvings away along each axis.
const NEAR: u8 = 2;

/// The halvings from one level to a coarser, along all axes together.
pub(super) fn distance(fine: Level, coarse: Level) -> u32 {
    fine.iter().zip(coarse).map(|(&fine, coarse)| u32::from(coarse.saturating_sub(fine))).sum()
}

/// The distance from a tile's member to the mean of the whole texture.
pub(super) fn distance_to_mean(rset: &RSet, tile: &Tile) -> u32 {
    rset.members()[tile.member].texels().ilog2().max(1)
}

/// The tile of a member that lies over or under the middle of a tile.
pub(super) fn tile_at(rset: &RSet, tile: &Tile, member: &Member) -> u32 {
    let own = rset.members()[tile.member].size();
    member.tile_number(std::array::from_fn(|axis| {
        let twice_middle = 2 * u64::from(tile.origin[axis]) + u64::from(tile.size[axis]);
        member.cell_of(axis, (twice_middle * u64::from(member.size()[axis]) / (2 * u64::from(own[axis]))) as u32)
    }))
}

/// A member with about a quarter of the texels. A parent lies nearer the diagonal than its child, so that views from
/// all angles come to share their parents.
fn parent_member<'a>(rset: &'a RSet, member: &Member) -> Option<&'a Member> {
    if member.texels() <= ROOT_TEXELS {
        return None;
    }
    let (level @ [s, t, _], last) = (member.level(), rset.members().last()?.level());
    let least = if s == t { s + 1 } else { (s.min(t) + 2).min(s.max(t)) };
    let raised = |floor: u8| std::array::from_fn(|axis| level[axis].max(floor.min(last[axis])));
    let mut coarser = (least..=least.max(last.into_iter().max()?)).map(raised).filter(|&raised| raised != level);
    coarser.find_map(|level| rset.find(level)).map(|index| &rset.members()[index])
}

/// A tile's parent, then that one's, and so on. Depths cannot be blurred, so a shadow map's tiles have none.
pub(super) fn parents<'a>(info: &'a TextureInfo, tile: &Tile) -> impl Iterator<Item = Tile> + use<'a> {
    let (rset, tile) = (&info.rset, *tile);
    let first = parent_member(rset, &rset.members()[tile.member]).filter(|_| info.kind != Kind::Shadow);
    let members = std::iter::successors(first, |member| parent_member(rset, member));
    members.filter_map(move |member| rset.tile(tile_at(rset, &tile, member)))
}

/// The levels that may answer for a tile, nearest first, each with the number of its tile in that place.
pub(super) fn stand_ins(info: &TextureInfo, tile: &Tile) -> Vec<(Level, u32)> {
    let (rset, [s, t, r]) = (&info.rset, tile.level);
    let near = (s..=s + NEAR).flat_map(|s| (t..=t + NEAR).map(move |t| [s, t, r])).skip(1);
    let near = near.filter_map(|level| Some((level, tile_at(rset, tile, &rset.members()[rset.find(level)?]))));
    let mut all: Vec<_> = near.chain(parents(info, tile).map(|parent| (parent.level, parent.number))).collect();
    // Of two that are as far, the one that is blurred more evenly.
    all.sort_unstable_by_key(|&(level, _)| (distance(tile.level, level), (level[0] - s).max(level[1] - t), level));
    all.dedup();
    all
}
