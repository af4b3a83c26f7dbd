//! Environments by longitude and latitude.

use std::array::from_fn;
use std::cell::OnceCell;
use std::f32::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

use smallvec::SmallVec;

use super::cone::{Cone, Vector, dot};
use super::sphere::{Lobe, SphericalKernel, level_within};
use super::{Atlas, smoothstep};
use crate::filter::{Chart, Filtered, LANES, PIXEL_SIGMA, Real, Staging, TEXEL_VARIANCE, TextureFilter};
use crate::pixel::{Bounds, TexturePixel};
use crate::{Filter, Footprint, Footprint3, Kind, Options, TextureInfo, UpAxis, Wrap};

/// How many directions are mapped at a time on their way to the filter.
const CHUNK: usize = 32;
/// Near a pole a footprint is stretched along s by no more than this: the rows there hold little that is new.
const LONGEST_STRETCH: f32 = 32.0;
/// Between these distances from the polar axis, in standard deviations, the kernel on the sphere fades into the flat one.
const FADE: [f32; 2] = [3.0, 4.0];
/// On the sphere a member has at least so many rows and columns, as its prefilter knew nothing of solid angles.
const LEAST_SIDE: f32 = 16.0;
/// The rows around a pole are taken from finer members while those have no more columns than this.
const WIDEST_POLAR_MEMBER: u32 = 256;

/// Where a footprint of directions lies on the map.
pub(super) struct Placed {
    pub footprint: Footprint,
    /// How much of the result comes from the kernel on the sphere.
    spherical: f32,
}

/// A vector in the map's own axes: longitude runs from the first towards the second, and the third is the top row.
#[inline(always)]
fn in_map_axes(vector @ [x, y, z]: Vector, info: &TextureInfo, options: &Options) -> Vector {
    if info.up.unwrap_or(options.up) == UpAxis::Y { [z, -x, y] } else { vector }
}

impl Atlas {
    pub(super) fn lat_long(&self, options: &Options) -> Chart {
        self.chart([[Wrap::Periodic; 2], [Wrap::Clamp; 2]], &options.mapped())
    }
}

impl Placed {
    #[inline(always)]
    pub(super) fn new(info: &TextureInfo, chart: &Chart, options: &Options, at: &Footprint3) -> Self {
        let (mut at, mut width, conditioned) = (at, Cone::width(options), OnceCell::new());
        if Cone::blur(options) > 0.0 || !(1e-20..1e20).contains(&dot(at.p, at.p)) {
            (at, width) = (conditioned.get_or_init(|| Cone::footprint(at, options)), 1.0);
        }
        // Nothing here waits for the direction to be normalised.
        let [x, y, z] = in_map_axes(at.p, info, options);
        let length_squared = x * x + y * y + z * z;
        let ring_squared = (x * x + y * y).at_least(1e-15 * length_squared);
        let (ring, length) = (ring_squared.sqrt(), length_squared.sqrt());
        let per_east = width * (1.0 / TAU) / ring_squared.at_least(ring * length * (1.0 / LONGEST_STRETCH));
        let per_south = width * (1.0 / PI) / (ring * length_squared);
        let change = |turn: Vector| {
            let [a, b, c] = in_map_axes(turn, info, options);
            [(b * x - a * y) * per_east, ((a * x + b * y) * z - c * ring_squared) * per_south]
        };
        let ([dsdx, dtdx], [dsdy, dtdy]) = (change(at.dpdx), change(at.dpdy));
        let [longitude, colatitude] = atan2([y, ring], [x, z]);
        let footprint =
            Footprint { s: longitude * (1.0 / TAU) + 0.5, t: colatitude * (1.0 / PI), dsdx, dtdx, dsdy, dtdy };

        // The mean of the variances towards the east and the south, and the squared sine of the angle from the pole.
        let (sine_squared, texel) = (ring_squared / length_squared, PI / chart.finest.extent[1]);
        let east = (dsdx * dsdx + dsdy * dsdy) * (TAU * TAU) * sine_squared.at_least(LONGEST_STRETCH.powi(-2));
        let own = 0.5 * PIXEL_SIGMA * PIXEL_SIGMA * (east + (dtdx * dtdx + dtdy * dtdy) * (PI * PI));
        let variance = own + TEXEL_VARIANCE * texel * texel;
        let is_flat = sine_squared > FADE[1] * FADE[1] * variance || options.filter == Filter::Closest;
        Self {
            footprint,
            spherical: if is_flat { 0.0 } else { 1.0 - smoothstep(FADE[0], FADE[1], (sine_squared / variance).sqrt()) },
        }
    }

