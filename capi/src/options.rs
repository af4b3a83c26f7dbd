//! The options of lookups. They are opaque, so that later versions can add to them.

use std::ffi::c_int;

use texod::{Filter, Options, Result, UpAxis, Wrap};

use crate::arguments::{count_of, required};
use crate::status::{bad_argument, created, destroy, status};

/// Wrap, blur, filter and the rest. Any number of threads may read one; NULL means the defaults.
pub struct texod_options(Options);

#[inline(always)]
pub(crate) fn or_default(options: Option<&texod_options>) -> &Options {
    options.map_or(&Options::DEFAULT, |options| &options.0)
}

/// The wrap mode that the texture's file gives.
pub const TEXOD_WRAP_DEFAULT: c_int = 0;
/// Zero beyond the edges.
pub const TEXOD_WRAP_BLACK: c_int = 1;
/// The nearest edge texel.
pub const TEXOD_WRAP_CLAMP: c_int = 2;
/// The texture, repeated.
pub const TEXOD_WRAP_PERIODIC: c_int = 3;
/// The texture, repeated with every other copy reversed.
pub const TEXOD_WRAP_MIRROR: c_int = 4;

/// The elliptical weighted average (EWA), which becomes a cubic B-spline under magnification.
pub const TEXOD_FILTER_DEFAULT: c_int = 0;
/// The nearest texel of the member that fits the footprint.
pub const TEXOD_FILTER_CLOSEST: c_int = 1;
/// 2 x 2 texels of that member.
pub const TEXOD_FILTER_BILINEAR: c_int = 2;
/// A cubic B-spline on 4 x 4 texels of that member.
pub const TEXOD_FILTER_BICUBIC: c_int = 3;
/// Bilinear in two levels of the pyramid.
pub const TEXOD_FILTER_TRILINEAR: c_int = 4;
/// Peachey's box of at most nine texels.
pub const TEXOD_FILTER_BOX: c_int = 5;
/// One texel, drawn so that the mean of many lookups is the default filter's.
pub const TEXOD_FILTER_STOCHASTIC: c_int = 6;

fn wrap_of(code: c_int) -> Result<Option<Wrap>> {
    Ok(Some(match code {
        TEXOD_WRAP_DEFAULT => return Ok(None),
        TEXOD_WRAP_BLACK => Wrap::Black,
        TEXOD_WRAP_CLAMP => Wrap::Clamp,
        TEXOD_WRAP_PERIODIC => Wrap::Periodic,
        TEXOD_WRAP_MIRROR => Wrap::Mirror,
        _ => return Err(bad_argument(format_args!("no wrap mode is {code}"))),
    }))
}

fn filter_of(code: c_int) -> Result<Filter> {
    Ok(match code {
        TEXOD_FILTER_DEFAULT => Filter::Anisotropic,
        TEXOD_FILTER_CLOSEST => Filter::Closest,
        TEXOD_FILTER_BILINEAR => Filter::Bilinear,
        TEXOD_FILTER_BICUBIC => Filter::Bicubic,
        TEXOD_FILTER_TRILINEAR => Filter::Trilinear,
        TEXOD_FILTER_BOX => Filter::Box,
        TEXOD_FILTER_STOCHASTIC => Filter::Stochastic,
        _ => return Err(bad_argument(format_args!("no filter is {code}"))),
    })
}

fn change(options: Option<&mut texod_options>, change: impl FnOnce(&mut Options) -> Result<()>) -> c_int {
    status(|| change(&mut required(options, "the options")?.0))
}

fn set<T>(options: Option<&mut texod_options>, field: fn(&mut Options) -> &mut T, value: T) -> c_int {
    change(options, |options| {
        *field(options) = value;
        Ok(())
    })
}

/// Makes a copy of `from`, or of the defaults if that is NULL.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_create(from: Option<&texod_options>) -> Option<Box<texod_options>> {
    created(|| Ok(texod_options(or_default(from).clone())))
}

/// Frees options. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_destroy(options: Option<Box<texod_options>>) {
    destroy(options);
}

