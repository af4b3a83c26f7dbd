//! The requests that begin and end blocks, and what each saves.

use std::sync::{Arc, OnceLock};

use glam::Mat4;

use super::limits::MAX_BLOCK_DEPTH;
use super::{Command, Interpreter, Outcome, State, Tally};
use crate::diagnostics::Diagnostic;
use crate::display::{Displays, warn_of_absent_variables};
use crate::geometry::Aabb;
use crate::rib::Arguments;
use crate::scene::{Camera, Options, Solid, SolidLeaf, SolidOperation, SolidTree, World};

pub(super) struct Block {
    kind: Kind,
    saved: State,
    opened_by: Option<Arc<Command>>,
}

pub(super) enum Kind {
    Frame(Arc<Options>),
    World,
    Attribute,
    Transform,
    Resource,
    Solid(OpenSolid),
    /// Around the requests of an object instance, which cannot close the blocks outside.
    Instance,
}

pub(super) struct OpenSolid {
    /// `None` for "primitive".
    operation: Option<SolidOperation>,
    operands: Vec<SolidTree>,
    whole: Arc<OnceLock<Solid>>,
    /// The bound of each leaf so far, in camera space. The innermost open block has the list.
    leaves: Vec<Aabb>,
}

impl OpenSolid {
    fn add_leaf(&mut self) -> SolidLeaf {
        let leaf = self.leaves.len() as u32;
        self.leaves.push(Aabb::EMPTY);
        self.operands.push(SolidTree::Leaf(leaf));
        SolidLeaf { solid: Arc::clone(&self.whole), leaf }
    }
}

impl Kind {
    fn name(&self) -> &'static str {
        match self {
            Self::Frame(_) => "Frame",
            Self::World => "World",
            Self::Attribute => "Attribute",
            Self::Transform => "Transform",
            Self::Resource => "Resource",
            Self::Solid(_) => "Solid",
            Self::Instance => "Instance",
        }
    }

    /// The end of a block closes the blocks left open inside it, if none is of a higher rank.
    fn rank(name: &str) -> u8 {
        match name {
            "Instance" => 4,
            "Frame" => 3,
            "World" => 2,
            "Solid" => 1,
            _ => 0,
        }
    }
}

