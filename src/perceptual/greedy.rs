//! Chooses one cap for each texture, so that their bytes fit a budget.

use crate::Level;
use crate::named::named_values;

/// Which textures give way first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// Those that lose the least visible detail for each byte saved.
    #[default]
    Perceptual,
    /// All are halved equally often. It is there to compare with.
    SameLevel,
    /// All keep the same share of the bytes that they need. It too is there to compare with.
    SameShare,
}

named_values!(Rule, "rule", { Perceptual => "perceptual", SameLevel => "same-level", SameShare => "same-share" });

/// A cap on one texture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Offer {
    pub level: Level,
    pub bytes: u64,
    pub error: f64,
}

/// The caps that a texture goes through as it gives way, each with fewer bytes and a higher rank than the last.
type Ladder = Vec<(f64, Offer)>;

/// The lower convex hull of error against bytes, ranked by the error that a step adds for each byte that it saves.
fn by_perception(offers: &[Offer]) -> Ladder {
    let (mut ladder, mut last) = (Ladder::new(), offers[0]);
    loop {
        let price = |offer: &Offer| ((offer.error - last.error).max(0.0) / (last.bytes - offer.bytes) as f64, *offer);
        let smaller = offers.iter().filter(|offer| offer.bytes < last.bytes).map(price);
        let Some((price, next)) = smaller.min_by(|a, b| a.0.total_cmp(&b.0)) else { return ladder };
        ladder.push((ladder.last().map_or(price, |before| price.max(before.0)), next));
        last = next;
    }
}

/// Halving s and t in turns, where the r-set allows, so that a budget can be filled closely.
fn alike(offers: &[Offer], rule: Rule) -> Ladder {
    let last = offers[offers.len() - 1].level;
    let is_on_the_way = |[s, t, _]: Level| (s == t || s == t + 1) || (s > t && t == last[1]) || (t > s && s == last[0]);
    let mut rungs: Vec<_> = offers[1..].iter().filter(|offer| is_on_the_way(offer.level)).collect();
    rungs.sort_by_key(|offer| offer.level);
    let (mut ladder, mut bytes) = (Ladder::new(), offers[0].bytes);
    for &offer in rungs {
        if offer.bytes < bytes {
            let share = (bytes as f64 * offer.bytes as f64).sqrt() / offers[0].bytes as f64;
            ladder.push((
                if rule == Rule::SameLevel { f64::from(offer.level[0] + offer.level[1]) } else { -share },
                offer,
            ));
            bytes = offer.bytes;
        }
    }
    ladder
}

/// Each texture's offers start with its source. Steps are taken by rank until the total fits, or none is left.
pub(super) fn choose(offers: &[Vec<Offer>], budget: u64, rule: Rule) -> Vec<Offer> {
    let mut chosen: Vec<Offer> = offers.iter().map(|offers| offers[0]).collect();
    let mut total: u64 = chosen.iter().map(|offer| offer.bytes).sum();
    let mut steps = Vec::new();
    for (texture, offers) in offers.iter().enumerate() {
        let ladder = if rule == Rule::Perceptual { by_perception(offers) } else { alike(offers, rule) };
        steps.extend(ladder.into_iter().map(|(rank, offer)| (rank, texture, offer)));
    }
    steps.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (_, texture, offer) in steps {
        if total <= budget {
            break;
        }
        total = total - chosen[texture].bytes + offer.bytes;
        chosen[texture] = offer;
    }
    if rule == Rule::Perceptual {
        give_back(offers, &mut chosen, budget.saturating_sub(total));
    }
    chosen
}

/// The last step mostly saves more than was needed. That goes where it takes away the most error.
fn give_back(offers: &[Vec<Offer>], chosen: &mut [Offer], mut spare: u64) {
    let mut changes: Vec<_> =
        (0..offers.len()).flat_map(|at| offers[at].iter().map(move |offer| (at, offer))).collect();
    let worth = |&(at, offer): &(usize, &Offer)| {
        (chosen[at].error - offer.error) / offer.bytes.saturating_sub(chosen[at].bytes).max(1) as f64
    };
    changes.sort_by(|a, b| worth(b).total_cmp(&worth(a)));
    for (at, &offer) in changes {
        if let Some(left) =
            (spare + chosen[at].bytes).checked_sub(offer.bytes).filter(|_| offer.error < chosen[at].error)
        {
            (spare, chosen[at]) = (left, offer);
        }
    }
}
