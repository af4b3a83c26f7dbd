//! The tiles that lookups are likely to want after a given one.

use crate::{TextureInfo, Tile, Wrap};

/// Tiles are read ahead, and shared among servers, in squares of this side. A walk over a texture then sends one large
/// request for every few tiles, to one server, which finds them together in the file.
pub(super) const SQUARE: u32 = 4;

/// The numbers of the tiles in every square that has one within `reach` of this one, its own square first. They cross
/// the seams of a periodic texture.
///
/// The members next to it are left out: reading those too takes many bytes, and spares few waits.
pub(super) fn neighbours<'a>(info: &'a TextureInfo, tile: &Tile, reach: u32) -> impl Iterator<Item = u32> + use<'a> {
    let (member, centre) = (&info.rset.members()[tile.member], tile.cell);
    let along = move |axis: usize, side: u32, reach: u32| {
        let count = i64::from(member.tile_counts()[axis]);
        let square = |step: i64| {
            let cell = i64::from(centre[axis]) + step * i64::from(reach);
            let cell =
                if info.wrap[axis] == Wrap::Periodic { cell.rem_euclid(count) } else { cell.clamp(0, count - 1) };
            cell as u32 / side
        };
        let squares = [0, 1, -1].map(square);
        let distinct = (0..3).filter(move |&at| !squares[..at].contains(&squares[at]));
        distinct.map(move |at| squares[at] * side..((squares[at] + 1) * side).min(count as u32))
    };
    let rows = move |z| along(1, SQUARE, reach).map(move |rows| (rows, z));
    let squares = along(2, 1, 1).flatten().flat_map(rows);
    let squares =
        squares.flat_map(move |(rows, z)| along(0, SQUARE, reach).map(move |columns| (columns, rows.clone(), z)));
    squares.flat_map(move |(columns, rows, z)| {
        rows.flat_map(move |y| columns.clone().map(move |x| member.tile_number([x, y, z])))
    })
}
