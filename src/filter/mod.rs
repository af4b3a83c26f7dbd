//! TextureFilter: from a footprint to a filtered value, by direct convolution on one member of the r-set.

mod aim;
mod anisotropic;
mod bell;
mod classic;
mod ellipse;
mod environment;
mod footprint;
mod kernel;
mod lookup;
mod options;
mod plan;
mod random;
mod raster;
mod route;
mod separable;
mod shadow;
mod volume;
mod window;

use std::array::from_fn;

use smallvec::{SmallVec, smallvec};

use crate::cache::{GROUP_CHANNELS, OpenTexture};
use crate::pixel::{Axis, Channels, TexturePixel};
use crate::{Error, Kind, Member, Result, Wrap};
pub(crate) use aim::Aim;
use ellipse::Spread;
use environment::Cone;
pub use footprint::{Footprint, Footprint3, VolumeFootprint};
use kernel::{Both, KernelTable, Kernels};
use lookup::{Filtered, Lookup};
pub use options::{Filter, Options, UpAxis};
use plan::{Plan, Plans};
use route::Route;
use shadow::ShadowMap;
use window::DataWindow;

/// How many footprints are mapped at a time on their way to a batched kernel.
const CHUNK: usize = 64;
/// How many results are filtered at a time on their way to other channels.
const ROUTED: usize = 16;

/// The lookups of one open texture. Each takes as many results for each footprint as `out` has room for.
pub(crate) struct TextureFilter {
    pub texture: OpenTexture,
    table: &'static KernelTable,
    /// Those of the first group of channels.
    kernels: &'static Kernels,
    plans: Plans,
    windowed: bool,
}

impl TextureFilter {
    pub(crate) fn new(texture: OpenTexture, portable: bool) -> Self {
        let table = KernelTable::choose(portable);
        Self {
            table,
            kernels: table.get(texture.layout.value_type, texture.layout.group_channels(0)),
            plans: Plans::new(&texture.info),
            windowed: DataWindow::is_needed(&texture.info),
            texture,
        }
    }

    /// One lookup. The commonest kind goes straight to its kernel.
    #[inline]
    pub(crate) fn one(
        &self,
        pixels: &mut TexturePixel,
        options: &Options,
        at: &Footprint,
        out: &mut [f32],
    ) -> Result<()> {
        if self.is_direct(options, out.len())
            && !self.windowed
            && let Some(plan) = self.plans.kept(options)
        {
            let channels = Channels { texture: &self.texture, group: 0 };
            let lookup = Lookup { channels, plan, table: self.table, kernels: self.kernels, face: None };
            return (self.table.one)(&lookup, pixels, at, out);
        }
        self.plain(pixels, options, std::slice::from_ref(at), out)
    }

    pub(crate) fn plain(
        &self,
        pixels: &mut TexturePixel,
        options: &Options,
        all: &[Footprint],
        out: &mut [f32],
    ) -> Result<()> {
        if !self.windowed {
            return self.unwindowed(pixels, options, all, out);
        }
        let (window, results) = (DataWindow::new(&self.texture.info, options), out.len() / all.len());
        for (footprints, out) in all.chunks(CHUNK).zip(out.chunks_mut(CHUNK * results)) {
            let inside: SmallVec<[_; CHUNK]> = footprints.iter().map(|at| window.map(at)).collect();
            let mapped: SmallVec<[_; CHUNK]> =
                inside.iter().zip(footprints).map(|(inside, at)| inside.unwrap_or(*at)).collect();
            self.unwindowed(pixels, &window.options, &mapped, out)?;
            for (_, out) in inside.iter().zip(out.chunks_mut(results)).filter(|(inside, _)| inside.is_none()) {
                out.fill(0.0);
            }
        }
        Ok(())
    }

