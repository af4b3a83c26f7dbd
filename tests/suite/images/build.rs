//! Files put together byte by byte from the specifications, so that the readers are not tested against our writers.

use std::collections::BTreeMap;
use std::io::Write;

/// One directory of a TIFF.
#[derive(Clone, Default)]
pub struct Page {
    /// For each tag, its type and its values.
    fields: BTreeMap<u16, (u16, Vec<u64>)>,
    chunks: Vec<Vec<u8>>,
}

impl Page {
    /// Grey or RGB in one strip, until other tags say otherwise.
    pub fn new([width, height]: [u64; 2], samples: u64, bits: u64) -> Self {
        let page = Self::default().long(256, width).long(257, height).short(258, &vec![bits; samples.min(9) as usize]);
        page.short(262, &[if samples >= 3 { 2 } else { 1 }]).short(277, &[samples])
    }

    fn field(mut self, tag: u16, kind: u16, values: impl IntoIterator<Item = u64>) -> Self {
        self.fields.insert(tag, (kind, values.into_iter().collect()));
        self
    }

    pub fn short(self, tag: u16, values: &[u64]) -> Self {
        self.field(tag, 3, values.iter().copied())
    }

    pub fn long(self, tag: u16, value: u64) -> Self {
        self.field(tag, 4, [value])
    }

    pub fn bytes(self, tag: u16, bytes: &[u8]) -> Self {
        self.field(tag, 7, bytes.iter().copied().map(u64::from))
    }

    pub fn text(self, tag: u16, text: &str) -> Self {
        self.field(tag, 2, text.bytes().chain([0]).map(u64::from))
    }

    pub fn tiles(self, [width, height]: [u64; 2]) -> Self {
        self.long(322, width).long(323, height)
    }

    pub fn chunks(mut self, chunks: impl IntoIterator<Item = Vec<u8>>) -> Self {
        self.chunks = chunks.into_iter().collect();
        self
    }
}

#[derive(Clone, Copy, Default)]
pub struct Flavour {
    pub big_endian: bool,
    pub big_tiff: bool,
}

impl Flavour {
    pub fn integer(self, value: u64, size: usize) -> Vec<u8> {
        if self.big_endian { value.to_be_bytes()[8 - size..].to_vec() } else { value.to_le_bytes()[..size].to_vec() }
    }

    pub fn tiff(self, pages: &[Page]) -> Vec<u8> {
        let word = if self.big_tiff { 8 } else { 4 };
        let mut file = Vec::from(if self.big_endian { b"MM" } else { b"II" });
        let version: &[u64] = if self.big_tiff { &[43, 8, 0] } else { &[42] };
        file.extend(version.iter().flat_map(|&value| self.integer(value, 2)));
        let mut link = file.len();
        file.resize(link + word, 0);
        for page in pages {
            let offsets: Vec<_> = page.chunks.iter().map(|chunk| append(&mut file, chunk)).collect();
            let tags = if page.fields.contains_key(&322) { [324, 325] } else { [273, 279] };
            let counts = page.chunks.iter().map(|chunk| chunk.len() as u64);
            let page =
                page.clone().field(tags[0], if self.big_tiff { 16 } else { 4 }, offsets).field(tags[1], 4, counts);

            let mut directory = self.integer(page.fields.len() as u64, if self.big_tiff { 8 } else { 2 });
            for (&tag, (kind, values)) in &page.fields {
                let size =
                    [(3, 2), (4, 4), (16, 8)].into_iter().find(|entry| entry.0 == *kind).map_or(1, |entry| entry.1);
                let mut bytes: Vec<_> = values.iter().flat_map(|&value| self.integer(value, size)).collect();
                if bytes.len() > word {
                    bytes = self.integer(append(&mut file, &bytes), word);
                }
                bytes.resize(word, 0);
                let head = [(tag.into(), 2), ((*kind).into(), 2), (values.len() as u64, word)];
                directory.extend(head.into_iter().flat_map(|(value, size)| self.integer(value, size)).chain(bytes));
            }
            let start = append(&mut file, &directory);
            file[link..link + word].copy_from_slice(&self.integer(start, word));
            link = file.len();
            file.resize(link + word, 0);
        }
        file
    }
}

fn append(file: &mut Vec<u8>, bytes: &[u8]) -> u64 {
    file.extend_from_slice(bytes);
    (file.len() - bytes.len()) as u64
}

pub fn tiff(page: Page) -> Vec<u8> {
    Flavour::default().tiff(&[page])
}

pub fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Values of any widths, packed from the high bit. The last byte is filled out with `padding`.
pub fn pack_bits(values: impl IntoIterator<Item = (u64, u32)>, padding: u8) -> Vec<u8> {
    let bits = values.into_iter().flat_map(|(value, width)| (0..width).rev().map(move |bit| (value >> bit & 1) as u8));
    let byte = |bits: &[u8]| (0..8).fold(0, |byte, place| byte << 1 | bits.get(place).unwrap_or(&padding));
    bits.collect::<Vec<_>>().chunks(8).map(byte).collect()
}

