//! The files in tests/version-1, which every later texod must read as the first did. None may ever be made anew.
//!
//! To add one, add its row and run the test once with `TEXOD_ADD_FILES=1`. It writes only the files that are missing,
//! and its failure gives the digest.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use texod::image::{Image, ImageSpec};
use texod::inspect::StoredTexture;
use texod::make::{self, MakeKind, MakeOptions, SourceAlpha};
use texod::{ColorSpace, Pattern, Result, Settings, TexelType, TextureSystem, TileCodec, Window, Wrap};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::{image, texels, write_old};

struct Sample {
    name: &'static str,
    size: [u32; 3],
    channels: usize,
    texel_type: TexelType,
    choose: fn(&mut MakeOptions),
    /// Of its description and of the texels of all its members.
    digest: u64,
}

const fn sample(
    name: &'static str,
    (size, channels, texel_type): ([u32; 3], usize, TexelType),
    digest: u64,
    choose: fn(&mut MakeOptions),
) -> Sample {
    Sample { name, size, channels, texel_type, choose, digest }
}

const SAMPLES: [Sample; 19] = {
    use TexelType::{Float, Half, U8, U16, U32};
    [
        sample("plain-u8", ([35, 19, 1], 3, U8), 0x6c08_8af6_e0d5_f2e1, |_| {}),
        sample("plain-u8-alpha", ([35, 9, 1], 4, U8), 0x29b7_02c6_1517_87b3, |options| {
            (options.color_space, options.alpha) = (Some(ColorSpace::Srgb), Some(SourceAlpha::Straight));
        }),
        sample("plain-u8-complete", ([21, 6, 1], 1, U8), 0x64f8_9768_664c_8e96, |options| {
            options.pattern = Some(Pattern::Complete);
            options.wrap = [Some(Wrap::Periodic), Some(Wrap::Mirror), None];
            options.data_origin = Some([-2, 3]);
            options.display_window = Some(Window { origin: [1, 2], size: [30, 20] });
            options.channel_names = vec!["height".into()];
            options.metadata = vec![("note".into(), "größe".into())];
        }),
        sample("plain-u8-2", ([20, 9, 1], 2, U8), 0xfdd4_6da2_f83b_5f95, |_| {}),
        sample("plain-u8-5", ([20, 7, 1], 5, U8), 0x75a9_b4f2_32d7_1ad5, |_| {}),
        sample("plain-u16", ([33, 6, 1], 3, U16), 0xfd23_ec2b_30a3_6863, |_| {}),
        sample("plain-u32", ([70, 1, 1], 2, U32), 0x0e72_bbd7_b24a_9062, |_| {}),
        sample("plain-half", ([18, 5, 1], 5, Half), 0x5b01_faa5_fc43_6877, |_| {}),
        sample("latlong-float", ([20, 5, 1], 3, Float), 0x62df_c7cc_fc35_5623, |options| {
            options.kind = Some(MakeKind::LatLong)
        }),
        sample("cube-half", ([15, 10, 1], 3, Half), 0x8e3f_757c_94d4_ba8c, |options| {
            (options.kind, options.cube_fov) = (Some(MakeKind::Cube), Some(95.0));
        }),
        sample("shadow-float", ([33, 9, 1], 1, Float), 0x240b_1a64_260e_6815, |options| {
            (options.kind, options.pattern) = (Some(MakeKind::Shadow), None);
            options.world_to_camera = Some(std::array::from_fn(|at| at as f32));
            options.world_to_screen = Some(std::array::from_fn(|at| 0.5 - at as f32));
        }),
        sample("volume-u8", ([19, 6, 7], 1, U8), 0xfd57_1b77_70b0_47cf, |options| {
            options.kind = Some(MakeKind::Volume)
        }),
        sample("jpeg", ([35, 19, 1], 3, U8), 0xff58_84aa_7928_8fde, |options| options.codec = TileCodec::Jpeg),
        sample("jpeg-alpha", ([35, 9, 1], 4, U8), 0xac54_08c6_d860_5d61, |options| options.codec = TileCodec::Jpeg),
        sample("jpeg-volume", ([19, 6, 7], 1, U8), 0xf5ce_5703_50bf_f89f, |options| {
            (options.codec, options.psnr) = (TileCodec::Jpeg, Some(42.0));
        }),
        sample("jpeg-luma", ([45, 27, 1], 3, U8), 0x2f50_e889_59c6_b52f, |options| options.codec = TileCodec::JpegLuma),
        sample("bc1", ([35, 19, 1], 3, U8), 0x1155_3904_a9cd_74ac, |options| options.codec = TileCodec::Bc1),
        sample("bc1-alpha", ([35, 9, 1], 4, U8), 0xae21_76ec_4456_f623, |options| options.codec = TileCodec::Bc1),
        sample("bc1-grey", ([35, 19, 1], 1, U8), 0x1b1c_13bb_620b_3450, |options| options.codec = TileCodec::Bc1),
    ]
};