    fn unwindowed(
        &self,
        pixels: &mut TexturePixel,
        options: &Options,
        all: &[Footprint],
        out: &mut [f32],
    ) -> Result<()> {
        let (plan, route) = (self.plan(options), Route::new(&self.texture.info, options, out.len() / all.len()));
        if options.filter != Filter::Anisotropic || (route.has_fill() && plan.wrap[..2].contains(&Wrap::Black)) {
            return self.each(&plan, &route, all, out, |lookup, at| lookup.sample(pixels, options, at));
        }
        let mut filter = |lookup: &Lookup, all: &[Footprint], out: &mut [f32]| match all {
            [at] => (self.table.one)(lookup, pixels, at, out),
            _ => (self.table.many)(lookup, pixels, all, out),
        };
        if self.is_direct(options, route.results) {
            return filter(&self.lookup(&plan, 0), all, out);
        }
        let mut values = [0.0; ROUTED * GROUP_CHANNELS];
        for group in route.groups() {
            let (lookup, channels) = (self.lookup(&plan, group), self.texture.layout.group_channels(group));
            for (all, out) in all.chunks(ROUTED).zip(out.chunks_mut(ROUTED * route.results)) {
                filter(&lookup, all, &mut values[..all.len() * channels])?;
                for (at, out) in out.chunks_exact_mut(route.results).enumerate() {
                    route.write(
                        group,
                        Filtered { values: from_fn(|index| values[at * channels + index]), coverage: 1.0 },
                        out,
                    );
                }
            }
        }
        Ok(())
    }

    /// The member that the default filter takes.
    pub(crate) fn member_for(&self, options: &Options, at: &Footprint) -> &Member {
        let plan = self.plan(options);
        self.member_under(&plan, spread_of(&plan, at))
    }

    fn member_under(&self, plan: &Plan, spread: Spread<Both<f32>>) -> &Member {
        self.texture.rset.best(spread.filter(plan).levels(plan).map(|level| level as u32))
    }

    /// The values, then their derivatives by s and by t. Those are differences over one texel of the member, which
    /// cancels the ripple of its grid, or over a part of one under magnification, where the result is smooth.
    pub(crate) fn with_derivatives(
        &self,
        pixels: &mut TexturePixel,
        options: &Options,
        all: &[Footprint],
        out: &mut [f32],
    ) -> Result<()> {
        let (plan, channels) = (self.plan(options), out.len() / all.len() / 3);
        let mut around: SmallVec<[f32; 20]> = smallvec![0.0; 5 * channels];
        for (&at, out) in all.iter().zip(out.chunks_mut(3 * channels)) {
            let spread = spread_of(&plan, &at);
            let part = (spread.size(&plan) / ellipse::MINIFIED).clamp(0.25, 1.0);
            let [ds, dt] = self.member_under(&plan, spread).extent.map(|texels| 0.5 * part / texels);
            let star = [[0.0, 0.0], [ds, 0.0], [0.0, dt], [-ds, 0.0], [0.0, -dt]];
            let star = star.map(|[ds, dt]| Footprint { s: at.s + ds, t: at.t + dt, ..at });
            self.plain(pixels, options, &star, &mut around)?;
            out.copy_from_slice(&around[..3 * channels]);
            // The steps as they were rounded, which far from the origin may be none.
            let steps = [star[1].s - star[3].s, star[2].t - star[4].t];
            for (index, (ahead, behind)) in out[channels..].iter_mut().zip(&around[3 * channels..]).enumerate() {
                let step = steps[index / channels];
                *ahead = if step > 0.0 { (*ahead - behind) / step } else { 0.0 };
            }
        }
        Ok(())
    }

    pub(crate) fn average(&self, pixels: &mut TexturePixel, options: &Options, out: &mut [f32]) -> Result<()> {
        let (info, members) = (&self.texture.info, self.texture.rset.members());
        let coarsest = members.iter().min_by_key(|member| member.texels()).unwrap_or(&members[0]);
        self.each(&self.plans.default, &Route::new(info, options, out.len()), &[()], out, |lookup, ()| {
            let values = match &info.average {
                Some(mean) => {
                    from_fn(|at| mean.get(lookup.channels.group * GROUP_CHANNELS + at).copied().unwrap_or(0.0))
                }
                None => pixels.mean(lookup.channels, coarsest)?,
            };
            Ok(Filtered { values, coverage: 1.0 })
        })
    }

