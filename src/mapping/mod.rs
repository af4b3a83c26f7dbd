//! Mappings: where a footprint lands, and what lies beyond an edge.
//!
//! A mapping turns a lookup's argument into a footprint on a [`Chart`], whose [edges](crate::filter::Edges) tell the
//! filter how the texture goes on. A wrap mode goes on within the same chart. Where another chart lies beyond an edge,
//! as the next face of a cube or the next copy of a cropped image does, the mapping filters that one too and adds the
//! results. A cone that is too wide for any flat chart, or that covers a pole, is weighed on the sphere itself.

mod cone;
mod cube;
mod latlong;
mod region;
mod sphere;
mod udim;
mod window;

use std::array::from_fn;

use crate::cache::{GROUP_CHANNELS, OpenTexture};
use crate::filter::{
    Chart, Edges, Filtered, Frame, Routines, SamplerState, ShadowMap, Staging, Swizzle, TextureFilter,
};
use crate::pixel::TexturePixel;
use crate::{Error, Footprint, Footprint3, Kind, Member, Options, RSet, Result, TextureInfo, VolumeFootprint, Wrap};
use cube::CubeMap;
pub(crate) use latlong::lookup as lookup_lat_long;
pub(crate) use region::Region;
pub(crate) use udim::UdimSet;
use window::DataWindow;

/// What the mappings know of an image without its texels.
pub(crate) struct Atlas {
    rset: RSet,
    frame: Frame,
    wrap: [Wrap; 2],
    window: Option<DataWindow>,
    cube: Option<Box<CubeMap>>,
}

/// One version of one texture, and the lookups on it. Each takes as many results for each footprint as `out` has room
/// for, which is not 0, and leaves any miss for [`TexturePixel::run`] to tell.
pub(crate) struct Image {
    pub texture: OpenTexture,
    atlas: Atlas,
    routines: &'static Routines,
    is_grey: bool,
}

impl Atlas {
    pub(crate) fn new(info: &TextureInfo) -> Self {
        let (window, [width, height, _]) = (DataWindow::of(info), info.size());
        let cube = if let Kind::Cube { layout, fov } = info.kind {
            Some(Box::new(CubeMap::new(info, layout, fov)))
        } else {
            None
        };
        let widest = if window.is_some() { window::WIDEST_FOOTPRINT } else { 1.0 };
        Self {
            rset: info.rset.clone(),
            frame: Frame::new(info, [width, height], widest),
            wrap: [info.wrap[0], info.wrap[1]],
            window,
            cube,
        }
    }

    fn wraps(&self, options: &Options) -> [Wrap; 2] {
        from_fn(|axis| options.wrap[axis].unwrap_or(self.wrap[axis]))
    }

    fn chart(&self, edges: Edges, options: &Options) -> Chart {
        Chart::new(&self.frame, &self.rset, edges, None, options)
    }

    /// All the texels, continued by the wrap modes.
    fn wrapped(&self, options: &Options) -> Chart {
        let [s, t] = self.wraps(options);
        self.chart([[s; 2], [t; 2]], options)
    }
}

impl Image {
    pub(crate) fn new(texture: OpenTexture, portable: bool) -> Self {
        let (atlas, is_grey) = (Atlas::new(&texture.info), Swizzle::is_grey(&texture.info));
        Self { texture, atlas, routines: Routines::choose(portable), is_grey }
    }

    fn swizzle(&self, options: &Options, results: usize) -> Swizzle {
        Swizzle::new(self.texture.layout.channels, self.is_grey, options, results)
    }

    /// The state for a swizzle's results from one group of channels.
    fn state(&self, chart: Chart, part: (Swizzle, usize)) -> SamplerState {
        SamplerState::new(chart, &self.texture, part, self.routines)
    }