fn jpeg_segment(marker: u8, body: &[u8]) -> Vec<u8> {
    [&[0xff, marker][..], &(body.len() as u16 + 2).to_be_bytes(), body].concat()
}

/// With steps of 8 a block's first coefficient is its level. Each size of difference has a code of four bits.
pub fn jpeg_tables() -> Vec<u8> {
    let huffman = |class, length: usize, symbols: &[u8]| {
        let mut counts = [0; 16];
        counts[length - 1] = symbols.len() as u8;
        jpeg_segment(0xc4, &[&[class][..], &counts, symbols].concat())
    };
    let steps = jpeg_segment(0xdb, &[&[0][..], &[8; 64]].concat());
    [steps, huffman(0x00, 4, &Vec::from_iter(0..12)), huffman(0x10, 1, &[0])].concat()
}

/// A baseline frame. Each component's sampling is a digit across and a digit down, as in 0x21.
pub fn jpeg_frame([width, height]: [u8; 2], sampling: &[u8]) -> Vec<u8> {
    let components = (1..).zip(sampling).flat_map(|(id, &factors)| [id, factors, 0]);
    jpeg_segment(0xc0, &Vec::from_iter([8, 0, height, 0, width, sampling.len() as u8].into_iter().chain(components)))
}

/// A scan of flat blocks, each given as its component and its level.
pub fn jpeg_scan(components: std::ops::Range<u8>, blocks: impl IntoIterator<Item = (usize, u8)>) -> Vec<u8> {
    let head =
        [components.len() as u8].into_iter().chain(components.flat_map(|index| [index + 1, 0])).chain([0, 63, 0]);
    let mut last = [128; 4];
    let mut codes = Vec::new();
    for (component, level) in blocks {
        let step = i32::from(level) - std::mem::replace(&mut last[component], level.into());
        let size = 32 - step.unsigned_abs().leading_zeros();
        codes.extend([(size.into(), 4), ((step - i32::from(step < 0)) as u64, size), (0, 1)]);
    }
    let coded = pack_bits(codes, 1).into_iter().flat_map(|byte| if byte == 0xff { vec![byte, 0] } else { vec![byte] });
    [jpeg_segment(0xda, &Vec::from_iter(head)), coded.collect()].concat()
}

/// The tables, and then the picture, of a baseline JPEG that is a row of flat 8 x 8 blocks with these components.
pub fn jpeg(blocks: &[&[u8]]) -> [Vec<u8>; 2] {
    let frame = jpeg_frame([8 * blocks.len() as u8, 8], &vec![0x11; blocks[0].len()]);
    let scan = jpeg_scan(0..blocks[0].len() as u8, blocks.iter().flat_map(|block| block.iter().copied().enumerate()));
    [jpeg_tables(), [frame, scan].concat()]
}

/// A JPEG stream of these segments.
pub fn jpeg_stream(segments: &[u8]) -> Vec<u8> {
    [b"\xff\xd8", segments, b"\xff\xd9"].concat()
}

/// A PNG with this header, whose data is these filtered rows.
pub fn png(
    [width, height]: [u32; 2],
    [depth, color, interlace]: [u8; 3],
    extra: &[(&[u8], &[u8])],
    rows: &[u8],
) -> Vec<u8> {
    let header = [&width.to_be_bytes()[..], &height.to_be_bytes(), &[depth, color, 0, 0, interlace]].concat();
    let data = zlib(rows);
    let mut file = b"\x89PNG\r\n\x1a\n".to_vec();
    for (name, body) in [&[(&b"IHDR"[..], &header[..])], extra, &[(b"IDAT", &data), (b"IEND", &[])]].concat() {
        let chunk = [name, body].concat();
        file.extend(
            [&(body.len() as u32).to_be_bytes()[..], &chunk, &libdeflater::crc32(&chunk).to_be_bytes()].concat(),
        );
    }
    file
}

/// The header of an EXR with these channels of halves, each with its subsampling. No blocks follow.
pub fn exr_header([width, height]: [i32; 2], channels: &[(String, i32)], compression: u8, deep: bool) -> Vec<u8> {
    let words = |words: &[i32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let list = channels.iter().flat_map(|(name, step)| [name.as_bytes(), &[0], &words(&[1, 0, *step, *step])].concat());
    let window = words(&[0, 0, width - 1, height - 1]);
    let mut attributes = vec![
        ("channels", "chlist", list.chain([0]).collect()),
        ("compression", "compression", vec![compression]),
        ("dataWindow", "box2i", window.clone()),
        ("displayWindow", "box2i", window),
    ];
    attributes.extend(deep.then(|| ("type", "string", b"deepscanline".to_vec())));
    let mut file = words(&[20_000_630, if deep { 0x802 } else { 2 }]);
    for (name, kind, value) in attributes {
        file.extend([name.as_bytes(), &[0], kind.as_bytes(), &[0], &words(&[value.len() as i32]), &value].concat());
    }
    file.resize(file.len() + 64, 0);
    file
}
