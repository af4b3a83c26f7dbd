//! Decimal numbers, which are most of a large scene's bytes.

#[derive(Clone, Copy)]
pub(super) enum Number {
    Integer(i32),
    Float(f32),
}

/// A float holds these exactly, so one division by them rounds correctly.
const POWERS_OF_TEN: [f32; 10] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];

/// The number that `text` starts with and its length, if it has few digits and no exponent.
#[inline(always)]
pub(super) fn short(text: &[u8]) -> Option<(Number, usize)> {
    let sign = usize::from(text.first() == Some(&b'-'));
    let (mut at, mut value) = (sign, 0_u32);
    let mut digits = |at: &mut usize| {
        let first = *at;
        while let Some(digit @ 0..=9) = text.get(*at).map(|byte| byte.wrapping_sub(b'0')) {
            (value, *at) = (value.wrapping_mul(10).wrapping_add(digit.into()), *at + 1);
        }
        *at - first
    };
    let whole = digits(&mut at);
    if text.get(at) != Some(&b'.') {
        let integer = if sign == 1 { value.wrapping_neg() } else { value } as i32;
        return (1..=9).contains(&whole).then_some((Number::Integer(integer), at));
    }
    at += 1;
    let fraction = digits(&mut at);
    if !(1..=9).contains(&(whole + fraction)) || value > 1 << f32::MANTISSA_DIGITS {
        return None;
    }
    let size = value as f32 / POWERS_OF_TEN[fraction];
    Some((Number::Float(if sign == 1 { -size } else { size }), at))
}

/// The number that `word` spells, if it is a finite one.
pub(super) fn parse(word: &[u8]) -> Option<Number> {
    if let Some((number, _)) = short(word).filter(|&(_, length)| length == word.len()) {
        return Some(number);
    }
    let value: f32 = str::from_utf8(word).ok()?.parse().ok()?;
    // Exporters write the largest double for "no limit".
    let spelled_in_digits = word.iter().any(u8::is_ascii_digit);
    spelled_in_digits.then(|| Number::Float(value.clamp(f32::MIN, f32::MAX)))
}
