//! Sizes in bytes, as people type and read them.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

const UNITS: [&str; 5] = ["B", "KB", "MB", "GB", "TB"];

/// A count of bytes, in the form that settings take and reports show. A kilobyte is 1024 bytes.
///
/// ```
/// use texod::ByteSize;
///
/// assert_eq!("0.5 GiB".parse::<ByteSize>()?, ByteSize(512 << 20));
/// assert_eq!("512".parse::<ByteSize>()?.to_string(), "512.0 MB"); // a bare number is megabytes
/// # Ok::<(), texod::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ByteSize(pub u64);

/// In the largest unit that leaves a whole part.
impl fmt::Display for ByteSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = (self.0.max(1).ilog2() as usize / 10).min(UNITS.len() - 1);
        let value = self.0 as f64 / (1u64 << (10 * unit)) as f64;
        f.pad(&format!("{value:.*} {}", usize::from(unit > 0), UNITS[unit]))
    }
}

impl FromStr for ByteSize {
    type Err = Error;

    /// Parses `512`, which is megabytes, `512MB`, `0.5 GiB` or `2g`.
    fn from_str(text: &str) -> Result<Self> {
        let number = text.trim().trim_end_matches(char::is_alphabetic);
        let power = match text.trim()[number.len()..].to_ascii_lowercase().as_str() {
            "b" => Some(0),
            "k" | "kb" | "kib" => Some(1),
            "" | "m" | "mb" | "mib" => Some(2),
            "g" | "gb" | "gib" => Some(3),
            "t" | "tb" | "tib" => Some(4),
            _ => None,
        };
        match number.trim().parse::<f64>().ok().zip(power).map(|(number, power)| number * 1024f64.powi(power)) {
            Some(bytes) if (0.0..u64::MAX as f64).contains(&bytes) => Ok(Self(bytes.round() as u64)),
            _ => Err(Error::invalid("expected a size such as 512 (megabytes), 512MB or 2g")),
        }
    }
}
