use proptest::prelude::*;

use super::arithmetic::{Decoder, Encoder};
use super::levels::Model;
use super::*;
use crate::{Pattern, RSet};

fn info(size: [u32; 2], channels: usize) -> TextureInfo {
    TextureInfo::new(RSet::new([size[0], size[1], 1], Pattern::Diagonal, [16; 3]).unwrap(), channels, TexelType::U8)
}

proptest! {
    #![proptest_config(crate::testing::seeded(200))]

    #[test]
    fn any_levels_come_back(
        levels in prop::collection::vec(prop_oneof![30 => Just(0i16), 6 => -2i16..3, 1 => -4000i16..4000], 6 * 64),
        across in 1usize..4,
    ) {
        let (blocks, mut stream, mut read) = (levels.as_chunks().0, Vec::new(), [[0; 64]; 6]);
        let mut encoder = Encoder::new(&mut stream);
        Model::new().code(&mut encoder, &mut blocks.to_vec(), across);
        encoder.finish();
        Model::new().code(&mut Decoder::new(&stream), &mut read, across);
        prop_assert_eq!(&read[..], blocks);
    }

    /// A checksum is no guard against a file that was made to be wrong.
    #[test]
    fn any_payload_gives_texels_or_an_error(
        codec in JPEG..=BC1, colours in prop_oneof![1u8..5, 0x81u8..0x84], size in [1u32..40, 1u32..40], channels in 1usize..6,
        body in prop::collection::vec(prop_oneof![Just(0u8), Just(255), any::<u8>()], 0..200),
    ) {
        let (info, coded) = (info(size, channels), Coded { codec, payload: [&[colours], &body[..]].concat() });
        for tile in (0..info.rset.tile_count()).filter_map(|number| info.rset.tile(number)) {
            let base = |_: &Tile| Ok(Coded { codec: Codec::Constant as u8, payload: vec![200; channels] });
            let decoded = coded.decode(&info, &tile, &mut vec![0; tile.texels() * channels], base);
            let is_whole_jpeg = codec == JPEG && channels <= 4 && usize::from(colours) == channels && body.len() >= 16;
            prop_assert!(decoded.is_ok() || !is_whole_jpeg);
            prop_assert!(decoded.is_err() || (channels <= 4 && (codec != ENHANCEMENT || tile.member == 0)));
        }
    }
}

#[test]
fn the_inverse_transform_is_the_cosines_to_a_sixteenth_and_cannot_overflow() {
    let wave = |frequency: usize, at: usize| match frequency {
        0 => 0.125f64.sqrt(),
        _ => 0.5 * ((2 * at + 1) as f64 * frequency as f64 * std::f64::consts::PI / 16.0).cos(),
    };
    for place in 0..64 {
        let values = dct::inverse(&std::array::from_fn(|at| if at == place { -20 } else { 0 }), [100; 2]);
        for (at, &value) in values.as_flattened().iter().enumerate() {
            assert!((f64::from(value) + 2000.0 * wave(place % 8, at % 8) * wave(place / 8, at / 8)).abs() <= 1.0);
        }
    }
    assert_eq!(dct::inverse(&[i16::MIN; 64], [u16::MAX; 2])[0][0] / 1000, -228);
}

#[test]
fn enlarging_keeps_a_ramp_in_place_at_odd_sizes() {
    for width in [14, 15] {
        let rset = info([width, 2], 1).rset;
        let tile = rset.tile(0).unwrap();
        let (base, mut texels) = (base_of(&rset, &tile).unwrap(), vec![0; tile.texels()]);
        enlarge::enlarge(&rset, [&tile, &base], &[16, 48, 80, 112, 144, 176, 208], &mut texels);
        for x in 3..width - 3 {
            assert!((f32::from(texels[x as usize]) - 224.0 * (x as f32 + 0.5) / width as f32).abs() <= 1.0);
        }
    }
}
