//! Decides the files of a picture: their names, channels and types.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

use glam::{IVec2, UVec2};
use parking_lot::Mutex;
use texod::image::{ImageFormat, ImageSpec};
use texod::{Alpha, TexelType, Window};

use super::names::{Naming, name_all};
use super::{Channel, Display, Displays, Origin, Plane, make_folder_for};
use crate::observer::DisplayInfo;
use crate::pixels::Pixels;
use crate::scene::{Device, DisplayRequest, Exposure, Output, PixelFilter, PixelType, Quantizer, World};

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
    requests.retain(|request| {
        let is_new = names.insert(request.name.clone());
        // Scenes often show in a window what they also write.
        if !is_new && request.device != Device::Framebuffer {
            let message = format!("an earlier display writes \"{}\" too, so this one is left out", request.name);
            world.run.diagnostics.warn_at(request.place.as_ref(), message);
        }
        is_new
    });
    requests
}

/// `None` for a shadow map.
pub(super) fn format_of(request: &DisplayRequest, path: &Path) -> Option<ImageFormat> {
    let asked = if let Device::File(format) = request.device { format } else { None };
    (!request.is_depth_map()).then(|| ImageFormat::from_path(path).or(asked).unwrap_or(ImageFormat::Tiff))
}

impl Displays {
    /// Fails, before any rendering, if there is no folder or memory for a file.
    pub fn new(world: &World) -> Result<Self, String> {
        let mut all = Self::planned(world);
        if all.pixels.is_empty() {
            return Err("the crop window or the region holds no pixel of the picture".into());
        }
        for display in &mut all.displays {
            if !display.info.is_deferred {
                make_folder_for(&display.info.path)?;
            }
            let is_written = world.run.settings.write_displays || display.info.is_depth_map;
            if is_written && !world.run.is_by_steps.load(Relaxed) {
                display.allocate(all.pixels)?;
            }
        }
        Ok(all)
    }

    /// Decides the files and warns of what they will lack, but takes no folder or memory for them.
    pub fn planned(world: &World) -> Self {
        let (settings, requests) = (&world.run.settings, requests(world));
        let mut pixels = world.camera.crop;
        let region = settings.region.filter(|_| !requests.iter().any(DisplayRequest::is_depth_map));
        if region.is_none() && settings.region.is_some() && !requests.iter().all(DisplayRequest::is_depth_map) {
            let place = requests.iter().find(|request| request.is_depth_map()).and_then(|map| map.place.as_ref());
            world.run.diagnostics.warn_at(place, "the region is ignored for a picture that has a shadow map as well");
        }
        for region in region.into_iter().chain(*world.run.pixels.lock()) {
            let min = IVec2::from(region.origin);
            pixels = pixels.intersection(Pixels { min, max: min.saturating_add_unsigned(UVec2::from(region.size)) });
        }
        let mut planes = vec![Plane::Color];
        planes.extend(world.options.imager.as_ref().map(|_| Plane::Opacity));
        let (filters, displays, twins) = Default::default();
        let mut all = Self { pixels, planes, filters, wants_depth: false, wants_color: false, displays, twins };
        if pixels.is_empty() {
            return all;
        }
        let namings = name_all(world, &requests);
        for (request, naming) in requests.iter().zip(&namings) {
            let mut display = all.plan(world, request, naming.path.clone());
            display.info.own_path = naming.is_numbered.then(|| naming.own.clone());
            display.warn_of_unmet(world, request, naming.is_redirected);
            all.displays.push(display);
            claim(world, request, naming);
        }
        for (index, naming) in namings.iter().enumerate().filter(|(_, own)| own.is_redirected && !own.is_numbered) {
            all.defer(world, &requests[index], naming, index);
        }
        if all.filters.is_empty() {
            all.filters.push(world.options.pixel_filter);
        }
        all
    }

