//! Lookups that never wait. Most of these streams have no threads, so that each fetch is the test's own.

mod answers;
mod fetching;
mod ranking;
mod remaking;

use texod::stream::{Answer, Stream, StreamContext, Want};

use super::*;

/// A texture of 1024 x 1024 floats in tiles of 32, whose every texel tells its member: ten times the level along s,
/// plus that along t.
struct Levels<F> {
    info: Arc<TextureInfo>,
    before_read: F,
}

const MEAN: f32 = -1.0;
const TILE_BYTES: u64 = 32 * 32 * 4;

impl<F: Fn(&Tile) -> Result<()> + Send + Sync> ReadTile for Levels<F> {
    fn info(&self) -> &Arc<TextureInfo> {
        &self.info
    }

    fn read_tile(&self, tile: &Tile, texels: &mut [u8]) -> Result<()> {
        texels.as_chunks_mut().0.fill(f32::from(10 * tile.level[0] + tile.level[1]).to_ne_bytes());
        (self.before_read)(tile)
    }
}

/// A stream on a system of its own, with one context and a record of the tiles that its [`Levels`] have read.
struct Rig {
    bench: Bench,
    stream: Stream,
    context: StreamContext,
    reads: Arc<Mutex<Vec<Read>>>,
}

/// The level along s, the column and the row.
type Read = (u8, u32, u32);

impl Rig {
    fn new(system_settings: &str, stream_settings: &str) -> Self {
        let bench = Bench::new(system_settings);
        let stream = Stream::new(&bench.system, stream_settings.parse().unwrap()).unwrap();
        Self { context: stream.context(), bench, stream, reads: Arc::default() }
    }

    fn by_hand() -> Self {
        Self::new("", "threads=0")
    }

    fn levels(&self, pattern: Pattern) -> Texture {
        self.levels_with(pattern, |_| Ok(()))
    }

    fn levels_with(&self, pattern: Pattern, check: impl Fn(&Tile) -> Result<()> + Send + Sync + 'static) -> Texture {
        let mut info = TextureInfo::new(RSet::new([1024, 1024, 1], pattern, [32, 32, 1]).unwrap(), 1, TexelType::Float);
        (info.average, info.wrap) = (Some(vec![MEAN]), [Wrap::Clamp; 3]);
        let reads = Arc::clone(&self.reads);
        let before_read =
            move |tile: &Tile| check(tile).map(|()| reads.lock().push((tile.level[0], tile.cell[0], tile.cell[1])));
        self.bench.system.register("levels", Levels { info: Arc::new(info), before_read }).unwrap()
    }

    /// The value, rounded, and its distance if it is coarse.
    fn look(&mut self, texture: &Texture, at: Footprint) -> (f32, Option<u32>) {
        let mut out = [f32::NAN];
        let answer = self.context.texture(texture, &Options::DEFAULT, &at, &mut out).unwrap();
        assert_eq!(self.context.wants().len(), usize::from(answer == Answer::Coarse));
        (out[0].round(), self.context.wants().first().map(Want::distance))
    }

    /// Ends the frame, and fetches all that it wanted.
    fn settle(&self) {
        self.stream.end_frame();
        self.stream.fetch(u64::MAX);
    }

    fn take_reads(&self) -> Vec<Read> {
        std::mem::take(&mut self.reads.lock())
    }
}

/// A point in the middle of a tile of the source.
fn in_tile(column: u32, row: u32) -> Footprint {
    Footprint::point((column as f32 + 0.5) / 32.0, (row as f32 + 0.5) / 32.0)
}

fn bits(values: &[f32]) -> Vec<u32> {
    values.iter().map(|value| value.to_bits()).collect()
}
