//! The compression schemes of TIFF: a strip or tile at once, or as a stream for strips too large to hold.

use std::io::{self, BufRead, Read};

use weezl::{BitOrder, LzwStatus};

use crate::image::{cannot_read, jpeg, zlib};
use crate::limits::zeroed;
use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub enum Codec {
    None,
    PackBits,
    Lzw,
    Deflate,
    Zstd,
    /// `tables` are shared by all the strips; `ycbcr` says that they are to be turned into RGB.
    Jpeg {
        tables: Vec<u8>,
        ycbcr: bool,
    },
}

impl Codec {
    pub fn new(code: u64) -> Result<Self> {
        let refused = match code {
            1 => return Ok(Self::None),
            5 => return Ok(Self::Lzw),
            7 => return Ok(Self::Jpeg { tables: Vec::new(), ycbcr: false }),
            8 | 32946 => return Ok(Self::Deflate),
            32773 => return Ok(Self::PackBits),
            50000 => return Ok(Self::Zstd),
            2..=4 | 32771 => "CCITT fax",
            6 => "old-style JPEG",
            32766 => "NeXT",
            32809 => "ThunderScan",
            32908 | 32909 => "PixarLog",
            34661 => "JBIG",
            34676 | 34677 => "SGI LogLuv",
            34712 => "JPEG 2000",
            34887 => "LERC",
            34925 => "LZMA",
            50001 => "WebP",
            50002 | 52546 => "JPEG XL",
            _ => return Err(cannot_read(format!("TIFF compression number {code}"))),
        };
        Err(cannot_read(format!("{refused} compression in a TIFF")))
    }

    /// The most bytes that one compressed byte can become. A header that needs more is lying.
    pub fn max_ratio(&self) -> u64 {
        match self {
            Self::None => 1,
            Self::PackBits => 64,
            Self::Deflate => zlib::MAX_RATIO,
            Self::Lzw => 4096,
            Self::Jpeg { .. } => jpeg::MAX_RATIO,
            Self::Zstd => 1 << 15,
        }
    }

    /// The first `len` bytes of a strip or tile, whose rows have `row_bytes` each.
    pub fn decode(&self, mut stored: Vec<u8>, len: usize, row_bytes: usize) -> Result<Vec<u8>> {
        if *self == Self::None && stored.len() >= len {
            stored.truncate(len);
            return Ok(stored);
        }
        let mut bytes = zeroed(len)?;
        match self {
            Self::Jpeg { tables, ycbcr } => jpeg::decode_strip(tables, &stored, *ycbcr, &mut bytes, row_bytes)?,
            // Some writers pad the last strip with rows, which only the stream can leave unread.
            Self::Deflate if zlib::inflate(&stored, &mut bytes).is_ok() => {}
            _ => read_decoded(&mut self.stream(&stored[..])?, &mut bytes)?,
        }
        Ok(bytes)
    }

    pub fn can_stream(&self) -> bool {
        !matches!(self, Self::Jpeg { .. })
    }

    pub fn stream<'a>(&self, mut input: impl BufRead + Send + 'a) -> Result<Box<dyn Read + Send + 'a>> {
        Ok(match self {
            Self::None => Box::new(input),
            Self::PackBits => Box::new(PackBits { input, run: io::Cursor::default() }),
            Self::Deflate => Box::new(flate2::bufread::ZlibDecoder::new(input)),
            Self::Zstd => Box::new(zstd::Decoder::with_buffer(input)?),
            Self::Lzw => {
                // Before TIFF 5.0 the codes were packed from the low bit, which shows in the opening clear code.
                let configuration = match input.fill_buf()? {
                    [0, second, ..] if second & 1 == 1 => weezl::decode::Configuration::new(BitOrder::Lsb, 8),
                    _ => weezl::decode::Configuration::with_tiff_size_switch(BitOrder::Msb, 8),
                };
                Box::new(Lzw { input, decoder: configuration.with_yield_on_full_buffer(true).build() })
            }
            Self::Jpeg { .. } => return Err(cannot_read("a JPEG strip of this size")),
        })
    }
}

/// Fills `bytes` from a decompressor, whose failures are the data's fault unless they come from reading the file.
pub fn read_decoded(stream: &mut dyn Read, bytes: &mut [u8]) -> Result<()> {
    stream.read_exact(bytes).map_err(|error| match error.downcast::<Error>() {
        Ok(failed_read) => failed_read,
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            Error::corrupt("a strip or tile ends before its last pixel")
        }
        Err(error) => Error::corrupt(format!("a strip or tile does not decompress: {error}")),
    })
}

struct Lzw<R> {
    input: R,
    decoder: weezl::decode::Decoder,
}

impl<R: BufRead> Read for Lzw<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let step = self.decoder.decode_bytes(self.input.fill_buf()?, out);
            self.input.consume(step.consumed_in);
            if step.consumed_out > 0 {
                return Ok(step.consumed_out);
            }
            let status = step.status.map_err(io::Error::other)?;
            if matches!(status, LzwStatus::Done) || (step.consumed_in == 0 && matches!(status, LzwStatus::NoProgress)) {
                return Ok(0);
            }
        }
    }
}

struct PackBits<R> {
    input: R,
    /// What is left of the current run.
    run: io::Cursor<Vec<u8>>,
}

impl<R: BufRead> Read for PackBits<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.run.fill_buf()?.is_empty() {
            let mut byte = [0];
            self.input.read_exact(&mut byte)?;
            self.run.set_position(0);
            let run = self.run.get_mut();
            run.clear();
            match usize::from(byte[0]) {
                128 => {}
                literal @ ..128 => {
                    run.resize(literal + 1, 0);
                    self.input.read_exact(run)?;
                }
                repeat => {
                    self.input.read_exact(&mut byte)?;
                    run.resize(257 - repeat, byte[0]);
                }
            }
        }
        self.run.read(out)
    }
}
