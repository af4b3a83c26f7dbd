//! The work on one step: rendering it or a region of it, merging its regions, or making its texture.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use texod::TextureSystem;
use texod::make::{self, Source};
use texod_render::steps::{self, Work};
use texod_render::{Diagnostic, Report, Scene, Settings};

use super::canvas::{Canvas, Easel};
use super::reading::Reading;
use crate::inputs::Input;
use crate::messages::{Messages, renderer};
use crate::plan::{Action, Plan, Step};
use crate::region::Region;
use crate::store::{Part, Store};
use crate::versions::Versions;
use crate::{Error, OnMessage, Result};

/// Why some work has not been done.
#[derive(Clone)]
pub(super) enum Halt {
    /// It reads the files of this step, which is not done.
    Needs(usize),
    Failed(Error),
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

pub(super) type Outcome<T = ()> = std::result::Result<T, Halt>;

/// Some or all of a picture, with what was read for it and whether there was no warning.
struct Rendered {
    canvas: Canvas,
    inputs: Vec<Input>,
    is_clean: bool,
}

/// Works on one step.
pub(super) struct Worker<'a> {
    pub plan: &'a Arc<Plan>,
    pub versions: &'a Arc<Versions>,
    pub number: usize,
    pub step: &'a Step,
    pub store: Store<'a>,
    pub settings: Settings,
    pub on_message: &'a OnMessage,
}

impl Worker<'_> {
    pub fn perform(&self, action: Action) -> Outcome {
        if self.store.done().is_some() {
            return Ok(());
        }
        let outcome = match (action, self.step.picture) {
            (_, None) => self.make_texture(),
            (Action::Whole, Some(picture)) => self.render(picture.pixels).and_then(|rendered| self.write(rendered)),
            (Action::Region(region), _) if self.store.part(region).is_ok() => Ok(()),
            (Action::Region(region), _) => self.render_region(region),
            (Action::Merge, _) => self.merge(),
        };
        // Another run may have finished the step meanwhile, and cleared its regions away.
        outcome.or_else(|halt| self.store.done().map(drop).ok_or(halt))
    }

    /// Reads the scene up to the step, without its geometry.
    fn outline(&self) -> Result<Work> {
        let mut found = None;
        let report = renderer(self.settings.clone(), self.on_message)?.outline(Scene::File(&self.step.scene), |step| {
            found = Some(step).filter(|step| step.id == self.step.id());
            if found.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        check(report)?;
        found.map(|step| step.work).ok_or_else(scene_changed)
    }

    fn make_texture(&self) -> Outcome {
        let Work::Texture { sources, options, .. } = self.outline()? else { return Err(scene_changed().into()) };
        let reading = Reading::new(self, TextureSystem::new(self.settings.textures.clone()), Arc::default());
        let files = sources.iter().map(|name| reading.picture(name)).collect::<Outcome<Vec<_>>>()?;
        Ok(self.store.finish(reading.finish()?, |_, path| {
            let source = match <&[PathBuf; 6]>::try_from(&files[..]) {
                Ok(faces) => Source::cube_faces(faces.each_ref().map(Source::file)),
                Err(_) => Source::file(&files[0]),
            };
            let warnings = make::texture(source, path, &options)?.warnings;
            let messages = Messages::new(&self.settings, self.on_message);
            // A texture that is left in place would be up to date, and give no warning the next time.
            let failed = |_: &Error| drop(std::fs::remove_file(path));
            messages.warn(warnings.iter().map(Diagnostic::warning), "nothing is written").inspect_err(failed)?;
            Ok(warnings.is_empty())
        })?)
    }

    fn render(&self, region: Region) -> Outcome<Rendered> {
        let easel = Easel::default();
        let (halted, on_message) = (Arc::clone(&easel.halted), Arc::clone(self.on_message));
        // What follows from a missing input is not worth telling.
        let until_halted: OnMessage = Arc::new(move |message| {
            if halted.get().is_none() {
                on_message(message);
            }
        });
        let mut renderer = renderer(self.settings.clone(), &until_halted)?;
        let reading = Arc::new(Reading::new(self, renderer.textures().clone(), Arc::clone(&easel.halted)));
        let mut part = steps::Part::new(self.step.id(), region.into());
        part.inputs = Some(Arc::clone(&reading) as _);
        let report = renderer.render_part(Scene::File(&self.step.scene), &part, &easel);
        let inputs = reading.finish()?;
        check(report)?;
        Ok(Rendered { canvas: easel.into_canvas()?, inputs, is_clean: report.warnings == 0 })
    }

    fn render_region(&self, region: Region) -> Outcome {
        let Rendered { canvas, inputs, is_clean } = self.render(region)?;
        if self.store.done().is_none() {
            self.store.put_part(region, Part { inputs, is_clean, pixels: canvas.into_pixels() })?;
        }
        Ok(())
    }

    fn merge(&self) -> Outcome {
        let Work::Picture { displays, .. } = self.outline()? else { return Err(scene_changed().into()) };
        let (mut canvas, mut inputs, mut is_clean) = (Canvas::new(displays)?, BTreeSet::new(), true);
        for region in self.step.regions() {
            let lacking = |cause| Error::new(format_args!("the region {region} is not done: {cause}"));
            let part = self.store.part(region).map_err(lacking)?;
            canvas.paste_all(region, &part.pixels)?;
            inputs.extend(part.inputs);
            is_clean &= part.is_clean;
        }
        let inputs: Vec<_> = inputs.into_iter().collect();
        if let Some([input, _]) = inputs.array_windows().find(|[one, next]| one.source == next.source) {
            let name = input.source.name.display();
            return Err(Error::new(format_args!("{name} changed while the regions were rendered")).into());
        }
        self.write(Rendered { canvas, inputs, is_clean })
    }

    fn write(&self, Rendered { canvas, inputs, is_clean }: Rendered) -> Outcome {
        let images = canvas.into_images()?;
        Ok(self.store.finish(inputs, |output, path| {
            let output = &self.step.outputs[output];
            let (display, image) = images.get(output.display).ok_or_else(scene_changed)?;
            Ok(display.write(image, path).map(|()| is_clean)?)
        })?)
    }
}

fn check(report: Report) -> Result<()> {
    report.succeeded().then_some(()).ok_or_else(|| Error::new("it has errors, so nothing is written"))
}

fn scene_changed() -> Error {
    Error::new("the scene or a shader has changed since the work was planned")
}
