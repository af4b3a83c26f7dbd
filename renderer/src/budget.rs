//! Choosing a picture's texture resolutions under a budget.

use std::sync::Arc;

use texod::perceptual::Rule;

use crate::observer::Observer;
use crate::scene::World;
use crate::settings::Hider;
use crate::trace::survey;

/// Makes the quick pass, and leaves the caps for the picture's shaders. A shadow map has none.
pub(crate) fn allocate(world: &World, hider: Hider, is_picture: bool, observer: &dyn Observer) {
    let run = &world.run;
    *run.allocation.lock() = None;
    let Some(budget) = run.settings.texture_budget.filter(|_| is_picture) else { return };
    let rule = world.options.named.text("limits:budgetrule").map_or(Ok(Rule::default()), str::parse);
    let rule = rule.unwrap_or_else(|cause| {
        run.diagnostics.warn_once(format!("Option \"limits\" \"budgetrule\" is ignored: {cause}"));
        Rule::default()
    });
    let allocation = survey(world, hider, observer).allocate(&mut run.textures.context(), budget, rule);
    if allocation.choices().is_empty() || observer.is_cancelled() {
        return;
    } else if allocation.bytes() > budget {
        let bytes = allocation.bytes();
        run.diagnostics.warn_once(format!("the texture budget is too small: the coarsest members take {bytes} bytes"));
    }
    observer.textures_allocated(&allocation);
    *run.allocation.lock() = Some(Arc::new(allocation));
}
