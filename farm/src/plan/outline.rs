//! From scenes to steps, and to the earlier steps that each is expected to read.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use texod_render::steps::{self, Work};
use texod_render::{DisplayInfo, Scene, Settings};

use super::{Output, Picture, Step};
use crate::error::cannot;
use crate::messages::renderer;
use crate::versions::{Versions, places, without_links};
use crate::{Error, OnMessage, Result, digest_of};

/// Unless the user says otherwise, the final pictures have about this many regions in all.
const USUAL_REGIONS: u32 = 16;
/// Nor is a region then so small that reading the scene for it takes longer than rendering it.
const USUAL_LEAST_PIXELS: u64 = 256 * 256;
/// Every task reads the whole plan.
const MOST_TASKS: u64 = 1_000_000;

#[derive(Default)]
pub(crate) struct Outline {
    pub steps: Vec<Step>,
    /// One for each step.
    pub(super) forecasts: Vec<Forecast>,
    pub versions: Versions,
    /// The scene's own files for its last picture, with that step's number, if it goes to the user's files instead.
    diverted: Vec<(usize, Output)>,
}

/// What can be told of a step without running it. A wrong forecast costs time, but changes no pixel.
#[derive(Default)]
pub(super) struct Forecast {
    pub reads: BTreeSet<usize>,
    /// The names that it may open. It must not find a later step's file there.
    pub names: Vec<PathBuf>,
    pub is_read: bool,
    pub has_color: bool,
    /// Whether it is a shadow map, or is made of one.
    pub is_shadow: bool,
}

fn output(name: PathBuf, display: usize) -> Output {
    Output { file: without_links(&name), name, alias: None, is_superseded: false, display }
}

fn output_of((number, display): (usize, &DisplayInfo)) -> Output {
    Output { alias: display.own_path.as_deref().map(without_links), ..output(display.path.clone(), number) }
}

impl Outline {
    pub fn read(scenes: &[PathBuf], settings: &Settings, on_message: &OnMessage) -> Result<Self> {
        let (mut outline, mut renderer) = (Self::default(), renderer(settings.clone(), on_message)?);
        let mut readings = HashMap::<_, usize>::new();
        for scene in scenes {
            if scene == Path::new("-") || !scene.metadata().map_err(cannot("open", scene))?.is_file() {
                return Err(cannot("use", scene)("every task reads the scene, so it must be a file"));
            }
            let reading = readings.entry(scene).and_modify(|count| *count += 1).or_default();
            let (home, mut is_empty) = (format!("{:016x}", digest_of((scene, reading))), true);
            outline.diverted.clear();
            let report = renderer.outline(Scene::File(scene), |step| {
                is_empty = false;
                outline.add(scene, &home, step);
                ControlFlow::Continue(())
            });
            if !report.succeeded() {
                return Err(Error::new(format_args!("{} has errors, so no task is started", scene.display())));
            } else if is_empty {
                let among = if settings.frames.is_some() { " among the chosen frames" } else { "" };
                return Err(Error::new(format_args!("{} has nothing to render{among}", scene.display())));
            }
        }
        outline.mark_superseded();
        Ok(outline)
    }

    fn add(&mut self, scene: &Path, home: &str, steps::Step { id, frames, folders, work, .. }: steps::Step) {
        // The scene goes on, and may read its last picture by its own name.
        for (step, output) in std::mem::take(&mut self.diverted) {
            self.add_output(step, output);
        }
        let (number, kind) =
            (self.steps.len(), if matches!(work, Work::Picture { .. }) { "picture" } else { "texture" });
        let frame = id.frame.map_or(String::new(), |frame| format!("frame{frame}-"));
        let mut step = Step {
            scene: scene.to_owned(),
            frame: id.frame,
            index: id.index,
            digest: id.digest,
            frames,
            folders,
            picture: None,
            outputs: Vec::new(),
            home: Path::new(home).join(format!("{frame}{kind}{}", id.index)),
        };
        let (forecast, outputs) = match work {
            Work::Picture { displays, strings, .. } => {
                let Some(first) = displays.first() else { return };
                step.picture = Some(Picture { pixels: first.spec.data_window().into(), grid: [1, 1] });
                let (deferred, written): (Vec<_>, _) = displays.iter().enumerate().partition(|own| own.1.is_deferred);
                self.diverted = deferred.into_iter().map(|display| (number, output_of(display))).collect();
                (self.forecast_picture(&step, &displays, &strings), written.into_iter().map(output_of).collect())
            }
            Work::Texture { sources, output: name, .. } => {
                let reads = self.writers(&step, &sources);
                if self.is_repeat(&step, &reads, &name) {
                    return;
                }
                let is_shadow = reads.iter().any(|&source| self.forecasts[source].is_shadow);
                (Forecast { reads, names: sources, is_shadow, ..Forecast::default() }, vec![output(name, 0)])
            }
            _ => return,
        };
        forecast.reads.iter().for_each(|&writer| self.forecasts[writer].is_read = true);
        self.steps.push(step);
        self.forecasts.push(forecast);
        outputs.into_iter().for_each(|output| self.add_output(number, output));
    }

