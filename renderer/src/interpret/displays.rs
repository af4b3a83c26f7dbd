//! The requests that say what is written, and how.

use glam::Vec2;

use super::declarations::bare_name;
use super::limits::{MAX_DISPLAYS, MAX_OUTPUTS};
use super::{Interpreter, Outcome};
use crate::geometry::Kind;
use crate::rib::{Arguments, Data};
use crate::scene::{Compression, Device, DisplayRequest, Exposure, FilterShape, Output, PixelType, Quantizer};
use crate::shading::LookupRecord;

/// The variables that can be displayed without a declaration.
const GLOBALS: [(Kind, &[&str]); 3] = [
    (Kind::Color, &["Ci", "Oi", "Cs", "Os", LookupRecord::MEMBER]),
    (Kind::Vector, &["P", "N", "Ng", "I", "E", "dPdu", "dPdv", "dPdtime"]),
    (Kind::Float, &["u", "v", "du", "dv", "s", "t", "time", LookupRecord::FAULTS]),
];

fn exposure(gain: f32, gamma: f32) -> Outcome<Exposure> {
    if gamma > 0.0 { Ok(Exposure { gain, gamma }) } else { Err("the gamma is not positive".into()) }
}

impl Interpreter<'_> {
    pub(super) fn display_request(&mut self, name: &str, args: &mut Arguments) -> Outcome<bool> {
        match name {
            "Exposure" => self.options().exposure = exposure(args.float("a gain")?, args.float("a gamma")?)?,
            "Quantize" => {
                let (name, [one, min, max, dither]) =
                    (args.string("a type")?, args.floats("one, min, max and dither")?);

                let name = if matches!(name, "rgb" | "Ci") { "rgba" } else { bare_name(name) };
                if !matches!(name, "rgba" | "z") && !GLOBALS.iter().any(|(_, names)| names.contains(&name)) {
                    self.quantized.push((name.to_owned(), self.place()));
                }
                self.options().quantizers.insert_mut(name.to_owned(), Quantizer { zero: 0.0, one, min, max, dither });
            }
            "DisplayChannel" => {
                let token = args.string("a declaration")?;
                if let (name, Some(_)) = self.context.tables.declarations.resolve(token)?
                    && name != token
                {
                    self.context.tables.declarations.declare(name, token)?;
                }
            }
            "Display" => self.add_display(args)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn add_display(&mut self, args: &mut Arguments) -> Outcome {
        let (name, device, mode) = (args.string("a name")?, args.string("a type")?, args.string("a mode")?);
        let mut request = DisplayRequest::new(name.strip_prefix('+').unwrap_or(name), Vec::new());
        request.place = self.place();
        request.device = Device::from_name(device).unwrap_or_else(|| {
            self.warn(format!("the display type \"{device}\" is not supported; \"file\" is used"));
            Device::File(None)
        });
        if mode.split(',').count() > MAX_OUTPUTS {
            return Err(format!("the mode is past the limit of {MAX_OUTPUTS} entries").into());
        }
        for part in mode.split(',') {
            request.outputs.extend(self.outputs(part.trim())?);
        }
        let mut level = None;
        for (token, data) in self.parameters(args)? {
            match (bare_name(token), data.float()) {
                ("compressionlevel" | "dwacompressionlevel", Some(given @ 0.0..)) => level = Some(given),
                (name, _) => self.set_display_parameter(&mut request, name, &data)?,
            }
        }
        match &mut request.compression {
            Some(compression) if compression.name.to_lowercase().starts_with("dwa") => compression.level = level,
            _ if level.is_some() => self.warn("a display's compression level is ignored, as only DWA has one"),
            _ => {}
        }
        let displays = &mut self.options().displays;
        if !name.starts_with('+') {
            displays.clear();
        }
        if displays.len() >= MAX_DISPLAYS {
            return Err(format!("a picture has more than {MAX_DISPLAYS} displays").into());
        }
        displays.push(request);
        Ok(())
    }

    fn set_display_parameter(&self, request: &mut DisplayRequest, name: &str, data: &Data) -> Outcome {
        match (name, data.floats().as_deref(), data.string()) {
            ("quantize", Some(&[zero, one, min, max]), _) => {
                request.quantizer = Some(Quantizer { zero, one, min, max, ..Quantizer::EIGHT_BITS });
            }
            ("dither", Some(&[amplitude]), _) => request.dither = Some(amplitude),
            ("exposure", Some(&[gain, gamma]), _) => request.exposure = exposure(gain, gamma)?,
            ("exrpixeltype" | "type", _, Some("half")) => request.pixel_type = Some(PixelType::Half),
            ("exrpixeltype" | "type", _, Some("float")) => request.pixel_type = Some(PixelType::Float),
            ("compression" | "exrcompression", _, Some(name)) => {
                request.compression = Some(Compression { name: name.to_owned(), level: None });
            }
            ("filter", _, Some(name)) => {
                request.filter_shape = FilterShape::from_name(name);
                if request.filter_shape.is_none() {
                    self.warn(format!("the display's filter \"{name}\" is not supported; that of PixelFilter is used"));
                }
            }
            ("filterwidth", Some(&[width]), _) => request.filter_width = Some(self.filter_width(Vec2::splat(width))),
            ("filterwidth", Some(&[x, y]), _) => request.filter_width = Some(self.filter_width(Vec2::new(x, y))),
            ("origin", Some([0.0, 0.0]), _) => {}
            _ => self.warn_of_parameter("Display", name),
        }
        Ok(())
    }

    /// Warns of each `Quantize` since the last world whose name means nothing to this one.
    pub(super) fn check_quantized(&mut self) {
        for (name, place) in std::mem::take(&mut self.quantized) {
            let is_declared = matches!(self.context.tables.declarations.resolve(&name), Ok((_, Some(_))));
            if !is_declared && self.context.options.displayed_variables().all(|(_, shown, _)| shown != name) {
                let message = format!("Quantize \"{name}\" is ignored: that is neither rgba, z nor a known variable");
                self.context.run.diagnostics.warn_at(place.as_ref(), message);
            }
        }
    }

    /// What one entry of a display's mode asks for.
    fn outputs(&self, mode: &str) -> Outcome<Vec<Output>> {
        let mut rest = mode;
        let standard = [("rgb", Output::Color), ("a", Output::Alpha), ("z", Output::Depth)];
        let letters =
            standard.into_iter().filter(|(letters, _)| rest.strip_prefix(letters).map(|after| rest = after).is_some());
        let outputs: Vec<Output> = letters.map(|(_, output)| output).collect();
        if rest.is_empty() && !outputs.is_empty() {
            return Ok(outputs);
        }
        let (name, declared) = self.context.tables.declarations.resolve(mode)?;
        let global =
            GLOBALS.iter().find(|(_, names)| names.contains(&name)).map(|&(kind, _)| (kind, kind.components()));
        let (kind, width) = global
            .or(declared.map(|declaration| (declaration.kind, declaration.width())))
            .ok_or_else(|| format!("the mode \"{mode}\" is neither rgb, a or z, nor a declared variable"))?;
        Ok(vec![match name {
            "Ci" => Output::Color,
            "Oi" => Output::Opacity,
            _ if kind == Kind::String || width > 4 => return Err(format!("\"{name}\" is not 1 to 4 numbers").into()),
            _ => Output::Variable { name: name.to_owned(), width, is_color: kind == Kind::Color },
        }])
    }
}
