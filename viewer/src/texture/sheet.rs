//! A texture or a UDIM set, laid out as one sheet of texels with its origin at the top left.

use std::sync::Arc;

use serde_json::{Value, json};
use texod::image::ImageSpec;
use texod::stream::StreamedTile;
use texod::{ColorSpace, Result, TexelType, Texture, TextureInfo};

pub(super) struct Sheet {
    pub texture: Texture,
    /// That of a set's first tile.
    pub info: Arc<TextureInfo>,
    /// Empty unless it is a set.
    udim_tiles: Vec<([u32; 2], Texture)>,
    /// How far s and t go.
    pub extent: [f64; 2],
}

impl Sheet {
    pub fn new(texture: Texture) -> Result<Self> {
        let (info, udim_tiles) = (texture.info()?, texture.udim_tiles()?);
        let extent =
            [0, 1].map(|axis| udim_tiles.iter().map(|(cell, _)| f64::from(cell[axis]) + 1.0).fold(1.0, f64::max));
        Ok(Self { texture, info, udim_tiles, extent })
    }

    /// A set is shown as painters know it, with t going up and 1001 at the bottom.
    pub fn is_set(&self) -> bool {
        !self.udim_tiles.is_empty()
    }

    /// The texels in one unit of s and of t.
    pub fn unit(&self) -> [f64; 2] {
        let [width, height, _] = self.info.size();
        self.info.display_window.map_or([width, height], |window| window.size).map(f64::from)
    }

    pub fn about(&self) -> Value {
        let (info, unit) = (&self.info, self.unit());
        let spec = ImageSpec::from(&**info);
        let member = |member: &texod::Member| json!({ "level": member.level()[..2], "size": member.size()[..2], "tiles": member.tile_numbers().len() });
        json!({
            "subject": "texture",
            "name": self.texture.name().to_string_lossy(),
            "kind": info.kind.name(),
            "size": [unit[0] * self.extent[0], unit[1] * self.extent[1]],
            "udimTiles": self.udim_tiles.len(),
            "type": info.texel_type.name(),
            "channels": (0..info.channels).map(|channel| spec.channel_name(channel)).collect::<Vec<_>>(),
            "isLight": info.color_space == ColorSpace::Srgb || matches!(info.texel_type, TexelType::Half | TexelType::Float),
            "members": info.rset.members().iter().map(member).collect::<Vec<_>>(),
        })
    }

    /// A tile's left, top, right and bottom on the sheet, its levels along s and t, and its age in milliseconds.
    pub fn place(&self, StreamedTile { texture, tile, age, .. }: &StreamedTile) -> Option<Value> {
        let (info, unit) = (texture.is_open().then(|| texture.info().ok())??, self.unit());
        let cell = self.udim_tiles.iter().find(|(_, own)| own == texture).map(|&(cell, _)| cell.map(f64::from));
        let corner = cell.map_or([0.0; 2], |[column, row]| [column, self.extent[1] - 1.0 - row]);
        let edge = |axis: usize, texel: u32| {
            let share = f64::from(texel) / f64::from(info.rset.members().get(tile.member)?.size()[axis]);
            let windowed = info.display_window.map_or(share, |window| {
                let offset = f64::from(info.data_origin[axis]) - f64::from(window.origin[axis]);
                (offset + share * f64::from(info.size()[axis])) / f64::from(window.size[axis])
            });
            Some(((corner[axis] + windowed) * unit[axis]).round() as i64)
        };
        let ([left, top, _], [width, height, _], [s, t, _]) = (tile.origin, tile.size, tile.level);
        Some(json!([
            edge(0, left)?,
            edge(1, top)?,
            edge(0, left + width)?,
            edge(1, top + height)?,
            s,
            t,
            age.as_millis()
        ]))
    }
}
