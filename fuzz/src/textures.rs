//! Using a texture in every way that a renderer and the program do.

use std::path::Path;

use texod::inspect::StoredTexture;
use texod::{Filter, Footprint, Footprint3, Options, Settings, Texture, TextureInfo, TextureSystem, VolumeFootprint};

/// Larger textures are only looked up. Decoding them whole is slow by right.
const WHOLE_BYTES: u128 = 256 << 10;

/// A small cache, and no conversion outside the scratch folder.
pub fn settings() -> Settings {
    let mut settings = Settings::default();
    (settings.cache_bytes, settings.conversion_folder) = (4 << 20, Some(crate::scratch().join("converted")));
    settings
}

/// Verifies, extracts and looks up a file, if it is tiled.
pub fn use_file(path: &Path) {
    let Ok(stored) = StoredTexture::open(path) else { return };
    let (info, members) = (stored.info(), stored.info().rset.members());
    if members.iter().map(|member| member.texels() * info.texel_bytes() as u128).sum::<u128>() <= WHOLE_BYTES {
        stored.verify(|_| ());
        stored.read_member(members[0].level()).ok();
    }
    let system = TextureSystem::new(settings());
    look_up(&system, &system.texture(path));
}

/// Every kind of lookup, inside the texture and across its edges.
pub fn look_up(system: &TextureSystem, texture: &Texture) {
    use Filter::*;
    let (mut context, mut options, mut out) = (system.context(), Options::default(), [0.0; 12]);
    let slanted = Footprint { s: 0.98, t: 0.01, dsdx: 0.1, dtdx: 0.05, dsdy: -0.01, dtdy: 0.02 };
    let flat = [Footprint::point(0.3, 0.6), slanted, Footprint::upright(1.5, 0.5, 0.7, 0.2)];
    for filter in [Closest, Bilinear, Bicubic, Trilinear, Box, Stochastic, Anisotropic] {
        options.filter = filter;
        context.texture_batch(texture, &options, &flat, 4, &mut out).ok();
    }
    context.texture(texture, &options, &slanted, &mut out[..3]).ok();
    context.texture_with_derivatives(texture, &options, &flat, 1, &mut out[..9]).ok();
    for p in [[0.4, 0.4, 0.4], [0.0, 1.0, 0.0]] {
        let (dpdx, dpdy) = ([0.1, 0.0, 0.0], [0.0, 0.0, 0.05]);
        context.environment(texture, &options, &Footprint3 { p, dpdx, dpdy }, &mut out[..3]).ok();
        context.shadow(texture, &options, &Footprint3 { p, dpdx, dpdy }).ok();
        context.texture3d(texture, &options, &VolumeFootprint { p, dpdx, dpdy, dpdz: p }, &mut out[..3]).ok();
    }
    let has_small_member = |info: &TextureInfo| info.rset.members().iter().any(|member| member.texels() <= WHOLE_BYTES);
    if texture.info().ok().is_none_or(|info| has_small_member(&info)) {
        context.average(texture, &options, &mut out[..4]).ok();
    }
}

/// Gives the .tod header at the start of `bytes` its right checksum, so that a mutation reaches the parser.
pub fn seal_header(bytes: &mut [u8]) -> Option<()> {
    let len = u32::from_le_bytes(*bytes.get(12..)?.first_chunk()?);
    let (body, checksum) = bytes.get_mut(..len as usize)?.split_last_chunk_mut()?;
    *checksum = xxhash_rust::xxh3::xxh3_64(body).to_le_bytes();
    Some(())
}

/// The little-endian u64 at an offset.
pub fn offset_at(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}