/// Puts every option back to its default.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_reset(options: Option<&mut texod_options>) -> c_int {
    set(options, |options| options, Options::DEFAULT)
}

/// Sets a `TEXOD_FILTER_` value.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_set_filter(options: Option<&mut texod_options>, filter: c_int) -> c_int {
    change(options, |options| filter_of(filter).map(|filter| options.filter = filter))
}

/// Sets a `TEXOD_WRAP_` value for each axis; r is a volume's third.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_set_wrap(options: Option<&mut texod_options>, s: c_int, t: c_int, r: c_int) -> c_int {
    change(options, |options| {
        options.wrap = [wrap_of(s)?, wrap_of(t)?, wrap_of(r)?];
        Ok(())
    })
}

/// Sets a width that is added to the footprint's: a share of the texture, or radians in an environment.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_set_blur(options: Option<&mut texod_options>, s: f32, t: f32, r: f32) -> c_int {
    set(options, |options| &mut options.blur, [s, t, r])
}

/// Sets a factor on the footprint's size; the default is 1.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_set_width(options: Option<&mut texod_options>, s: f32, t: f32, r: f32) -> c_int {
    set(options, |options| &mut options.width, [s, t, r])
}

/// Sets the channel that the first result comes from.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_set_first_channel(options: Option<&mut texod_options>, channel: c_int) -> c_int {
    change(options, |options| count_of(channel, "the first channel").map(|channel| options.first_channel = channel))
}

/// Sets the value of channels that the texture lacks; the default is 0.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_set_fill(options: Option<&mut texod_options>, fill: f32) -> c_int {
    set(options, |options| &mut options.fill, fill)
}

/// Sets the first four results where a texture is broken or a UDIM tile is absent. By default they are the fill.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_set_missing_color(
    options: Option<&mut texod_options>,
    r: f32,
    g: f32,
    b: f32,
    a: f32,
) -> c_int {
    set(options, |options| &mut options.missing_color, [r, g, b, a])
}

/// Sets whether a grey texture gives its value three times, and then its alpha; the default is that it does.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_set_grey_to_rgb(options: Option<&mut texod_options>, on: c_int) -> c_int {
    set(options, |options| &mut options.grey_to_rgb, on != 0)
}

/// Sets whether t = 0 is the image's bottom row.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_set_flip_t(options: Option<&mut texod_options>, on: c_int) -> c_int {
    set(options, |options| &mut options.flip_t, on != 0)
}

/// Sets the longest that a footprint may be for its width, from 1 to 256; the default is 32.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_set_max_anisotropy(options: Option<&mut texod_options>, ratio: f32) -> c_int {
    set(options, |options| &mut options.max_anisotropy, ratio)
}

/// Sets the finest levels along s, t and r that lookups may read; the default of 0 is the source.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_set_finest_level(options: Option<&mut texod_options>, s: u8, t: u8, r: u8) -> c_int {
    set(options, |options| &mut options.finest_level, [s, t, r])
}

/// Sets whether a lat-long map's top row shows +z, and not +y. A file that states its own axis keeps it.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_set_z_up(options: Option<&mut texod_options>, on: c_int) -> c_int {
    set(options, |options| &mut options.up, if on != 0 { UpAxis::Z } else { UpAxis::Y })
}

/// Sets how far a point must lie behind a shadow map's surface to be in shadow; the default is 0.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_set_bias(options: Option<&mut texod_options>, bias: f32) -> c_int {
    set(options, |options| &mut options.bias, bias)
}

/// Sets how many texels a shadow lookup compares once its footprint covers more than that; the default is 16.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_set_samples(options: Option<&mut texod_options>, samples: u32) -> c_int {
    set(options, |options| &mut options.samples, samples)
}

/// Varies the draws of the stochastic filter and of shadow lookups, which otherwise follow from the position.
#[unsafe(no_mangle)]
pub extern "C" fn texod_options_set_seed(options: Option<&mut texod_options>, seed: u32) -> c_int {
    set(options, |options| &mut options.seed, seed)
}
