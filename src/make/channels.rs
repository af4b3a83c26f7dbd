//! Which of a source's channels go into the texture.

use super::{MakeKind, MakeOptions};
use crate::image::reader::{Reader, batch_rows};
use crate::image::{ImageSpec, sample};
use crate::{Alpha, Result, limits};

/// For each channel of the texture, the source's channel; one past the source's last is zero.
pub(super) type Selection = Vec<usize>;

/// `reopen` gives another pass over the source, for the options that depend on its values.
pub(super) fn choose<'a>(
    spec: &ImageSpec,
    kind: MakeKind,
    options: &MakeOptions,
    reopen: impl FnOnce() -> Result<Reader<'a>>,
) -> Result<Selection> {
    if kind == MakeKind::Shadow {
        return Ok(vec![spec.channel_names.iter().position(|name| name.eq_ignore_ascii_case("z")).unwrap_or(0)]);
    }
    if let Some(count) = options.channels {
        limits::check_channels(count as u64)?;
        return Ok((0..count).collect());
    }

    let last = spec.channels - 1;
    let mut opaque = options.drop_opaque_alpha && last > 0 && spec.alpha.channel() == Some(last);
    let mut grey = options.detect_grey && spec.color_channels() == 3 && spec.channels - usize::from(opaque) == 3;
    if opaque || grey {
        let (mut source, mut left) = (reopen()?, spec.rows());
        while left > 0 && (opaque || (grey && spec.channels == 3)) {
            let count = left.min(batch_rows(spec.row_bytes()) as u64);
            left -= count;
            for pixel in sample::to_floats(&source.rows(count as usize)?, spec.texel_type).chunks_exact(spec.channels) {
                opaque &= pixel[last] == 1.0;
                grey = grey && pixel[0] == pixel[1] && pixel[0] == pixel[2];
            }
        }
    }
    let kept = spec.channels - usize::from(opaque);
    Ok((0..if grey && kept == 3 { 1 } else { kept }).collect())
}

pub(super) fn select(mut source: Reader, selection: Selection) -> Reader {
    let old = source.spec.clone();
    if selection.iter().copied().eq(0..old.channels) {
        return source;
    }
    let place = |alpha| selection.iter().position(|&channel| channel == alpha);
    let mut spec = ImageSpec { channels: selection.len(), ..old.clone() };
    spec.alpha = match old.alpha {
        // As in maketx, and in any file that does not say otherwise.
        Alpha::None if old.channels < 4 && spec.channels >= 4 && old.has_usual_names() => Alpha::Premultiplied(3),
        Alpha::Straight(alpha) => place(alpha).map_or(Alpha::None, Alpha::Straight),
        other => other.channel().and_then(place).map_or(Alpha::None, Alpha::Premultiplied),
    };
    spec.channel_names = match old.has_usual_names() {
        true => Vec::new(),
        false => selection.iter().map(|&channel| old.channel_name(channel)).collect(),
    };

    let (size, path, mut left) = (old.texel_type.bytes(), source.path.clone(), old.rows());
    let reader = Reader::new(spec, move || {
        let count = left.min(batch_rows(old.row_bytes().max(old.size[0] as usize * selection.len() * size)) as u64);
        left -= count;
        let mut rows = Vec::new();
        for pixel in source.rows(count as usize)?.chunks_exact(old.pixel_bytes()) {
            for channel in &selection {
                rows.extend_from_slice(pixel.get(channel * size..(channel + 1) * size).unwrap_or(&[0; 4][..size]));
            }
        }
        Ok(rows)
    });
    reader.named(path)
}
