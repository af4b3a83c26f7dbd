//! The 8 x 8 cosine transform. The inverse is in integers, so that it gives the same bits on every processor.

use std::array::from_fn;

pub(super) const SIDE: usize = 8;
pub(super) const AREA: usize = SIDE * SIDE;
/// Steps, and the inverse's results, count in parts of this size of a value.
pub(super) const UNIT: i32 = 16;

/// 2048 cos(kπ/16), rounded; the first is 2048/√2 instead, as the constant wave has.
const COSINES: [i32; SIDE] = [1448, 2009, 1892, 1703, 1448, 1138, 784, 400];
const BASIS_BITS: u32 = 12;

/// The orthonormal waves in 4096ths, by frequency and then by place.
const BASIS: [[i32; SIDE]; SIDE] = {
    let (mut basis, mut at) = ([[0; SIDE]; SIDE], 0);
    while at < AREA {
        let angle = at / SIDE * (2 * (at % SIDE) + 1) % 32;
        let angle = if angle > 16 { 32 - angle } else { angle };
        basis[at / SIDE][at % SIDE] = if angle > 8 { -COSINES[16 - angle] } else { COSINES[angle] };
        at += 1;
    }
    basis
};

/// A block's coefficients as multiples of a step, row by row.
pub(super) type Levels = [i16; AREA];

/// What one level stands for: at a block's mean, and at every other place.
pub(super) type Steps = [u16; 2];

pub(super) fn forward(values: [[f32; SIDE]; SIDE]) -> [[f32; SIDE]; SIDE] {
    let down_and_turn = |rows: [[f32; SIDE]; SIDE]| -> [[f32; SIDE]; SIDE] {
        let waves = BASIS.map(|wave| {
            let weights = wave.map(|weight| weight as f32 / (1 << BASIS_BITS) as f32);
            rows.iter().zip(weights).fold([0.0; SIDE], |sums, (row, weight)| from_fn(|x| sums[x] + weight * row[x]))
        });
        from_fn(|x| from_fn(|wave| waves[wave][x]))
    };
    down_and_turn(down_and_turn(values))
}

/// Coefficients are held to 16 bits, which keeps every sum within 32.
pub(super) fn inverse(levels: &Levels, [mean_step, step]: Steps) -> [[i32; SIDE]; SIDE] {
    const HALF: i32 = 1 << (BASIS_BITS - 1);
    let mut values = [[HALF; SIDE]; SIDE];
    for (v, row) in levels.as_chunks::<SIDE>().0.iter().enumerate().filter(|(_, row)| **row != [0; SIDE]) {
        let mut across = [HALF; SIDE];
        for (u, &level) in row.iter().enumerate().filter(|(_, level)| **level != 0) {
            let step = if u + v == 0 { mean_step } else { step };
            let coefficient = (i32::from(level) * i32::from(step)).clamp(i16::MIN.into(), i16::MAX.into());
            across = from_fn(|x| across[x] + coefficient * BASIS[u][x]);
        }
        let across = across.map(|sum| sum >> BASIS_BITS);
        for (sums, weight) in values.iter_mut().zip(BASIS[v]) {
            *sums = from_fn(|x| sums[x] + weight * across[x]);
        }
    }
    values.map(|row| row.map(|sum| sum >> BASIS_BITS))
}