    #[inline(never)]
    fn blend_with_sphere(&self, filter: TextureFilter, pixels: &mut TexturePixel, at: &Footprint3, out: &mut [f32]) {
        let (Cone { axis, turns }, turned) =
            (Cone::new(at, filter.options), |vector| in_map_axes(vector, &filter.texture.info, filter.options));
        let (cone, filter) = (
            Cone { axis: turned(axis), turns: turns.map(turned) },
            TextureFilter { options: &filter.options.mapped(), ..filter },
        );
        let sum = on_sphere(filter, pixels, &cone);
        // A map of only a few columns may have no texel under the kernel.
        let share = if sum.weight > 0.0 { self.spherical } else { 0.0 };
        let flat = if share < 1.0 { filter.sample::<1>(pixels, &self.footprint)[0] } else { Filtered::default() };
        let result = flat.towards(sum.covered(), share).map(|value| value.within(f32::MAX));
        filter.state.swizzle.write(filter.state.group, &[result], out);
    }
}

/// `filter` is on the chart of [`Atlas::lat_long`].
#[inline(always)]
pub(crate) fn lookup(filter: TextureFilter, pixels: &mut TexturePixel, at: &Footprint3, out: &mut [f32]) {
    let placed = Placed::new(&filter.texture.info, &filter.state.chart, filter.options, at);
    if placed.spherical > 0.0 {
        return Placed { ..placed }.blend_with_sphere(filter, pixels, at, out);
    }
    let (is_mapped, mapped) = (filter.options.width[..2] == [1.0; 2] && !filter.options.is_blurred(), OnceCell::new());
    let options = if is_mapped { filter.options } else { mapped.get_or_init(|| filter.options.mapped()) };
    TextureFilter { options, ..filter }.lookup::<1>(pixels, &{ placed.footprint }, out);
}

pub(super) fn lookup_batch(
    filter: TextureFilter,
    pixels: &mut TexturePixel,
    staging: &mut Staging,
    all: &[Footprint3],
    out: &mut [f32],
) {
    let (mapped, each) = (TextureFilter { options: &filter.options.mapped(), ..filter }, filter.state.swizzle.results);
    let (mut footprints, mut start) = ([Footprint::default(); CHUNK], 0);
    // The flat ones go to the filter in runs, which a direction that needs the sphere ends.
    for (index, at) in all.iter().enumerate() {
        let placed = Placed::new(&filter.texture.info, &filter.state.chart, filter.options, at);
        footprints[index - start] = placed.footprint;
        let end = index + usize::from(placed.spherical <= 0.0);
        if end == index || end - start == CHUNK || end == all.len() {
            mapped.lookup_batch::<1>(pixels, staging, &footprints[..end - start], &mut out[start * each..end * each]);
            start = index + 1;
        }
        if end == index {
            placed.blend_with_sphere(filter, pixels, at, &mut out[index * each..][..each]);
        }
    }
}

