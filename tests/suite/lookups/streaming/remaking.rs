//! Coarse tiles that are made from finer ones in memory.

use texod::make::Prefilter;
use texod::{Alpha, ColorSpace, Member};

use super::*;

fn all_texels(context: &mut Context, texture: &Texture, index: usize) -> Vec<u32> {
    let info = texture.info().unwrap();
    let [width, height, _] = info.rset.members()[index].size().map(|side| side as i32);
    let positions: Vec<_> = (0..width * height).map(|at| [at % width, at / width, 0]).collect();
    let mut values = vec![0.0; positions.len() * info.channels];
    context.texels(texture, &Options::DEFAULT, index, &positions, &mut values).unwrap();
    bits(&values)
}

/// With the source resident, streams each member in turn and compares it with the file's. Returns the tiles remade.
fn tiles_remade(spec: ImageSpec, choose: impl FnOnce(&mut MakeOptions)) -> u64 {
    let (mut waiting, mut rig, mut made) = (Bench::new(""), Rig::by_hand(), MakeOptions::default());
    let (path, is_float) = (waiting.path("made.tod"), spec.texel_type == TexelType::Float);
    // Some floats are negative, and in the first rows all are a negative zero.
    let value = |x, y| if !is_float { noise(x, y, 0) } else { (noise(x, y, 0) - 1.0) * f32::from(y > 5) };
    made.tile_size = Some([16, 16, 1]);
    choose(&mut made);
    let rows = Source::generated(spec, |y, _, row| (0..).zip(row).for_each(|(x, own)| *own = value(x, y)));
    let info = make::texture(rows, &path, &made).unwrap().info;

    let (stored, texture) = (waiting.system.texture(&path), rig.bench.system.texture(&path));
    all_texels(&mut rig.bench.context, &texture, 0);
    for (index, member) in info.rset.members().iter().enumerate() {
        let options = options(|options| (options.finest_level, options.filter) = (member.level(), Filter::Closest));
        let corner = |member: &Member, axis: usize, at: u32| (at as f32 + 0.5) / member.size()[axis] as f32;
        for tile in member.tile_numbers().filter_map(|number| info.rset.tile(number)) {
            let at = Footprint::point(corner(member, 0, tile.origin[0]), corner(member, 1, tile.origin[1]));
            rig.context.texture(&texture, &options, &at, &mut [0.0]).unwrap();
        }
        rig.settle();
        let own = all_texels(&mut rig.bench.context, &texture, index);
        assert!(own == all_texels(&mut waiting.context, &stored, index), "{:?} of {info:?}", member.level());
    }
    rig.stream.status().tiles_remade
}

#[test]
fn a_remade_tile_has_the_bits_of_the_file() {
    let patterns = [Pattern::Complete, Pattern::Diagonal, Pattern::Lower, Pattern::Upper];
    let types = [TexelType::U8, TexelType::U16, TexelType::Half, TexelType::Float];
    for case in 0..48 {
        let draw = |which, count: usize| (noise(case, 5, which) * count as f32) as usize;
        let size = [[64, 48], [75, 41], [100, 3], [33, 64]][draw(0, 4)];
        let mut spec = ImageSpec::new(size, [1, 3, 4, 6][draw(1, 4)], types[case as usize % 4]);
        spec.alpha = spec.alpha.channel().map_or(Alpha::None, Alpha::Premultiplied);
        let remade = tiles_remade(spec, |options| {
            options.pattern = Some(patterns[case as usize / 4 % 4]);
            options.wrap = [Some(WRAPS[draw(2, 4)]), Some(WRAPS[draw(3, 4)]), None];
            options.prefilter = if draw(4, 4) == 0 { Prefilter::Box } else { Prefilter::Tent };
            options.color_space = (case % 8 == 0).then_some(ColorSpace::Srgb);
        });
        assert!(remade > 0, "case {case}");
    }
}

#[test]
fn a_tile_is_fetched_where_remaking_would_differ() {
    let spec = |channels, texel_type| ImageSpec::new([64, 64], channels, texel_type);
    assert_eq!(tiles_remade(spec(3, TexelType::U8), |options| options.pattern = Some(Pattern::Diagonal)), 4 + 1);
    assert_eq!(tiles_remade(spec(3, TexelType::U16), |options| options.texel_type = Some(TexelType::U8)), 0);
    assert_eq!(tiles_remade(spec(3, TexelType::U8), |options| options.prefilter = Prefilter::Lanczos3), 0);
    let mut straight = spec(4, TexelType::U8);
    straight.alpha = Alpha::Straight(3);
    assert_eq!(tiles_remade(straight, |_| {}), 0);
}