    fn add_output(&mut self, step: usize, output: Output) {
        self.versions.add(&output, step, self.steps[step].outputs.len());
        self.steps[step].outputs.push(output);
    }

    fn forecast_picture(&self, step: &Step, displays: &[DisplayInfo], strings: &[String]) -> Forecast {
        // Of the strings that name no file yet, keeping all would take too much memory.
        let may_be_file = |text: &&String| text.contains('.') || self.versions.has_name(Path::new(text));
        let names: Vec<_> = strings.iter().filter(may_be_file).map(|text| text.replace('\\', "/").into()).collect();
        let has_color = displays.iter().any(|display| !display.is_depth_map);
        let mut reads = self.writers(step, &names);
        // A shadow pass often has the picture's lights, but does not run them.
        reads.retain(|&writer| has_color || !self.forecasts[writer].is_shadow);
        Forecast { reads, names, is_read: false, has_color, is_shadow: !has_color }
    }

    /// The steps so far whose files these names mean.
    fn writers(&self, step: &Step, names: &[PathBuf]) -> BTreeSet<usize> {
        let found = names.iter().map(|name| self.versions.find(name, &step.folders, self.steps.len()));
        found.flat_map(|found| found.versions().to_vec()).map(|version| version.step).collect()
    }

    /// Whether a texture is made just as it was last time, as by a request that stands in every frame.
    fn is_repeat(&self, step: &Step, reads: &BTreeSet<usize>, output: &Path) -> bool {
        let last = self.versions.last_before(output, self.steps.len());
        last.is_some_and(|last| {
            self.steps[last.step].digest == step.digest && self.forecasts[last.step].reads == *reads
        })
    }

    fn mark_superseded(&mut self) {
        let mut written_later = HashSet::new();
        for output in self.steps.iter_mut().flat_map(|step| &mut step.outputs).rev() {
            output.is_superseded = !written_later.insert(output.file.clone());
        }
    }

    /// The later steps that put a file where this one may look for one.
    pub(super) fn overwriters<'a>(&'a self, number: usize, step: &'a Step) -> impl Iterator<Item = usize> {
        let names = self.forecasts[number].names.iter().filter(|name| self.versions.has_name(name));
        let places = names.flat_map(move |name| places(name, &step.folders));
        let unwritten = places.filter(move |place| self.versions.last_before(place, number).is_none());
        let writers = unwritten.filter_map(|place| self.versions.last_before(&place, usize::MAX));
        writers.map(|version| version.step).filter(move |&writer| writer > number)
    }

    pub fn cut_into_regions(&mut self, wanted: Option<u32>) -> Result<()> {
        let finals = self.forecasts.iter().filter(|forecast| forecast.has_color && !forecast.is_read).count();
        let usual = USUAL_REGIONS.div_ceil(u32::try_from(finals).unwrap_or(u32::MAX).max(1));
        for Picture { pixels, grid } in self.steps.iter_mut().filter_map(|step| step.picture.as_mut()) {
            let fitting = (pixels.area() / USUAL_LEAST_PIXELS).min(usual.into()) as u32;
            *grid = pixels.grid(wanted.unwrap_or(fitting));
        }
        match self.steps.iter().map(Step::task_count).sum() {
            ..=MOST_TASKS => Ok(()),
            count => Err(Error::new(format_args!("the job has {count} tasks; the limit is {MOST_TASKS}"))),
        }
    }
}
