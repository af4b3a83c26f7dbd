//! Which resolutions a set holds, and Peachey's search among them.

use super::Level;
use crate::named::named_values;

/// The common shapes of the pattern matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Pattern {
    /// Every halving of s with every halving of t: up to 4 times the source.
    #[default]
    Complete,
    /// Both axes halved together, which is a pyramid: up to 4/3 times a square source.
    Diagonal,
    /// The diagonal, and every lower resolution in s of each of its members: up to 8/3.
    Lower,
    /// The diagonal, and every lower resolution in t of each of its members: up to 8/3.
    Upper,
    /// The source alone.
    Single,
}

named_values!(Pattern, "pattern", {
    Complete => "complete" | "ripmap",
    Diagonal => "diagonal" | "pyramid" | "mipmap",
    Lower => "lower",
    Upper => "upper",
    Single => "single",
});

impl Pattern {
    pub(super) const ALL: [Self; 5] = [Self::Single, Self::Diagonal, Self::Complete, Self::Lower, Self::Upper];

    /// The members for a source whose axes are down to one texel at `last`. A volume has only the diagonal.
    pub(super) fn levels(self, last: Level) -> Vec<Level> {
        let diagonal = (0..=last[0].max(last[1]).max(last[2])).map(|step| last.map(|end| end.min(step)));
        let mut levels: Vec<Level> = if self == Self::Single { vec![[0; 3]] } else { diagonal.collect() };
        if last[2] == 0 {
            let matrix = (0..=last[1]).flat_map(|t| (0..=last[0]).map(move |s| [s, t, 0]));
            levels.extend(matrix.filter(|&[s, t, _]| match self {
                Self::Complete => true,
                Self::Lower => s >= t || s == last[0],
                Self::Upper => t >= s || t == last[1],
                Self::Diagonal | Self::Single => false,
            }));
        }
        levels.sort_by_key(|&level| order(level));
        levels.dedup();
        levels
    }
}

/// Members are numbered in this order, so the source comes first.
pub(super) fn order([s, t, r]: Level) -> Level {
    [r, t, s]
}

/// The smallest member that is at least as fine as `[s, t]` on both axes (section 3.2 of the paper).
///
/// Each step of the outer loop is one diagonal of the pattern matrix, whose members have twice the texels of the
/// last. The source ends the search.
pub(super) fn search([s, t]: [u8; 2], member_at: impl Fn([u8; 2]) -> Option<u16>) -> u16 {
    (0..=s + t)
        .flat_map(|doublings| (0..=doublings).map(move |in_t| (doublings - in_t, in_t)))
        .filter_map(|(in_s, in_t)| Some([s.checked_sub(in_s)?, t.checked_sub(in_t)?]))
        .find_map(member_at)
        .unwrap_or(0)
}
