//! A binary arithmetic coder with adaptive odds. One description of a syntax serves for writing and for reading.

/// The range is refilled a byte at a time when it falls below this.
const LEAST_RANGE: u32 = 1 << 24;
/// A bit never moves the odds by less than one part in this many.
const SLOWEST: u16 = 32;

/// What is known of one kind of bit.
#[derive(Clone, Copy)]
pub(super) struct Odds {
    /// The chance of a 0, out of 65536. The steps round towards the middle, so it never reaches either end.
    zero: u16,
    /// The next bit moves the chance by one part in this many: a tile is short, so the first bits must teach much.
    inertia: u16,
}

impl Odds {
    pub(super) const fn new(zero: u16) -> Self {
        Self { zero, inertia: 5 }
    }

    #[inline]
    fn learn(&mut self, bit: bool) {
        const RATES: [u16; SLOWEST as usize + 1] = {
            let (mut rates, mut inertia) = ([0; _], 2);
            while inertia < rates.len() {
                rates[inertia] = (65536 / inertia) as u16;
                inertia += 1;
            }
            rates
        };
        let part = |way: u16| ((u32::from(way) * u32::from(RATES[usize::from(self.inertia)])) >> 16) as u16;
        self.zero = if bit { self.zero - part(self.zero) } else { self.zero + part(!self.zero) };
        self.inertia = (self.inertia + 1).min(SLOWEST);
    }
}

/// Each method returns the value that the stream has: a writer's argument, or what a reader finds in its place.
pub(super) trait Coder {
    fn split(&mut self, zero: u16, bit: bool) -> bool;

    #[inline]
    fn bit(&mut self, odds: &mut Odds, bit: bool) -> bool {
        let bit = self.split(odds.zero, bit);
        odds.learn(bit);
        bit
    }

    #[inline]
    fn even_bit(&mut self, bit: bool) -> bool {
        self.split(1 << 15, bit)
    }
}

pub(super) struct Encoder<'a> {
    out: &'a mut Vec<u8>,
    low: u32,
    range: u32,
}

impl<'a> Encoder<'a> {
    /// Appends to `out`.
    pub(super) fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, low: 0, range: u32::MAX }
    }

    /// One byte more names a number within the range, as a reader takes zeros after it.
    pub(super) fn finish(mut self) {
        self.raise(LEAST_RANGE - 1);
        self.out.push((self.low >> 24) as u8);
    }

    #[inline]
    fn raise(&mut self, by: u32) {
        let mut carry;
        (self.low, carry) = self.low.overflowing_add(by);
        let mut written = self.out.iter_mut();
        while carry && let Some(byte) = written.next_back() {
            (*byte, carry) = byte.overflowing_add(1);
        }
    }
}

impl Coder for Encoder<'_> {
    #[inline]
    fn split(&mut self, zero: u16, bit: bool) -> bool {
        let bound = (self.range >> 16) * u32::from(zero);
        self.raise(if bit { bound } else { 0 });
        self.range = if bit { self.range - bound } else { bound };
        while self.range < LEAST_RANGE {
            self.out.push((self.low >> 24) as u8);
            (self.low, self.range) = (self.low << 8, self.range << 8);
        }
        bit
    }
}

pub(super) struct Decoder<'a> {
    rest: &'a [u8],
    code: u32,
    range: u32,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        let mut decoder = Self { rest: bytes, code: 0, range: u32::MAX };
        (0..4).for_each(|_| decoder.shift_in());
        decoder
    }

    #[inline]
    fn shift_in(&mut self) {
        self.code = self.code << 8 | u32::from(self.rest.split_off_first().copied().unwrap_or(0));
    }
}

impl Coder for Decoder<'_> {
    #[inline]
    fn split(&mut self, zero: u16, _: bool) -> bool {
        let bound = (self.range >> 16) * u32::from(zero);
        let bit = self.code >= bound;
        (self.code, self.range) = if bit { (self.code - bound, self.range - bound) } else { (self.code, bound) };
        while self.range < LEAST_RANGE {
            self.shift_in();
            self.range <<= 8;
        }
        bit
    }
}
