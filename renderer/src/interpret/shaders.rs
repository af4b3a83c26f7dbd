//! The requests that choose shaders and switch lights.

use std::fmt::Display;
use std::sync::Arc;

use glam::Mat4;

use super::attributes::value;
use super::declarations::bare_name;
use super::{Interpreter, Outcome};
use crate::diagnostics::Diagnostic;
use crate::rib::Arguments;
use crate::scene::shading_type;
use crate::shading::{Light, ParameterError, ParameterType, Shader, ShaderInstance, ShaderKind, Type, Value};

impl Interpreter<'_> {
    pub(super) fn shader_request(&mut self, request: &str, args: &mut Arguments) -> Outcome<bool> {
        let kind = match request {
            "Surface" => ShaderKind::Surface,
            "Displacement" => ShaderKind::Displacement,
            "Atmosphere" => ShaderKind::Volume,
            "Imager" => ShaderKind::Imager,
            "LightSource" | "AreaLightSource" => ShaderKind::Light,
            "Illuminate" => return self.illuminate(&args.handle()?, args.float("0 or 1")? != 0.0).map(|()| true),
            _ => return Ok(false),
        };
        let name = args.string("the name of a shader")?;
        let handle = if kind == ShaderKind::Light && args.peek().is_some() { args.handle()? } else { String::new() };
        let instance = if matches!(name, "" | "null") { None } else { Some(self.instance(name, kind, args)?) };
        match (kind, instance) {
            (ShaderKind::Surface, instance) => {
                let default = || ShaderInstance::new(self.context.run.shaders.default_surface(), Mat4::IDENTITY);
                self.attributes().surface = Arc::new(instance.unwrap_or_else(default));
            }
            (ShaderKind::Displacement, instance) => {
                self.attributes().displacement_space = self.context.to_camera().first();
                self.attributes().displacement = instance.map(Arc::new);
            }
            (ShaderKind::Volume, instance) => self.attributes().atmosphere = instance.map(Arc::new),
            (ShaderKind::Imager, instance) => self.options().imager = instance.map(Arc::new),
            (ShaderKind::Light, None) => {}
            (ShaderKind::Light, Some(shader)) => {
                if request == "AreaLightSource" {
                    self.warn("an AreaLightSource shines as a LightSource does: its geometry gives no light");
                }
                let named = &self.context.state.attributes.named;
                let traced_shadows = matches!(named.text("light:shadows"), Some("on" | "raytrace"))
                    || named.number("light:shadows").is_some_and(|on| on != 0.0);
                let light = Arc::new(Light { shader, traced_shadows });
                self.context.tables.lights.insert_mut(handle, Arc::clone(&light));
                Arc::make_mut(&mut self.attributes().lights).push(light);
            }
        }
        Ok(true)
    }

    fn illuminate(&mut self, handle: &str, on: bool) -> Outcome {
        let Some(light) = self.context.tables.lights.get(handle).cloned() else {
            self.warn(format!("Illuminate is ignored, as no light has the handle {handle}"));
            return Ok(());
        };
        match (self.context.state.attributes.lights.iter().position(|other| Arc::ptr_eq(other, &light)), on) {
            (None, true) => Arc::make_mut(&mut self.attributes().lights).push(light),
            (Some(index), false) => drop(Arc::make_mut(&mut self.attributes().lights).remove(index)),
            _ => {}
        }
        Ok(())
    }

    fn find_shader(&self, name: &str, kind: ShaderKind) -> Option<Arc<Shader>> {
        let run = &self.context.run;
        let folders = self.context.options.search_paths.shader_folders(&run.settings.shader_folders);
        let found = run.shaders.find(name, kind, &folders, &|warning| self.warn(warning));
        if found.is_none() {
            let error = Diagnostic::error(format!("cannot find the {} shader \"{name}\"", kind.name()));
            self.report(
                error.note("it is looked for in the .sl files of the scene's folder, the search path and --shaders"),
            );
        }
        found
    }

    /// Parameters take their types from the shader, so they need no declaration.
    fn instance(&mut self, name: &str, kind: ShaderKind, args: &mut Arguments) -> Outcome<ShaderInstance> {
        let to_current = if kind == ShaderKind::Imager { Mat4::IDENTITY } else { self.context.to_camera().first() };
        let parameters = self.parameters(args)?;
        let Some(shader) = self.find_shader(name, kind) else {
            return Ok(ShaderInstance::new(self.context.run.shaders.stand_in(kind), to_current));
        };
        self.note_shader(&shader);
        let mut instance = ShaderInstance::new(Arc::clone(&shader), to_current);
        for (token, data) in parameters {
            let (parameter, mut value) = (bare_name(token), value(&data));
            let ty = shader.parameter_type(parameter);
            if let (Value::Floats(components), Some(Type::Color)) = (&mut value, ty.map(|ty| ty.base)) {
                *components = self.to_rgb(std::mem::take(components));
            }
            let about =
                |what: &dyn Display| Diagnostic::warning(format!("\"{parameter}\" of the shader \"{name}\" {what}"));
            match instance.set(parameter, &value) {
                Ok(()) => {
                    ty.and_then(|ty| self.misfit(token, &value, ty)).iter().for_each(|how| self.report(about(how)))
                }
                // It names the request for other renderers, and is no parameter.
                Err(ParameterError::Unknown) if parameter == "__handleid" => {}
                Err(cause @ ParameterError::Strings(_)) => self.error(format!("the shader \"{name}\": {cause}")),
                Err(cause) => {
                    let others = shader.parameters().map(|(name, _)| name).filter(|_| ty.is_none());
                    self.report_unknown(about(&format_args!("is ignored: {cause}")), parameter, others);
                }
            }
        }
        Ok(instance)
    }

    /// How a value that a parameter has taken differs from what the scene gave, if it does.
    fn misfit(&self, token: &str, value: &Value, ty: ParameterType) -> Option<String> {
        let (given, wanted) = match value {
            // One number stands for all three of a triple, as in the language.
            Value::Floats(values) if values.len() == 1 && ty.base.width() == 3 => (3, ty.width()),
            Value::Floats(values) => (values.len(), ty.width()),
            Value::Strings(texts) => (texts.len(), ty.width()),
        };
        let shown = || ty.array_len.map_or(ty.base.to_string(), |len| format!("{}[{len}]", ty.base));
        match self.context.tables.declarations.resolve(token) {
            _ if given > wanted => Some(format!("is a {}, so only {wanted} of its {given} values are used", shown())),
            _ if given < wanted => Some(format!("is a {}, but has {given} values; the rest are zero", shown())),
            Err(cause) => Some(format!("is taken as a {}: {cause}", shown())),
            Ok((_, declared)) => {
                let declared = shading_type(declared?.kind);
                let is_mistaken = declared != ty.base && declared.width() == 3 && ty.base.width() == 3;
                is_mistaken.then(|| format!("is declared as a {declared}, but is taken as the shader's {}", ty.base))
            }
        }
    }
}
