//! Every instruction set and every way through the filter, against the reference.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::sample::select;

use super::reference::Reference;
use crate::{
    Filter, Footprint, Member, Options, Pattern, RSet, ReadTile, Request, Result, Sampler, Settings, TexelType,
};
use crate::{TextureInfo, TextureSystem, Tile, Wrap};

/// Noise in which no two members are alike, so that a wrong one shows.
struct Noise(Arc<TextureInfo>);

/// A multiple of 1/255 or of 1/256, which every type holds exactly.
fn noise(texel_type: TexelType, member: &Member, [x, y]: [u32; 2], channel: usize) -> f32 {
    let code =
        xxhash_rust::xxh3::xxh3_64(bytemuck::bytes_of(&[member.tile_numbers().start, x, y, channel as u32])) as u8;
    f32::from(code) / if matches!(texel_type, TexelType::U8 | TexelType::U16) { 255.0 } else { 256.0 }
}

impl ReadTile for Noise {
    fn info(&self) -> &Arc<TextureInfo> {
        &self.0
    }

    fn read_tile(&self, tile: &Tile, texels: &mut [u8]) -> Result<()> {
        let TextureInfo { texel_type, channels, ref rset, .. } = *self.0;
        let width = tile.size[0] as usize;
        for (index, bytes) in texels.chunks_mut(texel_type.bytes()).enumerate() {
            let at = [
                tile.origin[0] + (index / channels % width) as u32,
                tile.origin[1] + (index / channels / width) as u32,
            ];
            let value = noise(texel_type, &rset.members()[tile.member], at, index % channels);
            match texel_type {
                TexelType::U8 | TexelType::U16 => bytes.fill((value * 255.0).round() as u8),
                TexelType::Half => bytes.copy_from_slice(&half::f16::from_f32(value).to_ne_bytes()),
                _ => bytes.copy_from_slice(&value.to_ne_bytes()),
            }
        }
        Ok(())
    }
}

fn textures() -> impl Strategy<Value = TextureInfo> {
    let types = select(&[TexelType::U8, TexelType::U16, TexelType::Half, TexelType::Float][..]);
    let patterns = select(&[Pattern::Complete, Pattern::Diagonal, Pattern::Single][..]);
    ([1u32..300, 1u32..300], patterns, 2u32..8, 1usize..7, types).prop_map(
        |([width, height], pattern, tile, channels, of)| {
            TextureInfo::new(RSet::new([width, height, 1], pattern, [1 << tile, 1 << tile, 1]).unwrap(), channels, of)
        },
    )
}

fn options() -> impl Strategy<Value = Options> {
    use Filter::*;
    let filters = prop_oneof![Just(Anisotropic), select(&[Closest, Bilinear, Bicubic, Trilinear, Box, Stochastic][..])];
    let wrap = || select(&[Wrap::Black, Wrap::Clamp, Wrap::Periodic, Wrap::Mirror][..]);
    let (blur, width) = (
        prop_oneof![Just([0.0; 2]), [0.0f32..0.02, 0.0f32..0.02]],
        prop_oneof![Just([1.0; 2]), [0.5f32..1.5, 0.5f32..1.5]],
    );
    (filters, [wrap(), wrap()], blur, width, any::<[bool; 2]>(), select(&[2.0f32, 32.0, 100.0][..]), 0usize..3)
        .prop_map(|(filter, [s, t], blur, width, [flip_t, fills], max_anisotropy, first_channel)| Options {
            filter,
            wrap: [Some(s), Some(t), None],
            blur: [blur[0], blur[1], 0.0],
            width: [width[0], width[1], 1.0],
            flip_t,
            fill: f32::from(fills),
            max_anisotropy,
            first_channel,
            grey_to_rgb: false,
            ..Options::DEFAULT
        })
}

