//! Brings the six faces of a cube map into one image, in a layout that lookups know.

use super::source::check_alike;
use crate::image::reader::{Reader, batch_rows};
use crate::image::{Image, ImageSpec};
use crate::{CubeLayout, Error, Kind, Result};

/// The faces, by their place in the order +x, -x, +y, -y, +z, -z, in each row of RenderMan's layout.
const ROWS: [[usize; 3]; 2] = [[0, 2, 4], [1, 3, 5]];

/// A layout that has to be rearranged. Its faces are turned as RenderMan's are.
struct Unfolding {
    /// The faces across and down.
    grid: [u32; 2],
    cells: [[usize; 2]; 6],
    last_is_upside_down: bool,
}

const UNFOLDINGS: [Unfolding; 3] = [
    Unfolding { grid: [6, 1], cells: [[0, 0], [1, 0], [2, 0], [3, 0], [4, 0], [5, 0]], last_is_upside_down: false },
    Unfolding { grid: [4, 3], cells: [[2, 1], [0, 1], [1, 0], [1, 2], [1, 1], [3, 1]], last_is_upside_down: false },
    Unfolding { grid: [3, 4], cells: [[2, 1], [0, 1], [1, 0], [1, 2], [1, 1], [1, 3]], last_is_upside_down: true },
];

fn laid_out(like: &ImageSpec, side: u32, layout: CubeLayout) -> ImageSpec {
    let [width, height] = layout.cells().map(|count| count * side);
    let mut spec = ImageSpec { size: [width, height, 1], data_origin: [0, 0], display_window: None, ..like.clone() };
    (spec.world_to_camera, spec.world_to_screen) = (None, None);
    spec.texture.kind = Some(Kind::Cube { layout, fov: 90.0 });
    spec
}

/// Reads three faces at a time, side by side.
pub(super) fn of_faces(mut faces: Vec<Reader>) -> Result<Reader> {
    let first = faces[0].spec.clone();
    let [side, height, _] = first.size;
    if side != height {
        return Err(faces[0].blame(Error::invalid(format_args!("a cube's face must be square, not {side} x {height}"))));
    }
    faces.iter().try_for_each(|face| check_alike(&first, face, "face"))?;
    let spec = laid_out(&first, side, CubeLayout::RenderMan);
    spec.validate()?;
    let (side, row_bytes, mut y) = (side as usize, first.row_bytes(), 0);
    Ok(Reader::new(spec, move || {
        let count = batch_rows(3 * row_bytes).min(side - y % side);
        let parts = ROWS[y / side].iter().map(|&face| faces[face].rows(count)).collect::<Result<Vec<_>>>()?;
        y += count;
        let row = |row: usize| parts.iter().map(move |part| &part[row * row_bytes..][..row_bytes]);
        Ok((0..count).flat_map(row).collect::<Vec<_>>().concat())
    }))
}

/// Tells the layout of one image by its shape.
pub(super) fn of_image(mut image: Reader) -> Result<Reader> {
    if matches!(image.spec.texture.kind, Some(Kind::Cube { .. })) {
        return Ok(image);
    }
    let [width, height, _] = image.spec.size;
    let side =
        |[across, down]: [u32; 2]| Some(width / across).filter(|side| [side * across, side * down] == [width, height]);
    for layout in [CubeLayout::RenderMan, CubeLayout::OpenExr] {
        if let Some(side) = side(layout.cells()) {
            image.spec = laid_out(&image.spec, side, layout);
            return Ok(image);
        }
    }
    let Some((unfolding, side)) = UNFOLDINGS.iter().find_map(|unfolding| Some((unfolding, side(unfolding.grid)?)))
    else {
        let cause = format!("{width} x {height} is not six square faces laid out 3 x 2, 1 x 6, 6 x 1, or as a cross");
        return Err(image.blame(Error::invalid(cause)));
    };

    let path = image.path.clone();
    let image = Image::from_reader(image)?;
    let mut y = 0;
    let reader = Reader::new(laid_out(image.spec(), side, CubeLayout::RenderMan), move || {
        let (spec, side) = (image.spec(), side as usize);
        let mut row = Vec::new();
        for face in ROWS[y / side] {
            let [left, top] = unfolding.cells[face].map(|cell| cell * side);
            let turned = unfolding.last_is_upside_down && face == 5;
            let source_y = top + if turned { side - 1 - y % side } else { y % side };
            let pixels =
                image.bytes()[source_y * spec.row_bytes()..].chunks_exact(spec.pixel_bytes()).skip(left).take(side);
            if turned { row.extend(pixels.rev().flatten()) } else { row.extend(pixels.flatten()) }
        }
        y += 1;
        Ok(row)
    });
    Ok(reader.named(path))
}
