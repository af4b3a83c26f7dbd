//! The order of an EXR's channels in a pixel. The file has them alphabetically, and we have them as OpenImageIO does.

/// The names that come first in a layer, in this order, whatever their case.
const COLOR_FIRST: [&str; 20] = [
    "R", "Red", "G", "Green", "B", "Blue", "Y", "real", "imag", "A", "Alpha", "AR", "RA", "AG", "GA", "AB", "BA", "Z",
    "Depth", "Zback",
];
/// The same for a layer in which Y and Z are coordinates, and not luminance and depth.
const VECTOR_FIRST: [&str; 21] = [
    "R", "Red", "G", "Green", "B", "Blue", "X", "Y", "Z", "real", "imag", "A", "Alpha", "AR", "RA", "AG", "GA", "AB",
    "BA", "Depth", "Zback",
];

/// A name's layer, with its dot, and the rest.
fn split(name: &str) -> (&str, &str) {
    name.split_at(name.rfind('.').map_or(0, |dot| dot + 1))
}

pub fn is_alpha(name: &str) -> bool {
    ["A", "Alpha"].iter().any(|alpha| alpha.eq_ignore_ascii_case(split(name).1))
}

/// The place of each channel: layer by layer, the unnamed one first; in each, colour, alpha, depth and the rest.
pub fn places(names: &[String]) -> Vec<usize> {
    let names: Vec<_> = names.iter().map(|name| split(name)).collect();
    let mut order: Vec<_> = (0..names.len()).collect();
    order.sort_by_cached_key(|&index| {
        let (layer, name) = names[index];
        let has = |wanted| names.iter().any(|other| other.0 == layer && other.1.eq_ignore_ascii_case(wanted));
        let first: &[&str] = if has("X") && (has("Y") || has("Z")) { &VECTOR_FIRST } else { &COLOR_FIRST };
        (layer, first.iter().position(|known| known.eq_ignore_ascii_case(name)).unwrap_or(usize::MAX), name)
    });
    let mut places = vec![0; order.len()];
    order.into_iter().enumerate().for_each(|(place, index)| places[index] = place);
    places
}
