//! The order of the missing tasks: each goes in the first stage after all that it is expected to read.

use super::{Action, Assignment, Outline, Progress, Step};

impl Outline {
    pub fn schedule(&self, steps: &[Step], progress: &[Progress]) -> Vec<Assignment> {
        let (mut tasks, count) = (Vec::new(), steps.len());
        // For each step, the first stage that may begin it, and the first that has its files.
        let (mut earliest, mut ready) = (vec![0; count], vec![0; count]);
        // A texture or shadow map that no request names is there for a shader or a procedural, in any later picture.
        // Only final pictures wait for those that are made of other pictures, lest every frame wait for the last.
        let (mut unnamed, mut unnamed_of_pictures, mut needs_color) = (0, 0, vec![false; count]);
        for (number, (forecast, progress)) in self.forecasts.iter().zip(progress).enumerate() {
            needs_color[number] = forecast.has_color || forecast.reads.iter().any(|&read| needs_color[read]);
            if progress.is_done {
                continue;
            }
            let unforeseen = match (forecast.has_color, forecast.is_read) {
                (false, _) => 0,
                (true, true) => unnamed,
                (true, false) => unnamed.max(unnamed_of_pictures),
            };
            let reads = forecast.reads.iter().chain(&progress.read).map(|&read| ready[read]);
            let mut stage = reads.fold(earliest[number].max(unforeseen), usize::max);
            for actions in actions(&steps[number], progress).into_iter().filter(|actions| !actions.is_empty()) {
                tasks.extend(actions.into_iter().map(|action| Assignment { stage, step: number, action }));
                stage += 1;
            }
            ready[number] = stage;
            self.overwriters(number, &steps[number]).for_each(|later| earliest[later] = earliest[later].max(stage));
            if !forecast.has_color && !forecast.is_read {
                let latest = if needs_color[number] { &mut unnamed_of_pictures } else { &mut unnamed };
                *latest = stage.max(*latest);
            }
        }
        tasks.sort_by_key(|task| task.stage);
        tasks
    }
}

/// What is left of a step, in two stages.
fn actions(step: &Step, progress: &Progress) -> [Vec<Action>; 2] {
    let regions = step.regions();
    let last = if regions.is_empty() { Action::Whole } else { Action::Merge };
    [regions.into_iter().filter(|region| !progress.regions.contains(region)).map(Action::Region).collect(), vec![last]]
}
