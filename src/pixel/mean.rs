//! The mean of a whole member.

use super::{Channels, MissPolicy, TexturePixel};
use crate::Wrap;
use crate::cache::{GROUP_CHANNELS, OpenTexture};
use crate::pixel::{Axis, Bounds, Region};

/// A slow source is asked for so many tiles at a time. Listing all that a member claims to have could take for ever.
const READ_TOGETHER: u32 = 256;

impl TexturePixel {
    /// Of a group of channels, in the texture's coarsest member. It stops at the first tile that cannot be had.
    pub(crate) fn mean(&mut self, texture: &OpenTexture, group: usize) -> [f32; GROUP_CHANNELS] {
        let members = texture.rset.members();
        let index = (0..members.len()).min_by_key(|&index| members[index].texels()).unwrap_or(0);
        let (member, axes) =
            (&members[index], [0, 1].map(|axis| Axis::whole(members[index].size()[axis], Wrap::Black)));
        let (numbers, layout, policy) = (member.tile_numbers(), texture.layout, self.policy());
        let (channels, mut sums) = (layout.group_channels(group), [0.0; GROUP_CHANNELS]);
        if policy == MissPolicy::ReadTogether {
            self.set_policy(MissPolicy::Read);
        }
        for tile in numbers.clone().filter_map(|number| texture.rset.tile(number)) {
            if policy == MissPolicy::ReadTogether
                && (tile.number - numbers.start) % READ_TOGETHER == 0
                && texture.prefers_batches()
            {
                self.read_together(texture, tile.number..numbers.end.min(tile.number + READ_TOGETHER));
            }
            self.accesses.texels += tile.texels() as u64;
            let bounds =
                Bounds { first: [tile.origin[0] as i32, tile.origin[1] as i32], size: [tile.size[0], tile.size[1]] };
            for layer in (tile.origin[2]..).take(tile.size[2] as usize) {
                let region = Region { channels: Channels::new(texture, group), member: index, axes, layer, bounds };
                self.for_each_part(&region, |_, block| {
                    let [columns, rows] = block.size();
                    for place in (0..rows).flat_map(|row| (0..columns).map(move |column| [column, row])) {
                        let values = block.crop(place, [1; 2]).window(0).chunks(layout.value_type.bytes());
                        sums.iter_mut()
                            .zip(values)
                            .take(channels)
                            .for_each(|(sum, value)| *sum += f64::from(layout.value_type.value(value)));
                    }
                });
            }
            if !self.is_complete() {
                break;
            }
        }
        self.set_policy(policy);
        sums.map(|sum| (sum / member.texels() as f64) as f32)
    }
}
