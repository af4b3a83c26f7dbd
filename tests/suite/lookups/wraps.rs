//! The wrap modes, for any size of texture and tile, against copies that are laid out one texel at a time.

use proptest::prelude::*;
use proptest::sample::select;

use super::*;

/// How many copies of a texture are laid out on each side of it.
const COPIES: u32 = 3;

/// The texel at each place of an axis and of its copies, or `None` where it is black.
fn laid_out(wrap: Wrap, size: u32) -> Vec<Option<u32>> {
    let texel = |copy: u32, at: u32| match wrap {
        _ if copy == COPIES => Some(at),
        Wrap::Clamp => Some(if copy < COPIES { 0 } else { size - 1 }),
        Wrap::Mirror if copy.abs_diff(COPIES) % 2 == 1 => Some(size - 1 - at),
        Wrap::Mirror | Wrap::Periodic => Some(at),
        _ => None,
    };
    (0..=2 * COPIES).flat_map(|copy| (0..size).map(move |at| texel(copy, at))).collect()
}

proptest! {
    #![proptest_config(crate::testing::seeded(60))]

    #[test]
    fn a_wrapped_texture_is_its_copies_laid_side_by_side(
        size in [2u32..24, 2u32..24],
        tile in 0u32..5,
        wraps in [select(&WRAPS[..]), select(&WRAPS[..])],
        places in prop::collection::vec([-1.0f32..2.0, -1.0f32..2.0], 30),
    ) {
        let mut bench = Bench::new("");
        let [columns, rows] = [0, 1].map(|axis| laid_out(wraps[axis], size[axis]));
        let value = |x: u32, y: u32, _| {
            columns[x as usize].zip(rows[y as usize]).map_or(0.0, |(x, y)| (y * size[0] + x) as f32)
        };
        let whole = size.map(|side| side * (2 * COPIES + 1));
        let copies = bench.make(&picture(whole, 1, value), |make| make.pattern = Some(Pattern::Single));
        let texture = bench.system.register("numbered", numbered(size, 1 << tile, |_| Ok(()))).unwrap();
        let mut options = options(|options| options.wrap = [Some(wraps[0]), Some(wraps[1]), None]);

        for [s, t] in places {
            let [x, y] = [(s, size[0]), (t, size[1])].map(|(at, side)| (at * side as f32).floor() as i32);
            let mut raw = [f32::NAN];
            bench.context.texels(&texture, &options, 0, &[[x, y, 0]], &mut raw).unwrap();
            let shifted = |at: i32, side: u32| (COPIES * side).wrapping_add_signed(at);
            prop_assert_eq!(raw[0], value(shifted(x, size[0]), shifted(y, size[1]), 0));

            // The same footprint in texels, on a texture of either size.
            let at = |[s, t]: [f32; 2], [across, down]: [f32; 2]| {
                Footprint { s, t, dsdx: 1.2 / across, dtdx: 0.5 / down, dsdy: -0.3 / across, dtdy: 0.9 / down }
            };
            let in_copies = [s, t].map(|at| (at + COPIES as f32) / (2 * COPIES + 1) as f32);
            for filter in [Filter::Anisotropic, Filter::Bilinear, Filter::Bicubic] {
                options.filter = filter;
                let got = bench.grey(&texture, &options, at([s, t], size.map(|side| side as f32)));
                let want = bench.grey(&copies, &options, at(in_copies, whole.map(|side| side as f32)));
                prop_assert!((got - want).abs() <= 1e-3 * (size[0] * size[1]) as f32, "{filter}: {got}, not {want}");
            }
        }
    }
}