    pub(crate) fn environment(
        &self,
        pixels: &mut TexturePixel,
        options: &Options,
        all: &[Footprint3],
        out: &mut [f32],
    ) -> Result<()> {
        let info = &self.texture.info;
        let (route, [width, height, _]) = (Route::new(info, options, out.len() / all.len()), info.size());
        if let Kind::Cube { layout, fov } = info.kind {
            let mapped = Cone::mapped_options(options, [environment::cube_wrap(options.filter); 2]);
            let plan = Plan::new(info, [layout.face_size([width, height]); 2], &mapped);
            return self.each(&plan, &route, all, out, |lookup, at| {
                environment::cube(lookup, pixels, &mapped, (layout, fov), &Cone::new(at, options))
            });
        }
        let mapped = Cone::mapped_options(options, [Wrap::Periodic, Wrap::Clamp]);
        let mut footprints = [Footprint::default(); CHUNK / 4];
        for (directions, out) in all.chunks(footprints.len()).zip(out.chunks_mut(footprints.len() * route.results)) {
            for (footprint, at) in footprints.iter_mut().zip(directions) {
                *footprint = Cone::new(at, options).on_lat_long(options.up);
            }
            self.unwindowed(pixels, &mapped, &footprints[..directions.len()], out)?;
            for (at, out) in footprints.chunks(1).zip(out.chunks_mut(route.results)) {
                if options.filter != Filter::Closest && environment::pole_share(&at[0], height) > 0.0 {
                    self.each(&self.plan(&mapped), &route, at, out, |lookup, at| {
                        environment::near_pole(lookup, pixels, &mapped, at)
                    })?;
                }
            }
        }
        Ok(())
    }

    pub(crate) fn shadow(
        &self,
        pixels: &mut TexturePixel,
        options: &Options,
        all: &[Footprint3],
        out: &mut [f32],
    ) -> Result<()> {
        let map = ShadowMap::new(&self.texture, options)?;
        for (at, out) in all.iter().zip(out) {
            *out = map.occlusion(pixels, at)?;
        }
        Ok(())
    }

    pub(crate) fn volume(
        &self,
        pixels: &mut TexturePixel,
        options: &Options,
        all: &[VolumeFootprint],
        out: &mut [f32],
    ) -> Result<()> {
        let route = Route::new(&self.texture.info, options, out.len() / all.len());
        self.each(&self.plan(options), &route, all, out, |lookup, at| volume::sample(lookup, pixels, options, at))
    }

    /// Unfiltered texels of a member, at whole positions that wrap.
    pub(crate) fn texels(
        &self,
        pixels: &mut TexturePixel,
        options: &Options,
        member: usize,
        all: &[[i32; 3]],
        out: &mut [f32],
    ) -> Result<()> {
        let missing = || Error::invalid(format_args!("it has no member {member}")).in_file(self.texture.name());
        let (info, member) = (&self.texture.info, self.texture.rset.members().get(member).ok_or_else(missing)?);
        let [s, t, r] = [0, 1, 2].map(|index| Axis::whole(member, index, options.wrap_along(info, index)));
        self.each(
            &self.plans.default,
            &Route::new(info, options, out.len() / all.len()),
            all,
            out,
            |lookup, &[x, y, z]| {
                let (Some(x), Some(y), Some(z)) = (s.place(x), t.place(y), r.place(z)) else {
                    return Ok(Filtered::default());
                };
                Ok(Filtered { values: pixels.texel(lookup.channels, member, [x, y, z])?, coverage: 1.0 })
            },
        )
    }

    /// Whether the results are just the texture's channels, in one group, through the default filter.
    #[inline]
    fn is_direct(&self, options: &Options, results: usize) -> bool {
        let all_channels = results == self.texture.layout.channels && options.first_channel == 0;
        all_channels && results <= GROUP_CHANNELS && options.filter == Filter::Anisotropic
    }

    fn plan(&self, options: &Options) -> Plan {
        self.plans.get(&self.texture.info, options)
    }

    fn lookup<'a>(&'a self, plan: &'a Plan, group: usize) -> Lookup<'a> {
        let kernels = self.table.get(self.texture.layout.value_type, self.texture.layout.group_channels(group));
        Lookup { channels: Channels { texture: &self.texture, group }, plan, table: self.table, kernels, face: None }
    }

    /// Runs a filter on every footprint, for every group of channels that the route needs.
    fn each<F>(
        &self,
        plan: &Plan,
        route: &Route,
        all: &[F],
        out: &mut [f32],
        mut filter: impl FnMut(&Lookup, &F) -> Result<Filtered>,
    ) -> Result<()> {
        for group in route.groups() {
            let lookup = self.lookup(plan, group);
            for (at, out) in all.iter().zip(out.chunks_exact_mut(route.results)) {
                route.write(group, filter(&lookup, at)?, out);
            }
        }
        Ok(())
    }
}

fn spread_of(plan: &Plan, at: &Footprint) -> Spread<Both<f32>> {
    let [_, dx, dy] = at.pairs();
    Spread::of(plan, dx, dy)
}
