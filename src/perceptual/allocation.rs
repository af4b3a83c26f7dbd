//! The caps that were chosen, as levels, text and JSON.

use std::fmt;

use serde_json::json;

use crate::error::without_secrets;
use crate::{ByteSize, Footprint, Level, Texture};

/// The text lists this many textures, unless it is formatted with `{:#}`.
const LISTED: usize = 20;

/// The cap on one image.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Choice {
    /// The image, which may be a tile of a UDIM set.
    pub texture: Texture,
    /// For [`Options::finest_level`](crate::Options::finest_level); zeros if it keeps its resolution.
    pub finest_level: Level,
    /// The width and height of the member at that level.
    pub size: [u32; 2],
    /// The pixels in which it is seen.
    pub pixels: f64,
    /// The room in a cache that its tiles would take with no cap.
    pub needed_bytes: u64,
    /// The room that they take with it.
    pub bytes: u64,
    /// The visible error that the cap is expected to add, summed over pixels. It serves only to compare caps.
    pub error: f64,
}

/// The caps for one picture. `{}` formats a report with the neediest textures, `{:#}` with all.
#[derive(Clone, Debug)]
pub struct Allocation {
    budget: u64,
    /// By name.
    choices: Vec<Choice>,
}

impl Allocation {
    pub(super) fn new(budget: u64, choices: Vec<Choice>) -> Self {
        Self { budget, choices }
    }

    /// One for each image that was used, in the order of their names.
    pub fn choices(&self) -> &[Choice] {
        &self.choices
    }

    /// The cap on an image, or zeros if it was not used. A UDIM set has none, as each of its tiles has its own.
    pub fn finest_level(&self, texture: &Texture) -> Level {
        let found =
            self.choices.binary_search_by_key(&texture.name().as_os_str(), |own| own.texture.name().as_os_str());
        found.map_or([0; 3], |index| self.choices[index].finest_level)
    }

    /// The cap on an image, or on the tile of a UDIM set that lies at this s and t.
    pub fn finest_level_at(&self, texture: &Texture, [s, t]: [f32; 2]) -> Level {
        let image = texture.image_at(&Footprint::upright(s, t, 0.0, 0.0)).ok().flatten();
        image.map_or([0; 3], |(image, _)| self.finest_level(&image))
    }

    /// The room in a cache that the picture's tiles would take with no caps.
    pub fn needed_bytes(&self) -> u64 {
        self.choices.iter().map(|choice| choice.needed_bytes).sum()
    }

    /// The room that they take with the caps. It is above the budget only if nothing can be reduced further.
    pub fn bytes(&self) -> u64 {
        self.choices.iter().map(|choice| choice.bytes).sum()
    }

    /// One JSON object with the budget, the two totals and the choices.
    pub fn to_json(&self) -> String {
        let choice = |choice: &Choice| {
            json!({
                "name": without_secrets(choice.texture.name()).to_string_lossy(),
                "finest_level": choice.finest_level,
                "size": choice.size,
                "pixels": choice.pixels,
                "needed_bytes": choice.needed_bytes,
                "bytes": choice.bytes,
                "error": choice.error,
            })
        };
        let (needed, choices) = (self.needed_bytes(), self.choices.iter().map(choice).collect::<Vec<_>>());
        format!(
            "{:#}",
            json!({ "budget": self.budget, "needed_bytes": needed, "bytes": self.bytes(), "choices": choices })
        )
    }
}

impl fmt::Display for Allocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [budget, needed, bytes] = [self.budget, self.needed_bytes(), self.bytes()].map(ByteSize);
        let (count, capped) =
            (self.choices.len(), self.choices.iter().filter(|own| own.finest_level != [0; 3]).count());
        writeln!(f, "Texture budget of {budget}: {needed} needed, {bytes} kept; {capped} of {count} textures capped")?;
        if capped == 0 {
            return Ok(());
        }
        let mut listed: Vec<_> = self.choices.iter().collect();
        listed.sort_by_key(|choice| std::cmp::Reverse(choice.needed_bytes));
        listed.truncate(if f.alternate() { count } else { LISTED });
        let total_error = self.choices.iter().map(|choice| choice.error).sum::<f64>().max(f64::MIN_POSITIVE);
        writeln!(
            f,
            "  {:>9} {:>9} {:>9} {:>5} {:>13} {:>5}  texture",
            "pixels", "needed", "kept", "level", "at most", "error"
        )?;
        for Choice { texture, finest_level: [s, t, _], size: [width, height], pixels, needed_bytes, bytes, error } in
            &listed
        {
            let (needed, kept, share) = (ByteSize(*needed_bytes), ByteSize(*bytes), 100.0 * error / total_error);
            let (level, size, name) =
                (format!("{s},{t}"), format!("{width} x {height}"), without_secrets(texture.name()));
            writeln!(
                f,
                "  {pixels:>9.0} {needed:>9} {kept:>9} {level:>5} {size:>13} {share:>4.0}%  {}",
                name.display()
            )?;
        }
        match count - listed.len() {
            0 => Ok(()),
            more => writeln!(f, "  and {more} more"),
        }
    }
}