/// Runs of neighbours, as in a picture, between jumps.
fn footprints() -> impl Strategy<Value = Vec<Footprint>> {
    let run = ([-0.3f32..1.3, -0.3f32..1.3], -12.0f32..-3.0, 0.0f32..6.0, 0.0f32..3.2, select(&[1, 1, 1, 11][..]));
    let run = run.prop_map(|([s, t], size, stretch, angle, count)| {
        let (major, minor, (sin, cos)) = (size.exp2().min(0.12), (size - stretch).exp2(), angle.sin_cos());
        let (dsdx, dtdx, dsdy, dtdy) = (major * cos, major * sin, -minor * sin, minor * cos);
        (0..count)
            .map(|step| Footprint { s: s + step as f32 * dsdy, t: t + step as f32 * dtdy, dsdx, dtdx, dsdy, dtdy })
            .collect::<Vec<_>>()
    });
    prop::collection::vec(run, 10).prop_map(|runs| runs.concat())
}

/// The values and the derivatives of every footprint. Each way to get them must give the same bits.
fn by_every_way(info: &TextureInfo, portable: bool, options: &Options, all: &[Footprint], channels: usize) -> Vec<f32> {
    let system = TextureSystem::new(Settings { portable, ..Settings::default() });
    let (texture, mut context) = (system.register("noise", Noise(Arc::new(info.clone()))).unwrap(), system.context());
    let (sampler, request) =
        (Sampler::new(texture.clone(), options.clone()), Request { texture: &texture, options, channels });

    let [mut slopes, mut single_slopes] = [0, 1].map(|_| vec![f32::NAN; all.len() * channels * 3]);
    let mut values = [0; 5].map(|_| vec![f32::NAN; all.len() * channels]);
    let [batched, single, sampled, mixed, many] = &mut values;
    context.texture_with_derivatives(&texture, options, all, channels, &mut slopes).unwrap();
    context.texture_batch(&texture, options, all, channels, batched).unwrap();
    for (index, at) in all.iter().enumerate() {
        let (own, mut twice) = (index * channels..(index + 1) * channels, vec![f32::NAN; 2 * channels]);
        context.texture(&texture, options, at, &mut single[own.clone()]).unwrap();
        context.sample(&sampler, at, &mut sampled[own.clone()]).unwrap();
        context
            .sample_with_derivatives(&sampler, &[*at], channels, &mut single_slopes[3 * own.start..3 * own.end])
            .unwrap();
        context.texture_many(&[request, sampler.request(channels)], at, &mut twice).unwrap();
        many[own].copy_from_slice(&twice[channels..]);
    }
    context.texture_mixed(&vec![request; all.len()], all, mixed).unwrap();

    assert_eq!(slopes, single_slopes);
    let beside_slopes: Vec<_> = slopes.chunks(3 * channels).flat_map(|own| &own[..channels]).copied().collect();
    values.iter().for_each(|values| assert_eq!(*values, beside_slopes));
    slopes
}

proptest! {
    #![proptest_config(crate::testing::seeded(400))]

    #[test]
    fn every_path_gives_the_same_bits_and_the_reference_s_values(
        info in textures(), options in options(), all in footprints(), channels in 1usize..6,
    ) {
        let results = by_every_way(&info, false, &options, &all, channels);
        prop_assert_eq!(&results, &by_every_way(&info, true, &options, &all, channels));

        for (index, channel) in (options.first_channel..).take(channels).enumerate() {
            // The fill is like a channel of one value.
            let texel = |member: &Member, at| if channel < info.channels { noise(info.texel_type, member, at, channel) } else { options.fill }.into();
            let reference = Reference { info: &info, options: &options, texel };
            for (at, results) in all.iter().zip(results.chunks(3 * channels)) {
                let got = [0, 1, 2].map(|kind| f64::from(results[kind * channels + index]));
                let size = [1, info.size()[0], info.size()[1]];
                let agrees = |at: Footprint| {
                    reference.sample(&at).is_none_or(|want| (0..3).all(|kind| (got[kind] - want[kind]).abs() < 1e-3 * f64::from(size[kind])))
                };
                // Within a rounding error of a texel's edge, the two may fall on its two sides.
                let nudged = [0.0, 3e-7, -3e-7].map(|by| Footprint { s: at.s + by, t: at.t + by, ..*at });
                prop_assert!(nudged.into_iter().any(agrees), "{got:?}, not {:?}, at {at:?}", reference.sample(at));
            }
        }
    }
}