    #[inline(always)]
    pub(crate) fn filter<'a>(&'a self, state: &'a SamplerState, options: &'a Options) -> TextureFilter<'a> {
        TextureFilter { state, texture: &self.texture, options }
    }

    /// The one state that gives so many results by s and t, or by direction, unless that takes several charts or groups.
    pub(crate) fn resolve(&self, options: &Options, results: usize, by_direction: bool) -> Option<SamplerState> {
        let (swizzle, atlas) = (self.swizzle(options, results), &self.atlas);
        let chart = match by_direction {
            true => atlas.cube.is_none().then(|| atlas.lat_long(options))?,
            false => atlas.window.is_none().then(|| atlas.wrapped(options))?,
        };
        (swizzle.groups().len() == 1).then(|| self.state(chart, (swizzle, swizzle.groups().start)))
    }

    /// Lookups by s and t. With `K` = 3 each one's results are followed by their derivatives by s and by t.
    pub(crate) fn sample<const K: usize>(
        &self,
        options: &Options,
        pixels: &mut TexturePixel,
        staging: &mut Staging,
        all: &[Footprint],
        out: &mut [f32],
    ) {
        let each = out.len() / all.len();
        for part in self.parts(options, each / K) {
            if let Some(window) = &self.atlas.window {
                all.iter()
                    .zip(out.chunks_mut(each))
                    .for_each(|(at, out)| window.sample::<K>(self, (options, part), pixels, at, out));
            } else {
                self.filter(&self.state(self.atlas.wrapped(options), part), options)
                    .lookup_batch::<K>(pixels, staging, all, out);
            }
        }
    }

    /// A cube map is looked up as one, and any other image as a lat-long map.
    pub(crate) fn environment(
        &self,
        options: &Options,
        pixels: &mut TexturePixel,
        staging: &mut Staging,
        all: &[Footprint3],
        out: &mut [f32],
    ) {
        for part in self.parts(options, out.len() / all.len()) {
            match &self.atlas.cube {
                Some(cube) => write_each(part, all, out, |at| cube.sample(self, (options, part), pixels, at)),
                None => latlong::lookup_batch(
                    self.filter(&self.state(self.atlas.lat_long(options), part), options),
                    pixels,
                    staging,
                    all,
                    out,
                ),
            }
        }
    }

    pub(crate) fn check_is_shadow_map(&self) -> Result<()> {
        ShadowMap::new(&self.texture, &Options::DEFAULT).map(drop)
    }

    pub(crate) fn shadow(
        &self,
        options: &Options,
        pixels: &mut TexturePixel,
        _: &mut Staging,
        all: &[Footprint3],
        out: &mut [f32],
    ) {
        if let Ok(map) = ShadowMap::new(&self.texture, options) {
            all.iter().zip(out).for_each(|(at, out)| *out = map.occlusion(pixels, at));
        }
    }

    pub(crate) fn volume(
        &self,
        options: &Options,
        pixels: &mut TexturePixel,
        _: &mut Staging,
        all: &[VolumeFootprint],
        out: &mut [f32],
    ) {
        for part in self.parts(options, out.len() / all.len()) {
            let state = self.state(self.atlas.wrapped(options), part);
            write_each(part, all, out, |at| self.filter(&state, options).volume(pixels, at));
        }
    }

    pub(crate) fn member(&self, index: usize) -> Result<&Member> {
        let missing = || Error::invalid(format_args!("it has no member {index}")).in_file(self.texture.name());
        self.texture.rset.members().get(index).ok_or_else(missing)
    }

    /// Unfiltered texels of the member with this index, which it has, at whole positions that wrap.
    pub(crate) fn texels(
        &self,
        options: &Options,
        pixels: &mut TexturePixel,
        member: usize,
        all: &[[i32; 3]],
        out: &mut [f32],
    ) {
        let (depth, wrap) = (self.texture.rset.members()[member].size()[2], options.wrap_along(&self.texture.info, 2));
        // Every stored texel has a place of its own here, the last of a period too.
        let (mut frame, [s, t]) = (self.atlas.frame, self.atlas.wraps(options));
        frame.border = 0.0;
        for part in self.parts(options, out.len() / all.len()) {
            let state = self.state(Chart::new(&frame, &self.atlas.rset, [[s; 2], [t; 2]], None, options), part);
            write_each(part, all, out, |&[x, y, z]| {
                let texel = |layer| self.filter(&state, options).texel(pixels, member, [x, y], layer);
                wrap.texel(z.into(), depth).map(texel).unwrap_or_default()
            });
        }
    }

    /// The mean that the file records, or else that of its coarsest member.
    pub(crate) fn average(
        &self,
        options: &Options,
        pixels: &mut TexturePixel,
        _: &mut Staging,
        all: &[()],
        out: &mut [f32],
    ) {
        for part @ (_, group) in self.parts(options, out.len() / all.len()) {
            let values = match &self.texture.info.average {
                Some(mean) => from_fn(|at| mean.get(group * GROUP_CHANNELS + at).copied().unwrap_or(0.0)),
                None => pixels.mean(&self.texture, group),
            };
            write_each(part, all, out, |()| Filtered { values, weight: 1.0 });
        }
    }

    /// The member that the default filter takes for a footprint on the texels.
    pub(crate) fn member_for(&self, options: &Options, at: &Footprint) -> &Member {
        &self.texture.rset.members()[self.atlas.wrapped(options).target(&self.atlas.rset, options, at).member]
    }

    /// The swizzle for so many results, with each group of channels that it needs.
    fn parts(&self, options: &Options, results: usize) -> impl Iterator<Item = Part> + use<> {
        let swizzle = self.swizzle(options, results);
        swizzle.groups().map(move |group| (swizzle, group))
    }
}

/// A swizzle, and one of its groups of channels.
type Part = (Swizzle, usize);

#[inline(always)]
fn write_each<F>((swizzle, group): Part, all: &[F], out: &mut [f32], mut filter: impl FnMut(&F) -> Filtered) {
    for (at, out) in all.iter().zip(out.chunks_exact_mut(swizzle.results)) {
        swizzle.write(group, &[filter(at)], out);
    }
}

/// 0 up to `from` and 1 from `to` on, with no slope at either. NaN gives 0.
#[inline(always)]
fn smoothstep(from: f32, to: f32, value: f32) -> f32 {
    use crate::filter::Real;
    let share = ((value - from) / (to - from)).at_least(0.0).at_most(1.0);
    share * share * (3.0 - 2.0 * share)
}
