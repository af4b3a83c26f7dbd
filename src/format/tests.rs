use std::path::Path;

use proptest::prelude::*;

use super::predict::Predictor;
use super::*;
use crate::source::{TextureFile, open_tiled};
use crate::{
    Alpha, ColorSpace, CubeLayout, ErrorKind, Kind, Pattern, RSet, Result, TexelType, TextureInfo, Window, Wrap,
};

const TYPES: [TexelType; 5] = [TexelType::U8, TexelType::U16, TexelType::U32, TexelType::Half, TexelType::Float];

fn tiles(info: &TextureInfo) -> impl Iterator<Item = crate::Tile> {
    (0..info.rset.tile_count()).filter_map(|number| info.rset.tile(number))
}

/// Constant, smooth and noisy tiles in turn, so that every codec is used.
fn texels(info: &TextureInfo, tile: &crate::Tile) -> Vec<u8> {
    let byte = |at: usize| match tile.number % 3 {
        0 => (at / info.texel_bytes() / 3) as u8,
        1 => (at % info.texel_bytes()) as u8,
        _ => xxhash_rust::xxh3::xxh3_64_with_seed(&at.to_le_bytes(), tile.number.into()) as u8,
    };
    (0..info.tile_bytes(tile)).map(byte).collect()
}

fn write(path: &Path, info: &TextureInfo, texels: impl Fn(&TextureInfo, &crate::Tile) -> Vec<u8>) -> u64 {
    let writer = TodWriter::create(path, info).unwrap();
    tiles(info).for_each(|tile| writer.put(&tile, &texels(info, &tile)).unwrap());
    writer.finish(&mut info.clone()).unwrap();
    path.metadata().unwrap().len()
}

fn read(path: &Path) -> Result<(TextureInfo, Vec<Vec<u8>>)> {
    let source = open_tiled(&TextureFile::open_alone(path)?)?.ok_or(crate::Error::unsupported("not a .tod"))?;
    let info = TextureInfo::clone(source.info());
    let read_tile = |tile: crate::Tile| {
        let mut texels = vec![0; info.tile_bytes(&tile)];
        source.read_tile(&tile, &mut texels).map(|()| texels)
    };
    let tiles = tiles(&info).map(read_tile).collect::<Result<_>>()?;
    Ok((info, tiles))
}

fn plain(size: [u32; 3], pattern: Pattern, tile: u32) -> TextureInfo {
    TextureInfo::new(RSet::new(size, pattern, [tile, tile, 4]).unwrap(), 3, TexelType::U8)
}

proptest! {
    #![proptest_config(crate::testing::seeded(40))]

    #[test]
    fn any_texture_comes_back_as_it_was_written(
        size in [1u32..70, 1u32..70, 1u32..3], channels in 1usize..7, texel_type in prop::sample::select(&TYPES[..]),
    ) {
        let info = TextureInfo { channels, texel_type, ..plain(size, Pattern::Complete, 16) };
        let file = tempfile::NamedTempFile::new().unwrap();
        write(file.path(), &info, texels);
        let (read_info, read_tiles) = read(file.path()).unwrap();
        prop_assert_eq!(&TextureInfo { content_hash: None, ..read_info }, &info);
        prop_assert_eq!(read_tiles, tiles(&info).map(|tile| texels(&info, &tile)).collect::<Vec<_>>());
    }

    #[test]
    fn every_predictor_is_undone_exactly(
        bytes in prop::collection::vec(prop_oneof![60 => 0u8..2, 1 => any::<u8>()], 4 * 5 * 9 * 3), width in 1usize..10, channels in 1usize..6,
    ) {
        for (id, value_bytes) in (0..8).flat_map(|id| [(id, 1), (id, 2), (id, 4)]) {
            let (shape, texels) = (TileShape { width, channels, value_bytes }, &bytes[..3 * width * channels * value_bytes]);
            let (predictor, parts) = Predictor(id).residuals(texels, shape);
            let mut restored = parts.concat();
            let len = restored.len();
            restored.resize(texels.len(), 0);
            predictor.restore(&mut restored, len, shape).unwrap();
            prop_assert_eq!(&restored, texels);
        }
    }
}

fn described() -> TextureInfo {
    TextureInfo {
        kind: Kind::Cube { layout: CubeLayout::OpenExr, fov: 95.0 },
        channel_names: ["Y", "Z", "Ä"].map(String::from).into(),
        wrap: [Wrap::Mirror, Wrap::Periodic, Wrap::Clamp],
        color_space: ColorSpace::Srgb,
        alpha: Alpha::Straight(2),
        data_origin: [-3, 7],
        display_window: Some(Window { origin: [1, -2], size: [30, 40] }),
        border_samples: true,
        prefilter_variance: 0.125,
        world_to_camera: Some(std::array::from_fn(|at| at as f32)),
        world_to_screen: Some(std::array::from_fn(|at| -(at as f32))),
        average: Some(vec![0.1, 0.2, 0.3]),
        metadata: vec![("artist".into(), "a \"b\"".into())],
        ..plain([9, 20, 1], Pattern::Diagonal, 8)
    }
}

