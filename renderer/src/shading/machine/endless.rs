//! Stopping an endless loop of lookups or rays soon, and no loop that is only long.
//!
//! The limit on steps counts a lookup as one slow step for a whole grid, so that a march of thousands of turns may
//! finish. An endless loop would then take ten seconds to stop. So lookups and rays are also counted point by point, as
//! work. A loop whose work passes the limit goes on only while its test shows that it will end within the limit.

use super::{Machine, Outcome};
use crate::shading::program::{Instruction, MapKind, Math, Op};

/// The work of one ray. A step of work takes about a tenth of a microsecond.
pub(super) const RAY_WORK: u64 = 6;

/// The work of a lookup at one point. A shadow compares so many depths.
pub(super) fn lookup_work(kind: MapKind, samples: u32) -> u64 {
    match kind {
        MapKind::Texture => 2,
        MapKind::Environment => 4,
        MapKind::Shadow => u64::from(samples) / 3,
    }
}

/// What a loop's test saw in one turn.
pub(super) struct Turn {
    steps: u64,
    /// For each comparison, the greatest distance between its two sides at any running point.
    gaps: Vec<f32>,
}

impl Machine<'_> {
    /// Runs a loop's test, and halts the loop unless the sides of some comparison draw near quickly enough.
    #[cold]
    #[inline(never)]
    pub(super) fn test_costly_loop(&mut self, repeated: &Instruction, last: &mut Option<Box<Turn>>) -> Outcome {
        let mut turn = Turn { steps: self.steps, gaps: Vec::new() };
        for instruction in &repeated.bodies[0] {
            if let Op::Math(Math::Less | Math::LessOrEqual | Math::Equal | Math::NotEqual) = instruction.op {
                let [a, b] = [0, 1].map(|side| self.registers.read(instruction.inputs[side]));
                let gaps = self.masks.top().points().map(|point| (a.get(point) - b.get(point)).abs());
                turn.gaps.push(gaps.fold(0.0, f32::max));
            }
            self.block(std::slice::from_ref(instruction))?;
            if self.masks.top().is_empty() {
                return Ok(());
            }
        }
        let nears_end = last.as_ref().is_none_or(|last| {
            let turns_left = self.context.step_limit.saturating_sub(turn.steps) / (turn.steps - last.steps).max(1);
            let closes = |(&now, &before): (&f32, &f32)| now < before && now / (before - now) <= turns_left as f32;
            turn.gaps.iter().zip(&last.gaps).any(closes)
        });
        *last = Some(Box::new(turn));
        if nears_end { Ok(()) } else { self.halt_loop(repeated) }
    }
}
