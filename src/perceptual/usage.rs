//! What a picture wants of its textures.

use std::collections::BTreeMap;
use std::ffi::OsString;

use super::demand::Demand;
use super::{Allocation, Choice, Rule, greedy};
use crate::mapping::Region;
use crate::{Context, Error, Footprint, Footprint3, Options, Result, Texture};

/// This part of a budget is left for the tiles that the sample misses.
const SPARE_PART: u64 = 8;

/// How much a lookup matters to the picture.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Importance {
    /// The visible pixels that it stands for: 16 if one pixel in 4 x 4 is looked at. They are taken to lie around it.
    pub pixels: f32,
    /// What the texture's value is multiplied by on its way to those pixels, where 1 is the picture's white.
    pub lighting: f32,
}

impl Importance {
    /// From its fields.
    pub fn new(pixels: f32, lighting: f32) -> Self {
        Self { pixels, lighting }
    }

    /// The side of its square of pixels.
    fn side(self) -> Result<f32> {
        let is_sound = [self.pixels, self.lighting].iter().all(|value| (0.0..f32::INFINITY).contains(value));
        is_sound
            .then(|| self.pixels.sqrt())
            .ok_or_else(|| Error::invalid("pixels and lighting are finite, and 0 or more"))
    }
}

/// A sample of one picture's lookups: the tiles that they want, and how much they matter.
#[derive(Default)]
pub struct Usage {
    /// By name, so that nothing depends on the order in which textures were met.
    demands: BTreeMap<OsString, Demand>,
}

impl Usage {
    /// Notes a lookup in an image or a UDIM set, whose footprint is that in the final picture.
    pub fn add(&mut self, texture: &Texture, options: &Options, at: &Footprint, importance: Importance) -> Result<()> {
        let side = importance.side()?;
        let Some((image, at)) = texture.image_at(at)? else { return Ok(()) };
        self.note(&image, importance, |demand| Region::plain(&demand.info, options, &at, side))
    }

    /// Notes a lookup in an environment.
    pub fn add_environment(
        &mut self,
        texture: &Texture,
        options: &Options,
        at: &Footprint3,
        importance: Importance,
    ) -> Result<()> {
        let side = importance.side()?;
        self.note(texture, importance, |demand| Some(Region::environment(&demand.info, options, at, side)))
    }

    fn note(
        &mut self,
        image: &Texture,
        importance: Importance,
        region: impl Fn(&Demand) -> Option<Region>,
    ) -> Result<()> {
        let name = image.name().as_os_str();
        let demand = match self.demands.get_mut(name) {
            Some(demand) => demand,
            None => self.demands.entry(name.to_owned()).or_insert(Demand::new(image)?),
        };
        region(demand).inspect(|region| demand.add(region, importance));
        Ok(())
    }

    /// Takes in what another thread noted.
    pub fn merge(&mut self, other: Self) {
        for (name, demand) in other.demands {
            match self.demands.get_mut(&name) {
                Some(own) => own.merge(demand),
                None => drop(self.demands.insert(name, demand)),
            }
        }
    }

    /// Caps the textures so that the tiles which the picture wants take at most `budget` bytes of a cache, if any caps
    /// can do that. Caps leave an eighth to spare, and there are none if all fit without. A texture whose file records
    /// no visible errors has a few tiles read through `context`.
    pub fn allocate(&self, context: &mut Context, budget: u64, rule: Rule) -> Allocation {
        let needs: Vec<_> = self.demands.values().map(|demand| demand.bytes([0; 3])).collect();
        let fits = needs.iter().sum::<u64>() <= budget;
        let offers: Vec<_> = self.demands.values().map(|demand| demand.offers((!fits).then_some(context))).collect();
        let chosen = greedy::choose(&offers, budget - budget / SPARE_PART, rule);
        let choices = self.demands.values().zip(needs).zip(chosen).map(|((demand, needed_bytes), offer)| {
            let [width, height, _] = demand.info.rset.best([offer.level[0], offer.level[1]].map(u32::from)).size();
            Choice {
                texture: demand.texture.clone(),
                finest_level: offer.level,
                size: [width, height],
                pixels: demand.pixels,
                needed_bytes,
                bytes: offer.bytes,
                error: offer.error,
            }
        });
        Allocation::new(budget, choices.collect())
    }
}