#[test]
fn the_description_comes_back_even_when_it_outgrows_the_first_read() {
    let mut info = described();
    info.metadata.push(("notes".into(), "x".repeat(3 * FIRST_READ_BYTES as usize)));
    let file = tempfile::NamedTempFile::new().unwrap();
    write(file.path(), &info, texels);
    assert_eq!(TextureInfo { content_hash: None, ..read(file.path()).unwrap().0 }, info);
}

#[test]
fn any_flipped_or_missing_byte_is_reported() {
    let file = tempfile::NamedTempFile::new().unwrap();
    write(file.path(), &described(), texels);
    let whole = std::fs::read(file.path()).unwrap();
    let fails = |bytes: &[u8]| {
        std::fs::write(file.path(), bytes).unwrap();
        // An old time spares the wait that a file written this instant gets.
        std::fs::File::open(file.path()).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
        read(file.path()).is_err()
    };
    assert!(!fails(&whole));
    for at in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[at] ^= 1 << (at % 8);
        assert!(fails(&flipped), "a flip at {at}");
        assert!(fails(&whole[..at]), "a cut at {at}");
    }
}

#[test]
fn constant_tiles_take_no_payload_and_equal_ones_are_stored_once() {
    let (file, info) = (tempfile::NamedTempFile::new().unwrap(), plain([256, 256, 1], Pattern::Single, 64));
    let constant = write(file.path(), &info, |_, tile| vec![tile.number as u8; 64 * 64 * 3]);
    let header = Header::len(&std::fs::read(file.path()).unwrap()).unwrap();
    assert_eq!(constant as usize, header + 16 * IndexEntry::BYTES);
    let noise = texels(&info, &info.rset.tile(2).unwrap());
    assert_eq!(write(file.path(), &info, |_, _| noise.clone()), constant + noise.len() as u64);
}

#[test]
fn the_content_hash_follows_what_changes_a_lookup_and_nothing_else() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let hash = |info: &TextureInfo, last_tile: u8| {
        write(file.path(), info, |info, tile| match tile.number + 1 == info.rset.tile_count() {
            true => vec![last_tile; 3],
            false => texels(info, tile),
        });
        read(file.path()).unwrap().0.content_hash.unwrap()
    };
    let base = hash(&described(), 0);
    assert_eq!(base, hash(&TextureInfo { metadata: Vec::new(), ..described() }, 0));
    assert_ne!(base, hash(&described(), 1));
    assert_ne!(base, hash(&TextureInfo { world_to_camera: None, ..described() }, 0));
    assert_ne!(base, hash(&TextureInfo { wrap: [Wrap::Black; 3], ..described() }, 0));
}

#[test]
fn opening_takes_one_read_however_large_the_texture() {
    let file = tempfile::NamedTempFile::new().unwrap();
    write(file.path(), &plain([1000, 1000, 1], Pattern::Complete, 16), |_, tile| vec![0; tile.texels() * 3]);
    let opened = TextureFile::open_alone(file.path()).unwrap();
    open_tiled(&opened).unwrap();
    assert!(opened.len() > 40 * FIRST_READ_BYTES);
    assert_eq!(opened.bytes_read(), FIRST_READ_BYTES);
}

#[test]
fn a_parent_tile_is_followed_by_its_children_and_coarse_members_come_first() {
    let rset = RSet::new([512, 512, 1], Pattern::Diagonal, [64, 64, 1]).unwrap();
    let order: Vec<_> = order::file_order(&rset).into_iter().filter_map(|number| rset.tile(number)).collect();
    let finest_pair: Vec<_> =
        order[order.len() - 80..].iter().map(|tile| (tile.level[0], tile.cell[0], tile.cell[1])).collect();
    assert_eq!(order[0].size, [1, 1, 1]);
    assert_eq!(finest_pair[..7], [(1, 0, 0), (0, 0, 0), (0, 1, 0), (0, 0, 1), (0, 1, 1), (1, 1, 0), (0, 2, 0)]);
}

#[test]
fn an_unfinished_writer_leaves_the_earlier_file_alone() {
    let (folder, info) = (tempfile::tempdir().unwrap(), described());
    let path = folder.path().join("a.tod");
    write(&path, &info, texels);
    let earlier = std::fs::read(&path).unwrap();
    let error = TodWriter::create(&path, &info).unwrap().finish(&mut info.clone()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidArgument);
    assert_eq!(std::fs::read(&path).unwrap(), earlier);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}
