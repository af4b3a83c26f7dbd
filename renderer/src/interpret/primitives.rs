//! Puts primitives into the world, and carries out motion blocks.

use std::sync::Arc;

use super::limits::MAX_MERGED_KEYS;
use super::variables::{Positions, positions};
use super::{Command, Interpreter, Outcome};
use crate::geometry::{Primitive, is_primitive, read_primitive};
use crate::scene::{Content, Motion, Object, spelled};

impl Interpreter<'_> {
    pub(super) fn primitive_request(&mut self, command: &Command) -> Outcome<bool> {
        if self.skips_geometry() && command.request.name != "Procedural" {
            return Ok(is_primitive(&command.request.name));
        }
        match (self.primitive(command)?, command.request.name.as_str()) {
            (Some(primitive), _) => self.add(Content::Primitive { primitive, times: Box::default() }),
            (None, "Procedural") => self.procedural(&mut command.request.arguments())?,
            (None, "Geometry") => {
                let name = command.request.arguments().string("a name")?;
                self.warn(format!("Geometry \"{name}\" is not supported, and is left out"));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The primitive that a command makes, if it makes one. Repeats of the command share it.
    fn primitive(&self, command: &Command) -> Outcome<Option<Primitive>> {
        let (state, mut cached) = (&self.context.state, command.primitive.lock());
        if cached.as_ref().is_none_or(|(shape, _)| *shape != state.shape) {
            let (name, mut args) = (&command.request.name, command.request.arguments());
            let paths = &self.context.options.search_paths;
            let find = |file: &str| {
                self.context
                    .run
                    .given_texture(&spelled(file), || paths.texture_folders())
                    .or_else(|| paths.find(&paths.texture, file))
            };
            let (mut given, warn) = (Positions::new(), |message| self.warn(message));
            let made = read_primitive(name, &mut args, &state.attributes.geometry, find, warn, |args| {
                self.variables(args).inspect(|variables| given = positions(variables))
            })?;
            made.iter().for_each(|primitive| self.warn_of_unused_values(name, primitive, &given));
            *cached = made.map(|primitive| (state.shape, primitive));
        }
        Ok(cached.as_ref().map(|(_, primitive)| primitive.clone()))
    }

    pub(super) fn add(&mut self, content: Content) {
        if self.context.camera.is_none() {
            return self.warn("primitives outside a world block are not rendered");
        }
        let attributes = Arc::clone(&self.context.state.attributes);
        let presence =
            attributes.detail_range.map_or(Object::ALWAYS, |range| range.presence(attributes.detail.unwrap_or(1e30)));
        let to_camera = self.context.to_camera();
        if !to_camera.keys().iter().all(|key| key.1.is_finite()) {
            return self.warn("a primitive is left out, as its transformation is not finite");
        }
        if presence[0] < presence[1] {
            let solid = self.solid_leaf(|| content.bound().transformed(&to_camera.first()));
            self.objects.push(Arc::new(Object { content, to_camera, attributes, solid, presence }));
        }
    }

    /// Carries out the requests of a motion block, one for each time. What cannot move takes its first value.
    pub(super) fn motion_block(&mut self, times: &[f32], commands: &[Arc<Command>]) -> Outcome {
        let Some(first) = commands.first() else { return Ok(()) };
        let name = &first.request.name;
        let offset = self.context.options.shutter_offset();
        let times: Box<[f32]> = times.iter().map(|time| time + offset).collect();
        if commands.len() != times.len() || commands.iter().any(|command| command.request.name != *name) {
            self.execute(first);
            return Err(format!("the block must hold {} requests of one kind, one for each time", times.len()).into());
        }
        let in_block = |cause| format!("{name} in the block: {cause}");
        let changes = commands.iter().map(|command| {
            let mut args = command.request.arguments();
            Ok(self.read_change(name, &mut args)?.inspect(|_| self.warn_of_surplus(name, &mut args)))
        });
        if let Some(changes) = changes.collect::<Outcome<Option<Vec<_>>>>().map_err(in_block)? {
            let motion = Motion::new(times.iter().zip(&changes).map(|(&time, change)| (time, change.matrix)));
            let before = self.context.state.transform.clone();
            self.transform(&motion, changes[0].replaces);
            if self.context.state.transform.keys().len() > MAX_MERGED_KEYS {
                self.context.state.transform = before;
                return Err(
                    format!("with the blocks before it, it is past the limit of {MAX_MERGED_KEYS} times").into()
                );
            }
            return Ok(());
        }
        if self.skips_geometry() && is_primitive(name) {
            self.execute(first);
            return Ok(());
        }
        let keys = commands.iter().map(|command| self.primitive(command));
        match keys.collect::<Outcome<Option<Vec<_>>>>().map_err(in_block)? {
            Some(keys) => match Primitive::deforming(&keys) {
                Ok(primitive) => self.add(Content::Primitive { primitive, times }),
                Err(cause) => {
                    self.warn(format!("{name} is not blurred: {cause}"));
                    self.execute(first);
                }
            },
            None => {
                self.warn(format!("{name} cannot change with time; its first value is used"));
                self.execute(first);
            }
        }
        Ok(())
    }
}
