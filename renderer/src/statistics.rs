//! What a renderer has done so far.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use texod::perceptual::Allocation;

/// A number that any thread may change.
#[derive(Default)]
pub(crate) struct Counter(AtomicU64);

impl Counter {
    pub fn add(&self, amount: usize) {
        self.0.fetch_add(amount as u64, Ordering::Relaxed);
    }

    pub fn raise_to(&self, amount: usize) {
        self.0.fetch_max(amount as u64, Ordering::Relaxed);
    }

    pub fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

macro_rules! counts {
    ($($name:ident: $meaning:literal,)*) => {
        #[derive(Default)]
        pub(crate) struct Counters {
            $(pub $name: Counter,)*
        }

        /// The renderer's own counts.
        #[derive(Clone, Debug)]
        #[non_exhaustive]
        pub struct Counts {
            $(#[doc = concat!("The ", $meaning, ".")] pub $name: u64,)*
        }

        impl Counters {
            pub fn read(&self) -> Counts {
                Counts { $($name: self.$name.get(),)* }
            }
        }

        impl Counts {
            fn rows(&self) -> Vec<(&'static str, &'static str, u64)> {
                vec![$((stringify!($name), $meaning, self.$name),)*]
            }
        }
    };
}

counts! {
    frames: "worlds rendered",
    pictures: "worlds besides shadow maps",
    pixels: "pixels",
    objects: "primitives and procedurals",
    procedurals_read: "procedurals read",
    grids_diced: "grids diced",
    grids_shaded: "grids shaded",
    points_shaded: "points shaded",
    micropolygons: "micropolygons sampled",
    peak_grid_bytes: "most bytes of grids held",
    rays: "rays traced",
    hits_shaded: "ray hits shaded",
    tessellations: "tessellations made for rays",
    peak_tessellation_bytes: "most bytes of them held",
}

/// The totals over all that a [`Renderer`](crate::Renderer) has rendered. `Display` gives a table of them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// The time spent reading and rendering scenes.
    pub elapsed: Duration,
    /// The renderer's own counts.
    pub counts: Counts,
    /// Those of the texture system.
    pub textures: texod::Statistics,
    /// The caps on the last picture's textures, if it had a budget.
    pub allocation: Option<Arc<Allocation>>,
}

impl Statistics {
    /// The same as a JSON object, with the members "renderer", "textures" and "texture_budget".
    pub fn to_json(&self) -> String {
        let mut renderer = serde_json::Map::new();
        renderer.insert("seconds".into(), self.elapsed.as_secs_f64().into());
        renderer.extend(self.counts.rows().into_iter().map(|(name, _, count)| (name.to_owned(), count.into())));
        let parsed = |json: String| serde_json::from_str::<serde_json::Value>(&json).unwrap_or_default();
        let (textures, budget) =
            (parsed(self.textures.to_json()), self.allocation.as_ref().map(|own| parsed(own.to_json())));
        format!("{:#}", serde_json::json!({ "renderer": renderer, "textures": textures, "texture_budget": budget }))
    }
}

impl fmt::Display for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Renderer\n  {:<28}{:.2}", "seconds", self.elapsed.as_secs_f64())?;
        for (_, meaning, count) in self.counts.rows() {
            writeln!(f, "  {meaning:<28}{count}")?;
        }
        write!(f, "{}", self.textures)
    }
}
