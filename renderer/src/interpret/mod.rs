//! Carries out requests: keeps the graphics state and collects each world block into a [`World`].

mod archives;
mod attributes;
mod blocks;
mod capture;
mod condition;
mod declarations;
mod displays;
mod expression;
mod ignored;
mod limits;
mod named;
mod options;
mod primitives;
mod procedural;
mod shaders;
mod steps;
mod textures;
mod transforms;
mod variables;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use glam::Mat4;
use parking_lot::Mutex;

use crate::diagnostics::{Diagnostic, Location};
use crate::geometry::Primitive;
use crate::observer::Observer;
use crate::rib::{Arguments, BadRequest, Request};
use crate::run::Run;
use crate::scene::{Attributes, Camera, Motion, Object, Options, SolidLeaf, Space, Table, Variables, World};
use crate::shading::{Light, ShaderInstance};
use crate::text;
use archives::{ArchiveFiles, Source};
use blocks::Block;
use capture::{Capture, Recording};
use condition::Conditions;
use declarations::Declarations;
pub(crate) use steps::Walk;

type Outcome<T = ()> = Result<T, BadRequest>;

/// About the memory that a request leaves behind, besides its values.
const COMMAND_BYTES: usize = 512;
/// The copies of a request's values that exist at once while a mesh is made of them.
const WORKING_COPIES: usize = 5;

fn next_id() -> u64 {
    static COUNT: AtomicU64 = AtomicU64::new(1);
    COUNT.fetch_add(1, Ordering::Relaxed)
}

/// A request, with what is worth keeping between the times that an object or archive repeats it.
struct Command {
    request: Request,
    id: u64,
    /// The primitive that it made last, and what shaped it.
    primitive: Mutex<Option<(ShapeKey, Primitive)>>,
}

impl Command {
    fn new(request: Request) -> Arc<Self> {
        Arc::new(Self { request, id: next_id(), primitive: Mutex::default() })
    }
}

/// The commands that set the attributes which shape a primitive.
#[derive(Clone, Copy, Default, PartialEq)]
struct ShapeKey {
    basis: u64,
    trim: u64,
    trim_keeps_outside: bool,
}

/// What `AttributeBegin` saves.
#[derive(Clone)]
struct State {
    attributes: Arc<Attributes>,
    shape: ShapeKey,
    /// To world space inside a world block, and to camera space before it.
    transform: Motion,
    /// What `Identity` returns to: inside an instance, the instance's place.
    origin: Motion,
    solid: Option<SolidLeaf>,
}

/// What requests have given names to. Each procedural keeps the tables as it saw them.
#[derive(Clone, Default)]
struct Tables {
    declarations: Declarations,
    lights: Table<Arc<Light>>,
    objects: Table<Arc<Recording>>,
    archives: Table<Arc<Recording>>,
    spaces: Table<Space>,
    resources: Table<State>,
}

/// All that decides what a request means. A procedural keeps a copy, to be read in later.
#[derive(Clone)]
struct Context {
    run: Arc<Run>,
    options: Arc<Options>,
    state: State,
    tables: Tables,
    /// Set inside a world block.
    camera: Option<Arc<Camera>>,
    frame: Option<i32>,
    /// The archives and objects being read, innermost first.
    sources: rpds::ListSync<Source>,
    archive_files: Arc<Mutex<ArchiveFiles>>,
    /// Those that this world's procedurals have turned out to have.
    procedural_variables: Arc<Mutex<Variables>>,
}

/// Where finished worlds go.
pub(crate) struct Destination<'a> {
    /// `None` if the scene is only checked.
    pub render: Option<&'a mut dyn FnMut(World)>,
    /// Takes the scene step by step instead.
    pub walk: Option<Walk<'a>>,
    pub observer: &'a dyn Observer,
}

/// What a scene held.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub worlds: usize,
    pub textures: usize,
    pub frames_left_out: usize,
}

pub(crate) struct Interpreter<'a> {
    context: Context,
    /// `None` inside a procedural.
    destination: Option<Destination<'a>>,
    blocks: Vec<Block>,
    conditions: Conditions,
    capture: Option<Capture>,
    objects: Vec<Arc<Object>>,
    /// The command being carried out.
    command: Option<Arc<Command>>,
    /// The cost of recordings with lesser ids was counted when the one that is being replayed was made.
    weighed_before: u64,
    /// What `Quantize` has named since the last world, and where.
    quantized: Vec<(String, Option<Location>)>,
    skipping_frame: bool,
    /// Set when a limit is passed, or the caller cancels.
    stopped: bool,
    tally: Tally,
}

