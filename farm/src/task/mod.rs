//! One task of a plan, as a node runs it.

mod canvas;
mod reading;

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use texod::TextureSystem;
use texod::make::{self, Source};
use texod_render::steps::{self, Work};
use texod_render::{Report, Scene, Settings};

use crate::error::cannot;
use crate::inputs::Input;
use crate::plan::{Action, Assignment, Plan, Step, VERSION, renderer};
use crate::region::Region;
use crate::store::{Part, Store};
use crate::versions::Versions;
use crate::{Error, OnMessage, Result};
use canvas::{Canvas, Easel};
use reading::Reading;

/// One of a [`Job`](crate::Job)'s tasks. It can be run again, and twice at once; what is done already is left alone.
pub struct Task {
    plan: Arc<Plan>,
    assignment: Assignment,
}

/// Why some work has not been done.
#[derive(Clone)]
enum Halt {
    /// It reads the files of this step, which is not done.
    Needs(usize),
    Failed(Error),
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

type Outcome<T = ()> = std::result::Result<T, Halt>;

impl Task {
    /// The task with this number in a plan's file.
    pub fn open(path: &Path, number: usize) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            version: String,
        }
        let text = std::fs::read(path).map_err(cannot("read", path))?;
        let not_a_plan = |cause| cannot("use", path)(format!("it is not a plan of texod farm: {cause}"));
        let Versioned { version } = serde_json::from_slice(&text).map_err(not_a_plan)?;
        if version != VERSION {
            return Err(cannot("use", path)(format!("it is a plan of texod {version}, and this is {VERSION}")));
        }
        let plan: Plan = serde_json::from_slice(&text).map_err(not_a_plan)?;
        let assignment = plan.tasks.get(number).copied().filter(|task| task.step < plan.steps.len());
        let assignment = assignment.ok_or_else(|| cannot("use", path)(format!("it has no task {number}")))?;
        Ok(Self { plan: Arc::new(plan), assignment })
    }

    /// The job's [`Order::arguments`](crate::Order::arguments).
    pub fn arguments(&self) -> &[String] {
        &self.plan.arguments
    }

    /// The folder that must be the current one when it runs.
    pub fn directory(&self) -> &Path {
        &self.plan.directory
    }

    /// Does it, with the settings that the job was planned with. After any error it leaves no file.
    ///
    /// If it turns out to read a file that the plan did not make before it, it does that step first.
    pub fn run(&self, settings: &Settings, on_message: &OnMessage) -> Result<()> {
        let Assignment { stage, step, action } = self.assignment;
        let (plan, versions) = (&self.plan, &Arc::new(Versions::of(&self.plan.steps)));
        let mut waiting = vec![(step, action)];
        while let Some(&(number, action)) = waiting.last() {
            let step = &plan.steps[number];
            let mut settings = settings.clone();
            settings.frames = Some(step.frames.iter().copied().collect());
            let worker = Worker { plan, versions, number, step, store: Store::new(plan, step), settings, on_message };
            match worker.perform(action) {
                Ok(()) => drop(waiting.pop()),
                Err(Halt::Failed(error)) => return Err(error),
                Err(Halt::Needs(needed)) if self.was_due(needed, stage) => {
                    return Err(Error::new(format_args!("it needs {}, which is not done", plan.steps[needed])));
                }
                Err(Halt::Needs(needed)) => waiting.push((needed, Action::Whole)),
            }
        }
        Ok(())
    }

    /// Whether a step's own tasks should have finished it before this stage. Many more tries would not.
    fn was_due(&self, step: usize, stage: usize) -> bool {
        self.plan.tasks.iter().rfind(|task| task.step == step).is_some_and(|last| last.stage < stage)
    }
}

/// What it does, in words.
impl std::fmt::Display for Task {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.plan.describe(&self.assignment))
    }
}

/// Works on one step.
struct Worker<'a> {
    plan: &'a Arc<Plan>,
    versions: &'a Arc<Versions>,
    number: usize,
    step: &'a Step,
    store: Store<'a>,
    settings: Settings,
    on_message: &'a OnMessage,
}

impl Worker<'_> {
    fn perform(&self, action: Action) -> Outcome {
        if self.store.done().is_some() {
            return Ok(());
        }
        let outcome = match (action, self.step.picture) {
            (_, None) => self.make_texture(),
            (Action::Whole, Some(picture)) => {
                self.render(picture.pixels).and_then(|(canvas, inputs)| self.write(canvas, inputs))
            }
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
            Ok(make::texture(source, path, &options).map(drop)?)
        })?)
    }

    fn render(&self, region: Region) -> Outcome<(Canvas, Vec<Input>)> {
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
        Ok((easel.into_canvas()?, inputs))
    }

    fn render_region(&self, region: Region) -> Outcome {
        let (canvas, inputs) = self.render(region)?;
        if self.store.done().is_none() {
            self.store.put_part(region, Part { inputs, pixels: canvas.into_pixels() })?;
        }
        Ok(())
    }

    fn merge(&self) -> Outcome {
        let Work::Picture { displays, .. } = self.outline()? else { return Err(scene_changed().into()) };
        let (mut canvas, mut inputs) = (Canvas::new(displays)?, BTreeSet::new());
        for region in self.step.regions() {
            let lacking = |cause| Error::new(format_args!("the region {region} is not done: {cause}"));
            let part = self.store.part(region).map_err(lacking)?;
            canvas.paste_all(region, &part.pixels)?;
            inputs.extend(part.inputs);
        }
        let inputs: Vec<_> = inputs.into_iter().collect();
        if let Some([input, _]) = inputs.array_windows().find(|[one, next]| one.source == next.source) {
            let name = input.source.name.display();
            return Err(Error::new(format_args!("{name} changed while the regions were rendered")).into());
        }
        self.write(canvas, inputs)
    }

    fn write(&self, canvas: Canvas, inputs: Vec<Input>) -> Outcome {
        let images = canvas.into_images()?;
        Ok(self.store.finish(inputs, |output, path| {
            let output = &self.step.outputs[output];
            let (display, image) = images.get(output.display).ok_or_else(scene_changed)?;
            Ok(display.write(image, path)?)
        })?)
    }
}

fn check(report: Report) -> Result<()> {
    report.succeeded().then_some(()).ok_or_else(|| Error::new("it has errors, so nothing is written"))
}

fn scene_changed() -> Error {
    Error::new("the scene or a shader has changed since the work was planned")
}
