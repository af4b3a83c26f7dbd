//! Warnings about what a `Display` asks for and its file will not have.

use std::path::Path;

use texod::TexelType;
use texod::image::ImageFormat;

use super::Display;
use crate::diagnostics::Diagnostic;
use crate::scene::{Device, DisplayRequest, Output, PixelType, World};
use crate::shading::{Global, LookupRecord};

/// Extensions that promise a format which is not written. Any other is taken as the user's own for a TIFF.
const OTHER_FORMATS: [&str; 25] = [
    "avif", "bmp", "cin", "dds", "dpx", "gif", "hdr", "heic", "iff", "jp2", "jpeg", "jpg", "jxl", "pbm", "pfm", "pgm",
    "pic", "pnm", "ppm", "psd", "rgbe", "rla", "sgi", "tga", "webp",
];

fn other_format(path: &Path) -> Option<String> {
    Some(path.extension()?.to_str()?.to_lowercase()).filter(|extension| OTHER_FORMATS.contains(&&**extension))
}

impl Display {
    /// Where the caller has chosen the file, and so its format, what only that format lacks is the caller's choice.
    pub(super) fn warn_of_unmet(&self, world: &World, request: &DisplayRequest, is_redirected: bool) {
        let warn = |message: String| world.run.diagnostics.warn_at(request.place.as_ref(), message);
        let Some(format) = self.info.format else {
            if request.outputs != [Output::Depth] {
                warn("a shadow map holds only z; the rest of this mode is left out".into());
            }
            if request.quantizer.is_some()
                || request.compression.is_some()
                || request.pixel_type == Some(PixelType::Half)
            {
                warn(
                    "a shadow map is a .tod file of floats; its quantisation, type and compression are ignored".into(),
                );
            }
            return self.warn_of_idle_filter(request, warn);
        };
        if let Some(extension) = other_format(&self.info.path) {
            let message =
                format!(".{extension} files cannot be written, only TIFF, PNG and EXR; this one is a {format} file");
            world.run.diagnostics.warn_at(request.place.as_ref().filter(|_| !is_redirected), message);
        }
        self.warn_of_idle_filter(request, warn);
        if is_redirected && Some(format) != super::plan::format_of(request, request.name.as_ref()) {
            return;
        }
        match request.device {
            Device::File(Some(asked)) if asked != format => {
                warn(format!("the display's type is {asked}, but its name makes it a {format} file"));
            }
            Device::DepthMap => warn(format!("a shadow map needs the mode \"z\"; this display is a {format} file")),
            Device::Framebuffer if !is_redirected && world.run.settings.stream.is_none() => {
                warn("a framebuffer opens no window, and is written to a file of its name".into());
            }
            _ => {}
        }
        if let Some(asked) = &request.compression
            && asked.in_format(format).is_none()
        {
            warn(format!("the compression \"{}\" is not supported in a {format} file; \"zip\" is used", asked.name));
        }
        let held = match (format, self.info.spec.texel_type) {
            (ImageFormat::Exr, TexelType::U8) => TexelType::Half,
            (ImageFormat::Exr, TexelType::U16) => TexelType::Float,
            (_, own) => own,
        };
        let asked = request.pixel_type.map(|ty| if ty == PixelType::Half { TexelType::Half } else { TexelType::Float });
        if let Some(asked) = asked.filter(|&asked| asked != held) {
            warn(format!("the pixel type \"{asked}\" is ignored: with this quantisation a {format} file holds {held}"));
        } else if format == ImageFormat::Png && self.channels.iter().any(|channel| channel.is_forced_to_integers) {
            warn("a png file holds no floats; the values are cut to 0..1 and get 16 bits".into());
        }
    }

    fn warn_of_idle_filter(&self, request: &DisplayRequest, warn: impl Fn(String)) {
        let has_filter = request.filter_shape.is_some() || request.filter_width.is_some();
        if has_filter && request.outputs.iter().all(|output| *output == Output::Depth) {
            warn("a display's filter is ignored for z, which takes the \"depthfilter\" of Hider".into());
        }
    }
}

/// Warns of each displayed variable that no object has, or that has another size. It comes after the procedurals are
/// read.
pub(crate) fn warn_of_absent_variables(world: &World) {
    let is_built_in =
        |name| Global::from_name(name).is_some() || [LookupRecord::MEMBER, LookupRecord::FAULTS].contains(&name);
    let mut wanted = world.options.displayed_variables().filter(|&(_, name, _)| !is_built_in(name)).peekable();
    if wanted.peek().is_none() {
        return;
    }
    let mut known = world.procedural_variables.lock();
    known.add(&world.objects);
    for (display, name, width) in wanted {
        let absent =
            || Diagnostic::warning(format!("no shader or primitive gives \"{name}\", so it is displayed as 0"));
        let warning = match known.widths.get(name).map(|widths| widths.iter().find(|&&own| own != width)) {
            Some(None) => continue,
            Some(Some(own)) => Diagnostic::warning(format!(
                "\"{name}\" is displayed as {width} number(s), but a shader or primitive gives {own}"
            )),
            None if known.inputs.contains(name) => absent().note("a shader has that parameter, but not as an `output`"),
            None => absent().suggest(name, known.widths.keys().map(String::as_str)),
        };
        world.run.diagnostics.report_once(warning.at(display.place.clone()));
    }
}