impl Sample {
    fn path(&self) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/version-1/{}.tod", self.name))
    }

    /// Grainy slopes with holes, a flat part, and noise at the far edge. Every machine computes it alike.
    fn source(&self) -> Image {
        let mut spec = ImageSpec::new([1, 1], self.channels, self.texel_type);
        spec.size = self.size;
        image(spec, |x, y, channel| {
            let noise = |seed: usize| u32::from(xxh3_64(bytemuck::bytes_of(&[x, y, seed as u32])) as u8);
            let code = match (x, y) {
                (32.., ..16) => noise(channel),
                (..16, 16..) => 77,
                (5..9, 3..7) => 0,
                _ => (20 + 3 * x + (2 + channel as u32) * y + noise(0) / 16 + 30 * channel as u32).min(255),
            };
            code as f32 / 256.0
        })
    }

    fn add(&self) {
        let mut options = MakeOptions::default();
        (options.pattern, options.tile_size) = (Some(Pattern::Diagonal), Some([16; 3]));
        (self.choose)(&mut options);
        make::texture(&self.source(), self.path(), &options).unwrap();
    }
}

fn digest(stored: &StoredTexture) -> u64 {
    let (info, mut hasher) = (stored.info(), Xxh3Default::new());
    let facts = (
        (info.kind, info.channels, info.texel_type, info.wrap, info.color_space, info.alpha, info.border_samples),
        (info.data_origin, info.display_window, info.world_to_camera, info.world_to_screen, info.prefilter_variance),
        (&info.channel_names, &info.average, &info.metadata, info.content_hash),
        info.lossy.map(|lossy| (lossy.codec, lossy.psnr, lossy.finest_psnr, lossy.finest_bytes)),
    );
    hasher.update(format!("{facts:?}").as_bytes());
    for member in info.rset.members() {
        hasher.update(format!("{:?}", (member.level(), member.size(), member.tile_size())).as_bytes());
        hasher.update(stored.read_member(member.level()).unwrap().bytes());
    }
    hasher.digest()
}

#[test]
fn every_file_reads_as_it_did_when_it_was_made() {
    let mut changed = Vec::new();
    for sample in &SAMPLES {
        if std::env::var_os("TEXOD_ADD_FILES").is_some() && !sample.path().exists() {
            sample.add();
        }
        let stored = StoredTexture::open(sample.path()).unwrap();
        if stored.info().lossy.is_none() {
            assert!(stored.read_member([0; 3]).unwrap().bytes() == sample.source().bytes(), "{}", sample.name);
        }
        changed
            .extend((digest(&stored) != sample.digest).then(|| format!("{} {:#018x}", sample.name, digest(&stored))));
    }
    assert!(changed.is_empty(), "{changed:#?}");
}

#[test]
fn the_files_have_tiles_in_every_codec() {
    let codecs_of = |sample: &Sample| {
        let bytes = std::fs::read(sample.path()).unwrap();
        let index = u64::from_le_bytes(bytes[24..32].try_into().unwrap()) as usize;
        let tiles = StoredTexture::open(sample.path()).unwrap().info().rset.tile_count() as usize;
        bytes[index..].chunks(24).take(tiles).map(|entry| entry[16]).collect::<Vec<_>>()
    };
    assert_eq!(SAMPLES.iter().flat_map(codecs_of).collect::<BTreeSet<_>>(), BTreeSet::from([0, 1, 2, 16, 17, 18]));
}

/// Some texels of every tile, member by member, as lookups get them.
fn look_up(path: &Path, settings: &Settings) -> Vec<Result<Vec<f32>>> {
    let system = TextureSystem::new(settings.clone());
    let (texture, mut context) = (system.texture(path), system.context());
    match texture.info() {
        Ok(info) => (0..info.rset.members().len()).map(|member| texels(&mut context, &texture, member, 4)).collect(),
        Err(error) => vec![Err(error)],
    }
}

#[test]
fn any_flipped_or_missing_byte_is_reported_and_never_returned_as_texels() {
    let folder = tempfile::tempdir().unwrap();
    let damaged = folder.path().join("damaged");
    let ways: [Settings; 2] = ["block_kb=0", "block_kb=4"].map(|list| list.parse().unwrap());
    for sample in &SAMPLES {
        let whole = std::fs::read(sample.path()).unwrap();
        let want: Vec<_> = look_up(&sample.path(), &ways[0]).into_iter().map(Result::unwrap).collect();
        for at in 0..whole.len() {
            let (mut flipped, mut without) = (whole.clone(), whole.clone());
            flipped[at] ^= 1 << (at % 8);
            without.remove(at);
            // Any file that is too short is refused at once, so two kinds of loss take turns.
            for bytes in [&flipped[..], if at % 2 == 0 { &whole[..at] } else { &without }] {
                write_old(&damaged, bytes);
                let got = look_up(&damaged, &ways[at / 8 % 2]);
                assert!(got.iter().any(Result::is_err), "damage at {at} of {} went unseen", sample.name);
                for (got, want) in got.iter().zip(&want) {
                    match got {
                        Ok(got) => assert_eq!(got, want, "damage at {at} of {}", sample.name),
                        Err(error) => assert_eq!(error.file(), Some(&*damaged), "{error}"),
                    }
                }
            }
        }
    }
}
