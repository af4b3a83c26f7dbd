//! Footprints that cross tiles' edges are summed on copies that a thread keeps, which must never show.

use super::*;

/// Rows of pixels over a turned plane that reaches past the texture on every side.
fn picture_order(texels_per_pixel: [f32; 2], side: f32) -> Vec<Footprint> {
    let ([across, down], (sin, cos)) = (texels_per_pixel.map(|texels| texels / side), 0.5f32.sin_cos());
    let [dsdx, dtdx, dsdy, dtdy] = [across * cos, across * sin, -down * sin, down * cos];
    let at = |index: u32| {
        let ([s, t], x, y) =
            ([[-0.05, -0.05], [0.9, 0.9]][index as usize / 384], (index % 24) as f32, (index / 24 % 16) as f32);
        Footprint { s: s + x * dsdx + y * dsdy, t: t + x * dtdx + y * dtdy, dsdx, dtdx, dsdy, dtdy }
    };
    (0..768).map(at).collect()
}

#[test]
fn a_result_does_not_depend_on_the_lookups_before_it() {
    let bench = Bench::new("");
    // Values far apart make the least weight on a wrong texel show.
    let glaring = picture([150, 150], 4, |x, y, channel| 1e6f32.powf(noise(x, y, channel)));
    let texture = bench.make(&glaring, |options| options.tile_size = Some([16, 16, 1]));
    let (mut used, mut batched) = (bench.system.context(), bench.system.context());
    for scale in [[0.2, 0.2], [0.5, 0.6], [1.0, 1.3], [1.0, 3.9], [30.0, 1.0]] {
        let all = picture_order(scale, 150.0);
        // The wraps take turns on the same places, so a copy that was made for another would be at hand.
        for (chunk, wrap) in all.chunks(96).flat_map(|chunk| WRAPS.map(|wrap| (chunk, wrap))) {
            let mut together = vec![[0.0; 4]; chunk.len()];
            batched.texture_batch(&texture, &wrapped(wrap), chunk, 4, together.as_flattened_mut()).unwrap();
            for (at, together) in chunk.iter().zip(together) {
                let [mut after_others, mut alone] = [[0.0; 4]; 2];
                used.texture(&texture, &wrapped(wrap), at, &mut after_others).unwrap();
                bench.system.context().texture(&texture, &wrapped(wrap), at, &mut alone).unwrap();
                assert_eq!([after_others, together], [alone; 2], "{wrap} {at:?}");
            }
        }
    }
}

#[test]
fn lookups_along_an_edge_read_no_tile_that_they_do_not_touch() {
    let (bench, read) = (Bench::new(""), Arc::<Mutex<Vec<[u32; 3]>>>::default());
    let record = Arc::clone(&read);
    let source = numbered([64, 64], 16, move |tile| {
        record.lock().push(tile.cell);
        Ok(())
    });
    let (texture, mut context) = (bench.system.register("numbered", source).unwrap(), bench.system.context());
    for row in 19..29 {
        let at = Footprint::upright(0.5, row as f32 / 64.0, 1.0 / 64.0, 1.0 / 64.0);
        let mut value = [0.0];
        context.texture(&texture, &Options::DEFAULT, &at, &mut value).unwrap();
        assert_near(value, [(row as f32 - 0.5) * 64.0 + 31.5], 0.01);
    }
    assert_eq!(*read.lock(), [[1, 1, 0], [2, 1, 0]]);
}

/// A shader looks up several textures at each point, and a thread has copies for only a few.
#[test]
fn textures_that_take_turns_give_what_each_gives_alone() {
    let bench = Bench::new("");
    let textures: Vec<_> = (0..7)
        .map(|index| {
            let own = picture([150, 150], 3, move |x, y, channel| noise(x, y, 3 * index + channel));
            bench.make(&own, |options| {
                options.tile_size = Some([16, 16, 1]);
                options.texel_type = Some([TexelType::U8, TexelType::Half, TexelType::Float][index % 3]);
            })
        })
        .collect();
    let (all, options) = (picture_order([1.0, 3.0], 150.0), wrapped(Wrap::Periodic));
    let look = |context: &mut Context, texture, at| {
        let mut values = [0.0; 3];
        context.texture(texture, &options, at, &mut values).unwrap();
        values
    };
    let alone = |texture| {
        let mut context = bench.system.context();
        all.iter().map(|at| look(&mut context, texture, at)).collect::<Vec<_>>()
    };
    let alone: Vec<_> = textures.iter().map(alone).collect();
    for count in [2, 4, 7] {
        let mut context = bench.system.context();
        for (index, at) in all.iter().enumerate() {
            for (texture, alone) in textures[..count].iter().zip(&alone) {
                assert_eq!(look(&mut context, texture, at), alone[index], "{count} textures, {at:?}");
            }
        }
    }
}