    /// Adds the scene's own file for the display with this index. Later frames may read it, so the format of the
    /// caller's file must have no say in its pixels.
    fn defer(&mut self, world: &World, request: &DisplayRequest, naming: &Naming, index: usize) {
        let mut own = self.plan(world, request, naming.usual.clone());
        (own.info.is_deferred, own.info.own_path) = (true, (naming.usual != naming.own).then(|| naming.own.clone()));
        if (&own.info.spec, &own.channels) == (&self.displays[index].info.spec, &self.displays[index].channels) {
            self.twins.push((index, own.info));
        } else {
            self.displays.push(own);
        }
    }

    fn filter(&mut self, world: &World, request: &DisplayRequest) -> usize {
        let PixelFilter { shape, width } = world.options.pixel_filter;
        let filter =
            PixelFilter { shape: request.filter_shape.unwrap_or(shape), width: request.filter_width.unwrap_or(width) };
        place_of(&mut self.filters, filter)
    }

    fn plane(&mut self, plane: Plane) -> usize {
        self.wants_color = true;
        place_of(&mut self.planes, plane)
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
        let format = format_of(request, &path);
        let (mut names, mut channels) = (Vec::new(), Vec::new());
        for output in request.outputs.iter().filter(|&output| format.is_some() || *output == Output::Depth) {
            let quantizer = format.and_then(|format| quantizer(world, request, output, format));
            let is_forced_to_integers = quantizer.is_none() && format == Some(ImageFormat::Png);
            let forced = Quantizer {
                dither: request.dither.unwrap_or(Quantizer::SIXTEEN_BITS.dither),
                ..Quantizer::SIXTEEN_BITS
            };
            let quantizer = quantizer.or(is_forced_to_integers.then_some(forced));
            let exposure =
                if matches!(output, Output::Alpha | Output::Depth) { Exposure::default() } else { request.exposure };
            for (name, origin) in self.origins(output, request.outputs.len() == 1) {
                names.push(name);
                channels.push(Channel { origin, exposure, quantizer, is_forced_to_integers, scale: 1.0 });
            }
        }
        let is_exr = format == Some(ImageFormat::Exr);
        let texel_type = choose_type(&mut channels, is_exr && request.pixel_type == Some(PixelType::Half));
        let mut spec = self.spec(world, names, texel_type);
        if channels.iter().any(|channel| matches!(channel.origin, Origin::Depth)) {
            let world_to_camera = world.camera.placement.first();
            spec.world_to_camera = Some(world_to_camera.to_cols_array());
            spec.world_to_screen = Some((world.camera.to_square() * world_to_camera).to_cols_array());
        }

        let asked = request.compression.as_ref().zip(format);
        let asked = asked.and_then(|(asked, format)| Some((asked.in_format(format)?, asked.level)));
        let (is_depth_map, (compression, compression_level)) = (format.is_none(), asked.unwrap_or_default());
        let info = DisplayInfo {
            path,
            spec,
            is_depth_map,
            is_deferred: false,
            own_path: None,
            format,
            compression,
            compression_level,
        };
        Display { info, channels, filter: self.filter(world, request), bytes: Mutex::default() }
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

/// Adds an item to a list that does not have it yet, and tells where it is.
fn place_of<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

/// Warns if a name that the scene did not spell out is another picture's too. Without a frame's number, the caller's
/// file is meant to end as a scene's last picture.
fn claim(world: &World, request: &DisplayRequest, naming: &Naming) {
    let scene = || world.options.search_paths.scene_folder.join(&world.options.default_display);
    if (naming.is_numbered || naming.is_redirected)
        && !world.run.renamed.claim(&naming.path, (scene(), naming.is_numbered.then_some(world.index)))
    {
        let message = format!("{} is the file of an earlier picture too, which is lost", naming.path.display());
        world.run.diagnostics.warn_at(request.place.as_ref(), message);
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
    let named = |name: &str| world.options.quantizers.get(name).copied();
    let own = if *output == Output::Opacity { named("Oi") } else { None };
    let chosen = request.quantizer.or(own).or(named(name)).or(default).filter(|chosen| chosen.one != chosen.zero)?;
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
