//! Follows the requests of a scene that is taken step by step, to say what decides each step.

mod borrowing;

use std::collections::{HashMap, HashSet};
use std::hash::{Hash, Hasher};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use texod::make::MakeOptions;
use xxhash_rust::xxh3::Xxh3Default;

use super::{Interpreter, Outcome};
use crate::display::{Displays, make_folder_for};
use crate::hash::digest_of;
use crate::rib::{Argument, Data, Request};
use crate::scene::{World, spelled};
use crate::shading::Shader;
use crate::steps::{Step, StepId, Work};
use borrowing::Borrowing;

/// Is shown each step, with its world if it is a picture.
type Visit<'a> = &'a mut dyn FnMut(Step, Option<World>) -> ControlFlow<()>;

pub(crate) struct Walk<'a> {
    /// The one picture whose geometry is built.
    chosen: Option<StepId>,
    visit: Visit<'a>,
    /// Of all requests so far, but for those of frames that have ended.
    digest: Xxh3Default,
    before_frame: Xxh3Default,
    /// Those met outside frames, in this frame, and in this world.
    strings: [HashSet<String>; 3],
    /// The pictures and the textures so far, of each frame number.
    counts: HashMap<Option<i32>, [usize; 2]>,
    borrowing: Borrowing,
}

fn add_request(digest: &mut Xxh3Default, request: &Request) {
    request.name.hash(digest);
    for argument in request.values() {
        match argument {
            Argument::Integer(value) => (0_u8, value).hash(digest),
            Argument::Float(value) => (1_u8, value.to_bits()).hash(digest),
            Argument::String(text) => (2_u8, text).hash(digest),
            Argument::Array(Data::Integers(values)) => (3_u8, values).hash(digest),
            Argument::Array(Data::Floats(values)) => (4_u8, bytemuck::cast_slice::<_, u32>(values)).hash(digest),
            Argument::Array(Data::Strings(texts)) => (5_u8, texts).hash(digest),
        }
    }
}

impl<'a> Walk<'a> {
    pub(crate) fn new(chosen: Option<StepId>, visit: Visit<'a>) -> Self {
        let (digest, before_frame, strings, counts, borrowing) = Default::default();
        Self { chosen, visit, digest, before_frame, strings, counts, borrowing }
    }

    pub(super) fn begin_frame(&mut self, number: i32) {
        self.before_frame = self.digest.clone();
        self.digest.write_i32(number);
    }

    pub(super) fn end_frame(&mut self, number: Option<i32>) {
        self.borrowing.end_frame(number, self.digest.digest128());
        self.digest = self.before_frame.clone();
        self.strings[1].clear();
    }

    fn next_index(&mut self, frame: Option<i32>, is_texture: bool) -> usize {
        let count = &mut self.counts.entry(frame).or_default()[usize::from(is_texture)];
        std::mem::replace(count, *count + 1)
    }
}

