//! A .tod file, whose checksums are put right first.
#![no_main]

use texod::inspect::StoredTexture;
use texod_fuzz::textures::{offset_at, seal_header, use_file};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

const ENTRY_BYTES: usize = 24;

libfuzzer_sys::fuzz_target!(|input: &[u8]| texod_fuzz::run(input, read));

fn read(input: &[u8]) {
    let mut file = input.to_vec();
    seal_header(&mut file);
    let Ok(stored) = StoredTexture::open(texod_fuzz::write("input.tod", &file)) else { return };
    for tile in 0..stored.info().rset.tile_count() {
        seal_entry(&mut file, tile as usize);
    }
    use_file(&texod_fuzz::write("input.tod", &file));
}

fn seal_entry(file: &mut [u8], tile: usize) -> Option<()> {
    let at = offset_at(file, 24)?.checked_add(tile * ENTRY_BYTES)?;
    let entry = file.get(at..)?.get(..ENTRY_BYTES)?;
    let payload = match entry[17] {
        0 => file.get(offset_at(entry, 0)?..)?.get(..offset_at(entry, 8)?)?,
        inline => entry.get(..inline.into())?,
    };
    let covered = [&entry[..20], &xxh3_128(payload).to_le_bytes(), &(tile as u64).to_le_bytes(), file.get(32..48)?];
    let checksum = xxh3_64(&covered.concat()) as u32;
    file[at + 20..][..4].copy_from_slice(&checksum.to_le_bytes());
    Some(())
}
