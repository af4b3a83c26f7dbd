//! A simulated disk with one head, and a texture to put on it in either order.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use texod::image::ImageSpec;
use texod::inspect::StoredTexture;
use texod::make::{self, MakeOptions, Source};
use texod::{Settings, TexelType, TextureSystem, TileCodec};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

/// What a device has done. A seek is a read that does not start where the last one ended.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub seeks: u64,
    pub bytes: u64,
    head: Option<u64>,
}

/// The time of a seek, and that of a byte.
pub type Timing = [Duration; 2];

/// A texture system whose reads go through the device, one at a time.
pub fn system_on_device(settings: &str, [seek, byte]: Timing) -> (TextureSystem, Arc<Mutex<Work>>) {
    let (mut settings, work) = (settings.parse::<Settings>().unwrap(), Arc::<Mutex<Work>>::default());
    let device = Arc::clone(&work);
    settings.storage.on_read = Some(Arc::new(move |_, range| {
        let (mut work, bytes) = (device.lock(), range.end - range.start);
        let seeks = u32::from(work.head != Some(range.start));
        *work = Work { seeks: work.seeks + u64::from(seeks), bytes: work.bytes + bytes, head: Some(range.end) };
        std::thread::sleep(seek * seeks + byte * bytes as u32);
    }));
    (TextureSystem::new(settings), work)
}

/// A square of RGB bytes that compresses about as a detailed photograph does, with all the default members.
pub fn make_terrain(path: &Path, side: u32, codec: TileCodec) {
    let noise = |x: u32, y: u32| (xxh3_64(&(u64::from(x) << 32 | u64::from(y)).to_le_bytes()) >> 56) as f32 / 255.0;
    let fill = |y: u32, _, row: &mut [f32]| {
        for (x, texel) in (0..).zip(row.as_chunks_mut().0) {
            let light = 0.06 * noise(x, y) + 0.2 * noise(x / 3, y / 3) + 0.3 * noise(x / 23, y / 23);
            *texel = [0.2 + light, 0.25 + light, 0.1 + light + 0.03 * noise(y, x)];
        }
    };
    let mut options = MakeOptions::default();
    options.codec = codec;
    make::texture(Source::generated(ImageSpec::new([side; 2], 3, TexelType::U8), fill), path, &options).unwrap();
}

/// Copies a .tod file with its payloads member by member and row by row, as docs/file-format.md allows.
pub fn copy_in_row_order(from: &Path, to: &Path) {
    let old = std::fs::read(from).unwrap();
    let word = |at: usize| u64::from_le_bytes(old[at..at + 8].try_into().unwrap()) as usize;
    let (index, tiles) = (word(24), StoredTexture::open(from).unwrap().info().rset.tile_count() as usize);
    let mut new = old[..index + 24 * tiles].to_vec();
    for (tile, at) in (index..).step_by(24).take(tiles).enumerate().filter(|(_, at)| old[at + 17] == 0) {
        let (payload, offset) = (&old[word(at)..][..word(at + 8)], new.len() as u64);
        new[at..at + 8].copy_from_slice(&offset.to_le_bytes());
        let sealed = [&new[at..at + 20], &xxh3_128(payload).to_le_bytes(), &(tile as u64).to_le_bytes(), &old[32..48]];
        let checksum = xxh3_64(&sealed.concat()) as u32;
        new[at + 20..at + 24].copy_from_slice(&checksum.to_le_bytes());
        new.extend(payload);
    }
    std::fs::write(to, new).unwrap();
}
