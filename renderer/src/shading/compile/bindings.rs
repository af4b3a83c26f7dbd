//! Every name that has been bound, as a tree in which a scope is the path from one binding to the root.

use std::collections::HashMap;

use super::scope::{Meaning, Scope};

/// Passing over so many bindings of a name counts as one operand of the program's size.
const TRIES_PER_OPERAND: usize = 4;

struct Binding<'a> {
    meaning: Meaning<'a>,
    before: Scope,
    depth: usize,
    /// An earlier binding of the path. As in a skew-binary list, any is reached in a logarithmic number of jumps.
    jump: usize,
}

#[derive(Default)]
pub struct Bindings<'a> {
    all: Vec<Binding<'a>>,
    /// The places of each name's bindings, rising.
    by_name: HashMap<&'a str, Vec<usize>>,
}

impl<'a> Bindings<'a> {
    /// Returns the new binding's place.
    pub fn add(&mut self, name: &'a str, meaning: Meaning<'a>, before: Scope) -> usize {
        let (all, place) = (&self.all, self.all.len());
        let (depth, jump) = before.map_or((0, place), |parent| {
            let (first, second) = (all[parent].jump, all[all[parent].jump].jump);
            let are_equal = all[parent].depth - all[first].depth == all[first].depth - all[second].depth;
            (all[parent].depth + 1, if are_equal { second } else { parent })
        });
        self.all.push(Binding { meaning, before, depth, jump });
        self.by_name.entry(name).or_default().push(place);
        place
    }

    /// The meanings of a name, innermost first, each with the scope that it was bound in. The search adds to `size`.
    pub fn meanings(
        &self,
        name: &str,
        mut scope: Scope,
        size: &mut usize,
    ) -> impl Iterator<Item = (&Meaning<'a>, Scope)> {
        let (mut places, mut tries) = (self.by_name.get(name).map_or(&[][..], Vec::as_slice), 0usize);
        std::iter::from_fn(move || {
            loop {
                let innermost = scope?;
                places = &places[..places.partition_point(|&place| place <= innermost)];
                let &candidate = places.last()?;
                tries += 1;
                *size += usize::from(tries.is_multiple_of(TRIES_PER_OPERAND));
                scope = self.back_to(innermost, candidate);
                if scope == Some(candidate) {
                    scope = self.all[candidate].before;
                    return Some((&self.all[candidate].meaning, scope));
                }
            }
        })
    }

    /// The first binding on the path from `from` whose place is `latest` or less.
    fn back_to(&self, mut from: usize, latest: usize) -> Scope {
        while from > latest {
            let Binding { before, jump, .. } = self.all[from];
            from = if (latest..from).contains(&jump) { jump } else { before? };
        }
        Some(from)
    }
}