impl Interpreter<'_> {
    pub(super) fn block_request(&mut self, name: &str, args: &mut Arguments) -> Outcome<bool> {
        match name {
            "AttributeBegin" => self.begin(Kind::Attribute)?,
            "TransformBegin" => self.begin(Kind::Transform)?,
            "ResourceBegin" => self.begin(Kind::Resource)?,
            "SolidBegin" => self.begin_solid(args.string("the operation")?)?,
            "FrameBegin" => self.begin_frame(args.integer("the frame's number").unwrap_or(0))?,
            "WorldBegin" => self.begin_world()?,
            "AttributeEnd" | "TransformEnd" | "ResourceEnd" | "SolidEnd" | "FrameEnd" | "WorldEnd" => {
                self.end(name.trim_end_matches("End"));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub(super) fn begin(&mut self, kind: Kind) -> Outcome {
        if self.blocks.len() >= MAX_BLOCK_DEPTH {
            return Err(self.refuse(format!("blocks are nested more than {MAX_BLOCK_DEPTH} deep")));
        }
        self.blocks.push(Block { kind, saved: self.context.state.clone(), opened_by: self.command.clone() });
        Ok(())
    }

    fn begin_frame(&mut self, number: i32) -> Outcome {
        if self.context.camera.is_some() {
            return Err("a frame cannot begin inside a world".into());
        }
        if self.context.frame.is_some() {
            self.warn("FrameBegin comes before the last frame's FrameEnd");
            self.end("Frame");
        }
        self.begin(Kind::Frame(Arc::clone(&self.context.options)))?;
        self.context.frame = Some(number);
        if let Some(walk) = self.walk() {
            walk.begin_frame(number);
        }
        self.context.archive_files = Arc::default();
        self.skipping_frame = self.context.run.settings.frames.as_ref().is_some_and(|chosen| !chosen.contains(number));
        self.tally.frames_left_out += usize::from(self.skipping_frame);
        Ok(())
    }

    fn begin_world(&mut self) -> Outcome {
        if self.context.camera.is_some() {
            return Err("a world cannot begin inside another".into());
        }
        self.begin(Kind::World)?;
        let context = &mut self.context;
        let camera = Arc::new(Camera::new(&context.options, &context.state.transform));
        let lacks_lens = context.options.depth_of_field.is_some() && camera.lens.is_none();
        (context.camera, context.procedural_variables) = (Some(camera), Arc::default());
        context.state.transform = Mat4::IDENTITY.into();
        if lacks_lens {
            self.warn("DepthOfField is ignored, as this world's projection is no perspective");
        }
        Ok(())
    }

    fn innermost_solid(&mut self) -> Option<&mut OpenSolid> {
        self.blocks.iter_mut().rev().find_map(|block| match &mut block.kind {
            Kind::Solid(solid) => Some(solid),
            _ => None,
        })
    }

    pub(super) fn is_in_solid(&mut self) -> bool {
        self.innermost_solid().is_some()
    }

    fn begin_solid(&mut self, operation: &str) -> Outcome {
        let parsed = match operation {
            "primitive" => Ok(None),
            "union" => Ok(Some(SolidOperation::Union)),
            "intersection" => Ok(Some(SolidOperation::Intersection)),
            "difference" => Ok(Some(SolidOperation::Difference)),
            _ => Err(format!("\"{operation}\" is not primitive, union, intersection or difference")),
        };
        let operation = parsed.clone().unwrap_or(Some(SolidOperation::Union));
        let outer = self.innermost_solid().map(|outer| (Arc::clone(&outer.whole), std::mem::take(&mut outer.leaves)));
        let is_operand = outer.is_some();
        let (whole, leaves) = outer.unwrap_or_default();
        let mut solid = OpenSolid { operation, operands: Vec::new(), whole, leaves };
        // A primitive solid that is combined with nothing is just its surfaces.
        let leaf = (operation.is_none() && is_operand).then(|| solid.add_leaf());
        self.begin(Kind::Solid(solid))?;
        self.context.state.solid = leaf;
        Ok(parsed.map(drop)?)
    }

    /// The leaf of a primitive with this bound. One given straight to an operation is an operand of its own.
    pub(super) fn solid_leaf(&mut self, bound: impl FnOnce() -> Aabb) -> Option<SolidLeaf> {
        let current = self.context.state.solid.clone();
        let solid = self.innermost_solid()?;
        let leaf = current.or_else(|| solid.operation.map(|_| solid.add_leaf()))?;
        if let Some(whole) = solid.leaves.get_mut(leaf.leaf as usize) {
            *whole = whole.union(bound());
        }
        Some(leaf)
    }

    fn end_solid(&mut self, solid: OpenSolid) {
        let tree = SolidTree::Combination(solid.operation.unwrap_or(SolidOperation::Union), solid.operands);
        if let Some(outer) = self.innermost_solid() {
            outer.operands.push(tree);
            outer.leaves = solid.leaves;
        } else if let Some(camera) = &self.context.camera {
            let around_eye = solid.leaves.iter().map(|bound| camera.starts_within(bound)).collect();
            solid.whole.get_or_init(|| Solid::new(tree, around_eye));
        }
    }

    pub(super) fn end(&mut self, name: &str) {
        let rank = Kind::rank(name);
        let found =
            self.blocks.iter().rposition(|block| block.kind.name() == name || Kind::rank(block.kind.name()) > rank);
        let Some(index) = found.filter(|&index| self.blocks[index].kind.name() == name) else {
            return self.warn(format!("{name}End has no {name}Begin, and is ignored"));
        };
        while self.blocks.len() > index + 1 {
            self.close_unfinished(&format!("{name}End"));
        }
        self.close();
    }

    fn close_unfinished(&mut self, before: &str) {
        let Some(block) = self.blocks.last() else { return };
        let name = block.kind.name();
        let message = format!("{name}Begin has no {name}End before {before}");
        let is_world = matches!(block.kind, Kind::World);
        let diagnostic = if is_world { Diagnostic::error(message) } else { Diagnostic::warning(message) };
        let location = block.opened_by.as_ref().map(|command| command.request.place.location());
        self.context.run.diagnostics.report_once(diagnostic.at(location));
        self.close();
    }

    fn close(&mut self) {
        let Some(Block { kind, saved, .. }) = self.blocks.pop() else { return };
        match kind {
            Kind::Transform => return self.context.state.transform = saved.transform,
            Kind::Resource => return,
            Kind::Attribute | Kind::Instance => {}
            Kind::World => self.end_world(),
            Kind::Frame(options) => {
                let number = self.context.frame.take();
                if let Some(walk) = self.walk() {
                    walk.end_frame(number);
                }
                (self.context.options, self.skipping_frame) = (options, false)
            }
            Kind::Solid(solid) => self.end_solid(solid),
        }
        self.context.state = saved;
    }

    fn end_world(&mut self) {
        let spaces = self.context.tables.spaces.clone();
        let Some(camera) = self.context.camera.take() else { return };
        let (run, options) = (Arc::clone(&self.context.run), Arc::clone(&self.context.options));
        let objects = std::mem::take(&mut self.objects);
        let (index, procedural_variables) = (self.tally.worlds, Arc::clone(&self.context.procedural_variables));
        self.tally.worlds += 1;
        self.check_quantized();
        self.context.archive_files = Arc::default();
        if let Some(destination) = self.destination.as_mut().filter(|_| !self.stopped) {
            let world =
                World { run, options, camera, frame: self.context.frame, index, objects, procedural_variables, spaces };
            match &mut destination.render {
                Some(render) => render(world),
                None if destination.walk.is_some() => return self.visit_world(world),
                None => {
                    Displays::planned(&world);
                    world.expand_procedurals();
                    warn_of_absent_variables(&world);
                }
            }
            self.stopped |= destination.observer.is_cancelled();
        }
    }

    /// Reports what the input left open. A world without its end is not rendered: the file was cut short.
    pub(super) fn finish(&mut self) -> Tally {
        let was_stopped = std::mem::replace(&mut self.stopped, true);
        if !was_stopped {
            self.finish_capture();
            if !self.conditions.is_empty() {
                self.error("IfBegin has no IfEnd before the end of the input");
            }
            while !self.blocks.is_empty() {
                self.close_unfinished("the end of the input");
            }
        }
        self.tally
    }
}