/// The sum under the kernel on the sphere.
///
/// Unless the file was made as an environment, a coarse member's first row holds the pole's light as if it spanned as
/// much as the row's far side, which is many times too much for a sun at the zenith. So that row is left out, and what
/// it stands for is taken from the three rows of the next finer member that make it up. The first of those is replaced
/// in the same way.
fn on_sphere(filter: TextureFilter, pixels: &mut TexturePixel, cone: &Cone) -> Filtered {
    let (chart, frame, rset) = (&filter.state.chart, &filter.state.chart.frame, &filter.texture.rset);
    let is_weighed = filter.texture.info.kind == Kind::LatLong;
    let (finest, [x, y, z]) = (chart.finest, cone.axis);
    let (ring, [row, column]) = (x.hypot(y), [PI / frame.size[1], TAU / frame.size[0]]);
    let texel = (PI / finest.extent[1]).max(ring * TAU / finest.extent[0]);
    let lobe = Lobe::new(cone, texel, frame.widest_sigma[1] * row);
    let largest = lobe.largest_texel(frame).min(PI / LEAST_SIDE);
    let widest_ring = (ring + lobe.on_member(frame, largest, 0.0).reach).min(1.0);
    let fewest_columns = level_within(column, TAU / LEAST_SIDE);
    let level_s = level_within(column * widest_ring, largest).min(fewest_columns);
    let chosen = chart.search(rset, [level_s, level_within(row, largest)]);
    let kernel = lobe.on_member(frame, PI / chosen.extent[1], chosen.scale[1]);

    let members = rset.members();
    let finer = |index: &usize| {
        let level = members[*index].level()[1];
        let next = chart.search(rset, [fewest_columns, i32::from(level) - 1]).index;
        let is_next = members[next].level()[1] + 1 == level && members[next].size()[0] <= WIDEST_POLAR_MEMBER;
        (is_next && !is_weighed && members[*index].size()[1] > 2).then_some(next)
    };
    let polar: SmallVec<[usize; 16]> = std::iter::successors(finer(&chosen.index), finer).collect();
    let (height, colatitude) = (members[chosen.index].size()[1], ring.atan2(z));
    let row_at = |angle: f32| (angle / PI * (height as f32 - frame.border) + 0.5 * frame.border) as u32;
    let rows = row_at(colatitude - kernel.reach).min(height - 1)..row_at(colatitude + kernel.reach).min(height - 1) + 1;
    // A coarse row takes this much of each of the two finer rows just outside it: none for a box, an eighth for a tent.
    let leak = (0.75 * (frame.prefilter_variance - 1.0 / 12.0)).clamp(0.0, 0.25);
    // So a weighed polar row is the mean over more than its own solid angle.
    let polar_share = if is_weighed && chosen.scale[1] < 1.0 { 1.0 + leak } else { 1.0 };
    let share = |row: u32| if row == 0 || row == height - 1 { polar_share } else { 1.0 };
    let left_out = u32::from(!polar.is_empty());
    let kept = rows.start.max(left_out)..rows.end.min(height - left_out);
    let mut sum = sum_rows(filter, pixels, &kernel, chosen.index, kept, share);

    let shares = [1.0, 1.0 - 4.0 * leak, 0.8 * leak];
    for (step, &index) in polar.iter().enumerate() {
        let (first, end) = (u32::from(step + 1 < polar.len()), members[index].size()[1]);
        if rows.start <= 1 {
            sum = sum.plus(sum_rows(filter, pixels, &kernel, index, first..3, |row| shares[row as usize]), 1.0);
        }
        if rows.end + 1 >= height {
            let share = |row: u32| shares[(end - 1 - row) as usize];
            sum = sum.plus(sum_rows(filter, pixels, &kernel, index, end - 3..end - first, share), 1.0);
        }
    }
    sum
}