impl<'a> Interpreter<'a> {
    pub(super) fn walk(&mut self) -> Option<&mut Walk<'a>> {
        self.destination.as_mut()?.walk.as_mut()
    }

    /// Whether this is a world of a walk that will not be rendered.
    pub(super) fn skips_geometry(&self) -> bool {
        let (frame, walk) = (self.context.frame, self.destination.as_ref().and_then(|to| to.walk.as_ref()));
        walk.is_some_and(|walk| {
            let index = walk.counts.get(&frame).map_or(0, |&[pictures, _]| pictures);
            walk.chosen.is_none_or(|chosen| (chosen.frame, chosen.index) != (frame, index))
        })
    }

    /// Notes a request as it comes, whatever is done with it. `outer` is the one that it comes from.
    pub(super) fn note_arrival(&mut self, request: &Request, outer: Option<&Request>) {
        // Whether a motion block's first request comes again depends on the geometry.
        if let Some(walk) = self.walk()
            && !matches!(request.name.as_str(), "FrameBegin" | "FrameEnd")
            && outer.is_none_or(|outer| outer.name != "MotionEnd")
        {
            add_request(&mut walk.digest, request);
        }
    }

    /// Notes a request that is about to be carried out.
    pub(super) fn note_request(&mut self, request: &Request) {
        let (frame, in_world) = (self.context.frame, self.context.camera.is_some());
        let Some(walk) = self.walk() else { return };
        walk.borrowing.note(request, frame);
        if request.name == "Display" || request.name.starts_with("Make") {
            return;
        }
        let known = &mut walk.strings[if in_world { 2 } else { usize::from(frame.is_some()) }];
        let texts = request.values().iter().flat_map(|argument| match argument {
            Argument::String(text) => std::slice::from_ref(text),
            Argument::Array(Data::Strings(texts)) => texts,
            _ => &[],
        });
        for text in texts {
            if !known.contains(text) {
                known.insert(text.clone());
            }
        }
    }

    pub(super) fn note_shader(&mut self, shader: &Shader) {
        match self.walk() {
            Some(walk) => walk.digest.write_u128(shader.digest()),
            None => shader.files().for_each(|name| self.note_file(Path::new(name))),
        }
    }

    /// Notes a file that is read. What the scene itself reads is in the digest, but not what a procedural does.
    pub(super) fn note_file(&self, path: &Path) {
        if self.destination.is_none() {
            self.context.run.inputs().inspect(|inputs| inputs.file(path));
        }
    }

    pub(super) fn visit_world(&mut self, world: World) {
        let displays = Displays::new(&world).map(|displays| displays.infos());
        let (run, folders) = (Arc::clone(&self.context.run), self.texture_folders());
        let Some(walk) = self.walk() else { return };
        let (frame, settings) = (world.frame, &run.settings);
        let strings = walk.strings.iter().flatten().cloned().collect();
        walk.strings[2].clear();
        let (frames, borrowed) = walk.borrowing.of_picture(frame);
        let mut chosen = format!("{:?}", (settings.hider, settings.region, settings.texture_budget, &settings.output));
        // A region holds the pixels of every deferred display, so one that was stored with fewer does not fit.
        chosen.extend(displays.iter().flatten().filter(|display| display.is_deferred).skip(1).map(|_| '+'));
        let digest = digest_of((walk.digest.digest128(), borrowed, &folders, chosen));
        let id = StepId { frame, index: walk.next_index(frame, false), digest };
        match displays {
            Ok(displays) => {
                self.visit(Step { id, frames, folders, work: Work::Picture { displays, strings } }, Some(world));
            }
            Err(cause) => run.diagnostics.error_once(cause),
        }
    }

    pub(super) fn visit_texture(&mut self, pictures: &[&str], output: &Path, options: MakeOptions) -> Outcome {
        make_folder_for(output)?;
        let (frame, folders) = (self.context.frame, self.texture_folders());
        let Some(walk) = self.walk() else { return Ok(()) };
        let digest = digest_of((pictures, output, format!("{options:?}"), &folders));
        let id = StepId { frame, index: walk.next_index(frame, true), digest };
        let frames = walk.borrowing.frames_to_read(frame);
        let sources = pictures.iter().map(|name| spelled(name)).collect();
        let work = Work::Texture { sources, output: output.to_owned(), options: Box::new(options) };
        self.visit(Step { id, frames, folders, work }, None);
        Ok(())
    }

    fn texture_folders(&self) -> Vec<PathBuf> {
        self.context.options.search_paths.texture_folders()
    }

    fn visit(&mut self, mut step: Step, world: Option<World>) {
        let chosen = self.context.run.settings.frames.as_ref();
        step.frames.retain(|&frame| chosen.is_none_or(|chosen| chosen.contains(frame)));
        if self.walk().is_some_and(|walk| (walk.visit)(step, world).is_break()) {
            self.stopped = true;
        }
    }
}
