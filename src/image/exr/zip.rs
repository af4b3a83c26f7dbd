//! EXR's ZIP scheme on libdeflate: even bytes, then odd bytes, each as its difference from the one before, plus 128.

use crate::Result;
use crate::image::zlib;
use crate::limits::zeroed;

pub fn decode(stored: &[u8], len: usize) -> Result<Vec<u8>> {
    let mut split = zeroed(len)?;
    zlib::inflate(stored, &mut split)?;
    // Samples have two or four bytes, so the halves are equal. Their running sums are taken side by side, the second
    // starting from the total of the first.
    let (even, odd) = split.split_at(len / 2);
    let add = |sum: u8, difference: &u8| sum.wrapping_add(difference ^ 128);
    let mut sums = [128, even.iter().fold(128, add)];
    let pairs = even.iter().zip(odd).map(move |(even, odd)| {
        sums = [add(sums[0], even), add(sums[1], odd)];
        sums
    });
    Ok(pairs.collect::<Vec<_>>().into_flattened())
}

/// The bytes to store: the lines themselves if they do not compress.
pub fn encode(lines: Vec<u8>, level: Option<f32>) -> Vec<u8> {
    let pairs = lines.as_chunks::<2>().0;
    let mut split = vec![128];
    split.extend(pairs.iter().map(|pair| pair[0]));
    split.extend(pairs.iter().map(|pair| pair[1]));
    let differences: Vec<_> =
        split.iter().zip(&split[1..]).map(|(last, byte)| byte.wrapping_sub(*last) ^ 128).collect();
    let stored = zlib::deflate(&differences, level);
    if stored.len() < lines.len() { stored } else { lines }
}