impl<'a> Interpreter<'a> {
    pub fn new(run: &Arc<Run>, options: Options, destination: Destination<'a>) -> Self {
        let surface = Arc::new(ShaderInstance::new(run.shaders.default_surface(), Mat4::IDENTITY));
        let state = State {
            attributes: Arc::new(Attributes::new(surface)),
            shape: ShapeKey::default(),
            transform: Mat4::IDENTITY.into(),
            origin: Mat4::IDENTITY.into(),
            solid: None,
        };
        let (run, options, tables) = (Arc::clone(run), Arc::new(options), Tables::default());
        let context = Context {
            run,
            options,
            state,
            tables,
            camera: None,
            frame: None,
            sources: rpds::List::new_sync(),
            archive_files: Arc::default(),
            procedural_variables: Arc::default(),
        };
        Self::resume(context, Some(destination))
    }

    fn resume(context: Context, destination: Option<Destination<'a>>) -> Self {
        Self {
            context,
            destination,
            blocks: Vec::new(),
            conditions: Conditions::default(),
            capture: None,
            objects: Vec::new(),
            command: None,
            weighed_before: u64::MAX,
            quantized: Vec::new(),
            skipping_frame: false,
            stopped: false,
            tally: Tally::default(),
        }
    }

    fn execute(&mut self, command: &Arc<Command>) {
        let outer = self.command.replace(Arc::clone(command));
        self.note_arrival(&command.request, outer.as_ref().map(|outer| &outer.request));
        if command.request.guessed_encoding {
            self.warn(text::GUESSED);
        }
        let (name, mut arguments) = (command.request.name.as_str(), command.request.arguments());
        if let Err(cause) = self.filter_and_dispatch(command, name, &mut arguments) {
            self.error(format!("{name}: {cause}"));
        }
        self.command = outer;
    }

    fn filter_and_dispatch(&mut self, command: &Arc<Command>, name: &str, args: &mut Arguments) -> Outcome {
        let is_made = command.request.bytes > COMMAND_BYTES && command.primitive.lock().is_some();
        if !self
            .context
            .run
            .memory
            .admits(COMMAND_BYTES + if is_made { 0 } else { WORKING_COPIES * command.request.bytes })
        {
            self.stopped = true;
            self.error("there is no memory for the rest of the scene");
            return Ok(());
        }
        // A definition keeps its conditions for the time when it is used; a motion block obeys them, and reads its
        // archives, now.
        let defining = self.capture.as_ref().is_some_and(Capture::is_definition);
        if !defining && (self.conditional(name, args)? || !self.conditions.hold()) {
            return Ok(());
        }
        if self.capture.is_some() && (defining || name != "ReadArchive") {
            return self.captured(command);
        }
        if self.skipping_frame && !matches!(name, "FrameEnd" | "Declare" | "ArchiveBegin" | "ObjectBegin") {
            return Ok(());
        }
        self.note_request(&command.request);
        if self.comes_too_late(name) {
            return Ok(());
        }
        let known = self.transform_request(name, args)?
            || self.block_request(name, args)?
            || self.attribute_request(name, args)?
            || self.shader_request(name, args)?
            || self.archive_request(name, args)?
            || self.option_request(name, args)?
            || self.texture_request(name, args)?;
        if known {
            self.warn_of_surplus(name, args);
        } else if !self.primitive_request(command)? {
            self.warn_of_unknown(name, args);
        }
        Ok(())
    }

    fn place(&self) -> Option<Location> {
        self.command.as_ref().map(|command| command.request.place.location())
    }

    /// Delivers a message at the current request, unless the same has been said before.
    fn report(&self, diagnostic: Diagnostic) {
        self.context.run.diagnostics.report_once(diagnostic.at(self.place()));
    }

    /// Warns of a name, and adds the nearest of the `known` ones. A scene may repeat it a million times.
    fn report_unknown<'k>(&self, warning: Diagnostic, name: &str, known: impl Iterator<Item = &'k str>) {
        self.report(if self.context.run.diagnostics.is_news(&warning) {
            warning.suggest(name, known)
        } else {
            warning
        });
    }

    fn warn(&self, message: impl Into<String>) {
        self.report(Diagnostic::warning(message));
    }

    fn error(&self, message: impl Into<String>) {
        self.report(Diagnostic::error(message));
    }

    /// Ends the reading of the scene, for the reason given.
    fn refuse(&mut self, cause: String) -> BadRequest {
        self.stopped = true;
        BadRequest(cause)
    }

    fn attributes(&mut self) -> &mut Attributes {
        Arc::make_mut(&mut self.context.state.attributes)
    }

    fn options(&mut self) -> &mut Options {
        Arc::make_mut(&mut self.context.options)
    }
}