/// Whole rows of a member, each with a share of its solid angle.
fn sum_rows(
    filter: TextureFilter,
    pixels: &mut TexturePixel,
    kernel: &SphericalKernel,
    member: usize,
    rows: Range<u32>,
    share: impl Fn(u32) -> f32,
) -> Filtered {
    let (frame, [width, height, _]) = (&filter.state.chart.frame, filter.texture.rset.members()[member].size());
    // With samples on the borders, the last column is the first again.
    let (border, middle) = (frame.border as u32, 0.5 - 0.5 * frame.border);
    let columns = (width - border).max(1);
    let (across, down) = (TAU / columns as f32, PI / (height - border).max(1) as f32);
    let (half_sin, half_cos) = (0.5 * down).sin_cos();
    let ring_of = |row: u32| {
        let (ring, z) = ((row as f32 + middle) * down).sin_cos();
        let is_cap = border > 0 && (row == 0 || row == height - 1);
        (
            ring,
            z,
            share(row)
                * across
                * if is_cap { half_sin * half_sin / (1.0 + half_cos) } else { 2.0 * half_sin * ring.abs() },
        )
    };
    let rings: SmallVec<[_; 32]> = rows.clone().map(ring_of).collect();
    let (mut turns, (sin, cos)) = ([[1.0, 0.0]; LANES], across.sin_cos());
    (1..LANES).for_each(|lane| turns[lane] = rotated(turns[lane - 1], [cos, sin]));
    let pole = kernel.parts([0.0, 0.0, 1.0]);

    let bounds = Bounds { first: [0, rows.start as i32], size: [columns, rows.len() as u32] };
    filter.sum_weighted(pixels, member, bounds, |[column, row], table| {
        let (sin, cos) = ((column as f32 + middle) * across - PI).sin_cos();
        let equator: [Vector; LANES] = from_fn(|lane| {
            let [x, y] = rotated(turns[lane], [cos, sin]);
            kernel.parts([x, y, 0.0])
        });
        let equator: [[f32; LANES]; 3] = from_fn(|part| from_fn(|lane| equator[lane][part]));
        for (weights, &(ring, z, solid_angle)) in table.iter_mut().zip(&rings[(row - rows.start) as usize..]) {
            *weights = SphericalKernel::weights(|lane| {
                (from_fn(|part| ring * equator[part][lane] + z * pole[part]), solid_angle)
            });
        }
    })
}

#[inline(always)]
fn rotated([x, y]: [f32; 2], [cos, sin]: [f32; 2]) -> [f32; 2] {
    [x * cos - y * sin, x * sin + y * cos]
}

/// Two arctangents, to within 4e-7. The library's would take longer than all the rest of a lookup, and differs from
/// system to system. The polynomial is formula 4.4.49 of Abramowitz and Stegun.
#[inline(always)]
fn atan2(y: [f32; 2], x: [f32; 2]) -> [f32; 2] {
    const C: [f32; 8] = [
        -0.333_331_45,
        0.199_935_51,
        -0.142_089,
        0.106_562_64,
        -0.075_289_64,
        0.042_909_614,
        -0.016_165_737,
        0.002_866_225_7,
    ];
    from_fn(|lane| {
        let (rise, run) = (y[lane].abs(), x[lane].abs());
        let ratio = rise.at_most(run) / rise.at_least(run).at_least(f32::MIN_POSITIVE);
        let (q, pair) = (ratio * ratio, |at: usize| C[at] + C[at + 1] * (ratio * ratio));
        let series = (pair(0) + pair(2) * (q * q)) + (pair(4) + pair(6) * (q * q)) * ((q * q) * (q * q));
        let octant = ratio + (ratio * q) * series;
        // Signs choose the quadrant, as a branch would be mispredicted half the time.
        let from_x = FRAC_PI_2 * f32::from(rise > run) + octant.copysign(run - rise);
        (PI * f32::from(x[lane].is_sign_negative()) + from_x.copysign(x[lane])).copysign(y[lane])
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_arctangent_is_right_all_around() {
        for (sin, cos) in
            (-20_000..=20_000).map(|step| (step as f32 / 20_000.0 * PI).sin_cos()).chain([(0.0, 0.0), (1.0, 1.0)])
        {
            let want = f64::from(sin).atan2(cos.into());
            for got in atan2([sin, 1e-9 * sin], [cos, 1e-9 * cos]) {
                assert!((f64::from(got) - want).abs() < 4e-7, "{got}, not {want}");
            }
        }
    }
}
