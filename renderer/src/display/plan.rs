//! Decides the files of a picture: their names, channels and types.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

use glam::{IVec2, UVec2};
use parking_lot::Mutex;
use texod::image::{ImageFormat, ImageSpec};
use texod::{Alpha, TexelType, Window};

use super::{Channel, Display, Displays, Origin, Plane, make_folder_for};
use crate::observer::DisplayInfo;
use crate::pixels::Pixels;
use crate::scene::{Device, DisplayRequest, Exposure, Output, Quantizer, World, spelled};

/// Replaces a run of `#` in a file's name by the frame's number, padded to that length. `None` if it has none.
fn numbered(path: &Path, frame: Option<i32>) -> Option<PathBuf> {
    let (before, rest) = path.file_name()?.to_str()?.split_once('#')?;
    let after = rest.trim_start_matches('#');
    let digits = 1 + rest.len() - after.len();
    Some(path.with_file_name(format!("{before}{:0digits$}{after}", frame.unwrap_or(0))))
}

/// The displays that write something, each with a name of its own.
fn requests(world: &World) -> Vec<DisplayRequest> {
    let mut requests = world.options.displays.clone();
    if requests.is_empty() {
        requests.push(DisplayRequest::new("", vec![Output::Color, Output::Alpha]));
    }
    for request in requests.iter_mut().filter(|request| request.name.trim().is_empty()) {
        request.name.clone_from(&world.options.default_display);
    }
    requests.retain(|request| request.device != Device::Null);
    requests.sort_by_key(|request| request.device == Device::Framebuffer);
    let mut names = std::collections::HashSet::new();
    requests.retain(|request| names.insert(request.name.clone()));
    requests
}

impl Displays {
    /// Fails, before any rendering, if there is no folder or memory for a file.
    pub fn new(world: &World) -> Result<Self, String> {
        let (settings, requests) = (&world.run.settings, requests(world));
        let mut pixels = world.camera.crop;
        let region = settings.region.filter(|_| !requests.iter().any(DisplayRequest::is_depth_map));
        for region in region.into_iter().chain(*world.run.pixels.lock()) {
            let min = IVec2::from(region.origin);
            pixels = pixels.intersection(Pixels { min, max: min.saturating_add_unsigned(UVec2::from(region.size)) });
        }
        if pixels.is_empty() {
            return Err("the crop window or the region holds no pixel of the picture".into());
        }
        let mut planes = vec![Plane::Color];
        planes.extend(world.options.imager.as_ref().map(|_| Plane::Opacity));
        let mut all = Self { pixels, planes, wants_depth: false, wants_color: false, displays: Vec::new(), twin: None };
        let (mut output, mut replaced) = (settings.output.as_deref(), None);
        for (index, request) in requests.iter().enumerate() {
            let (own_path, given) = (spelled(&request.name), output.take_if(|_| !request.is_depth_map()));
            let numbered = given.and_then(|path| numbered(path, world.frame));
            if numbered.is_none() && given.is_some_and(|given| given != own_path) {
                replaced = Some(index);
            }
            let display = all.plan(world, request, numbered.or(given.map(Path::to_owned)).unwrap_or(own_path));
            make_folder_for(&display.info.path)?;
            all.displays.push(display);
        }
        replaced.inspect(|&index| all.defer(world, &requests[index], index));
        if !world.run.is_by_steps.load(Relaxed) {
            let is_written = |display: &&mut Display| settings.write_displays || display.info.is_depth_map;
            all.displays.iter_mut().filter(is_written).try_for_each(|display| display.allocate(pixels))?;
        }
        Ok(all)
    }

    /// Adds the scene's own file for the display with this index. Later frames may read it, so the format of the
    /// caller's file must have no say in its pixels.
    fn defer(&mut self, world: &World, request: &DisplayRequest, index: usize) {
        let mut own = self.plan(world, request, spelled(&request.name));
        own.info.is_deferred = true;
        if (&own.info.spec, &own.channels) == (&self.displays[index].info.spec, &self.displays[index].channels) {
            self.twin = Some((index, own.info));
        } else {
            self.displays.push(own);
        }
    }

    fn plane(&mut self, plane: Plane) -> usize {
        self.wants_color = true;
        self.planes.iter().position(|known| *known == plane).unwrap_or_else(|| {
            self.planes.push(plane);
            self.planes.len() - 1
        })
    }

    /// The channels of one entry of a mode, with their names. A `lone` variable is named as a colour would be.
    fn origins(&mut self, output: &Output, lone: bool) -> Vec<(String, Origin)> {
        let (plane, components, layer) = match output {
            Output::Depth => {
                self.wants_depth = true;
                return vec![("Z".into(), Origin::Depth)];
            }
            Output::Color => (Plane::Color, 0..3, ""),
            Output::Alpha => (Plane::Color, 3..4, ""),
            Output::Opacity => (Plane::Opacity, 0..3, "Oi"),
            Output::Variable { name, width, is_color } => {
                (Plane::Variable { name: name.clone(), composited: *is_color }, 0..*width, name.as_str())
            }
        };
        let (plane, count) = (self.plane(plane), components.len());
        let name = |component: usize| match (layer, ["R", "G", "B", "A"][component]) {
            ("", letter) => letter.to_owned(),
            _ if count == 1 => if lone { "Y" } else { layer }.to_owned(),
            (_, letter) if lone => letter.to_owned(),
            (_, letter) => format!("{layer}.{letter}"),
        };
        components.map(|component| (name(component), Origin::Plane { plane, component })).collect()
    }

    fn plan(&mut self, world: &World, request: &DisplayRequest, path: PathBuf) -> Display {
        let asked = if let Device::File(format) = request.device { format } else { None };
        let format = ImageFormat::from_path(&path).or(asked).unwrap_or(ImageFormat::Tiff);
        let format = (!request.is_depth_map()).then_some(format);

        let (mut names, mut channels) = (Vec::new(), Vec::new());
        for output in request.outputs.iter().filter(|&output| format.is_some() || *output == Output::Depth) {
            let quantizer = format.and_then(|format| quantizer(world, request, output, format));
            let exposure =
                if matches!(output, Output::Alpha | Output::Depth) { Exposure::default() } else { request.exposure };
            for (name, origin) in self.origins(output, request.outputs.len() == 1) {
                names.push(name);
                channels.push(Channel { origin, exposure, quantizer, scale: 1.0 });
            }
        }
        let texel_type = choose_type(&mut channels, request.half && format == Some(ImageFormat::Exr));
        let mut spec = self.spec(world, names, texel_type);
        if channels.iter().any(|channel| matches!(channel.origin, Origin::Depth)) {
            let world_to_camera = world.camera.placement.first();
            spec.world_to_camera = Some(world_to_camera.to_cols_array());
            spec.world_to_screen = Some((world.camera.to_square() * world_to_camera).to_cols_array());
        }

        let info = DisplayInfo { path, spec, is_depth_map: format.is_none(), is_deferred: false, format };
        Display { info, channels, bytes: Mutex::default() }
    }

    fn spec(&self, world: &World, names: Vec<String>, texel_type: TexelType) -> ImageSpec {
        let mut spec =
            ImageSpec::new([self.pixels.width() as u32, self.pixels.height() as u32], names.len(), texel_type);
        let alpha = names.iter().position(|name| name == "A").filter(|_| names.len() > 1);
        spec.alpha = alpha.map_or(Alpha::None, Alpha::Premultiplied);
        spec.channel_names = names;
        spec.data_origin = self.pixels.min.to_array();
        let whole = Window { origin: [0, 0], size: world.camera.resolution.to_array() };
        spec.display_window = (whole != spec.data_window()).then_some(whole);
        spec
    }
}

impl Display {
    fn allocate(&mut self, pixels: Pixels) -> Result<(), String> {
        let (bytes, size) = (self.bytes.get_mut(), pixels.area() * self.info.spec.pixel_bytes());
        bytes.try_reserve_exact(size).map_err(|_| format!("there is no memory for {}", self.info.path.display()))?;
        bytes.resize(size, 0);
        Ok(())
    }
}

/// `None` keeps floats. Unless the scene says otherwise, colours have 8 bits, except in an EXR.
fn quantizer(world: &World, request: &DisplayRequest, output: &Output, format: ImageFormat) -> Option<Quantizer> {
    let name = match output {
        Output::Color | Output::Alpha | Output::Opacity => "rgba",
        Output::Depth => "z",
        Output::Variable { name, .. } => name,
    };
    let default = (name == "rgba" && format != ImageFormat::Exr).then_some(Quantizer::EIGHT_BITS);
    let chosen = request
        .quantizer
        .or(world.options.quantizers.get(name).copied())
        .or(default)
        .filter(|chosen| chosen.one != chosen.zero);
    let chosen = chosen.or((format == ImageFormat::Png).then_some(Quantizer::SIXTEEN_BITS))?;
    Some(Quantizer { dither: request.dither.unwrap_or(chosen.dither), ..chosen })
}

/// The smallest type that holds every channel. Sets the channels' scales to suit it.
fn choose_type(channels: &mut [Channel], half: bool) -> TexelType {
    let greatest = |channel: &Channel| channel.quantizer.filter(|q| q.min >= 0.0).map_or(f32::INFINITY, |q| q.max);
    let (texel_type, full) = match channels.iter().map(greatest).fold(0.0, f32::max) {
        ..=255.0 => (TexelType::U8, Some(255.0)),
        255.0..=65_535.0 => (TexelType::U16, Some(65_535.0)),
        _ => (if half { TexelType::Half } else { TexelType::Float }, None),
    };
    for channel in channels {
        channel.scale = full.or(channel.quantizer.map(|quantizer| quantizer.one)).unwrap_or(1.0).recip();
    }
    texel_type
}
