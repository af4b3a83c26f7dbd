//! A thread's own table of what its textures have open. It holds every texture that the thread has looked up, so a
//! lookup takes no lock and changes no shared count, however many are in use.

use std::sync::Arc;

use crate::filter::{OptionsKey, SamplerState};
use crate::mapping::{Image, UdimSet};
use crate::pixel::Accesses;
use crate::system::{Counter, Counters, Opened};
use crate::{Footprint, Options, Texture, TextureSystem};

/// A thread keeps so many states for one texture, and so many in all. Past either, an older one makes way.
const STATES_OF_A_TEXTURE: usize = 32;
const STATES: usize = 4096;

/// What some options resolve to on an image, if one state serves them.
type Resolved = (OptionsKey, Option<SamplerState>);

struct Binding {
    states: Vec<Resolved>,
    /// Holding it keeps its address from standing for another version.
    opened: Opened,
    /// The handle that the lookups are counted for. A set has none: its tiles have their own.
    counted: Option<Texture>,
}

pub(super) struct Bindings {
    /// By [`Texture::slot`].
    table: Vec<Option<Binding>>,
    /// The lookups in each slot.
    lookups: Arc<[Counter]>,
    /// How many states the bindings have together, and a count that chooses the next to go.
    states: usize,
    hand: usize,
    counters: Arc<Counters>,
    system: TextureSystem,
}

/// An image that is at hand, and the counter of its lookups.
#[derive(Clone, Copy)]
pub(super) struct Bound<'a> {
    pub image: &'a Image,
    pub lookups: &'a Counter,
    pub states: &'a [Resolved],
}

impl<'a> Bound<'a> {
    /// What these options resolved to, if that has been kept.
    #[inline(always)]
    pub(super) fn state(&self, key: OptionsKey) -> Option<&'a Option<SamplerState>> {
        self.states.iter().find(|(kept, _)| *kept == key).map(|(_, state)| state)
    }
}

impl Bindings {
    pub(super) fn new(system: &TextureSystem) -> Self {
        Self {
            table: Vec::new(),
            lookups: Arc::new([]),
            states: 0,
            hand: 0,
            counters: system.start_counting(),
            system: system.clone(),
        }
    }

    /// What a texture has open, if that is at hand.
    #[inline(always)]
    fn get(&self, texture: &Texture) -> Option<(&Opened, &Counter, &[Resolved])> {
        let slot = texture.slot();
        let binding = self.table.get(slot)?.as_ref().filter(|binding| texture.has_open(&binding.opened))?;
        Some((&binding.opened, self.lookups.get(slot)?, &binding.states))
    }

    #[inline(always)]
    pub(super) fn image(&self, texture: &Texture) -> Option<Bound<'_>> {
        match self.get(texture)? {
            (Opened::Image(image), lookups, states) => Some(Bound { image, lookups, states }),
            (Opened::Set(_), ..) => None,
        }
    }

    #[inline(always)]
    pub(super) fn set(&self, texture: &Texture) -> Option<&Arc<UdimSet<Texture>>> {
        if let (Opened::Set(set), ..) = self.get(texture)? { Some(set) } else { None }
    }

    /// The image that a texture had open at this thread's last lookup, though it may have been closed since.
    pub(super) fn last_image(&self, texture: &Texture) -> Option<&Image> {
        if let Opened::Image(image) = &self.table.get(texture.slot())?.as_ref()?.opened { Some(image) } else { None }
    }

    /// Takes a set out of the table, so that its tiles can be bound while it is in use.
    pub(super) fn take_set(&mut self, texture: &Texture) -> Option<Arc<UdimSet<Texture>>> {
        self.set(texture)?;
        let Binding { opened: Opened::Set(set), .. } = self.table[texture.slot()].take()? else { return None };
        Some(set)
    }

    /// The image under a footprint and its handle, if those are at hand. In a set, `at` becomes the footprint on the tile,
    /// which is kept in `room`.
    #[inline(always)]
    pub(super) fn under<'a, 'f>(
        &'a self,
        texture: &'a Texture,
        at: &mut &'f Footprint,
        room: &'f mut Option<Footprint>,
    ) -> Option<(&'a Texture, Bound<'a>)> {
        match self.get(texture)? {
            (Opened::Image(image), lookups, states) => Some((texture, Bound { image, lookups, states })),
            (Opened::Set(set), ..) => {
                let (tile, on_tile) = set.locate(at)?;
                *at = room.insert(on_tile);
                Some((tile, self.image(tile)?))
            }
        }
    }

    /// Resolves options on the image in a slot, and keeps the state under `key`.
    pub(super) fn resolve(
        &mut self,
        slot: usize,
        key: OptionsKey,
        options: &Options,
        (results, by_direction): (usize, bool),
    ) {
        while self.states >= STATES {
            self.hand = (self.hand + 1) % self.table.len();
            self.states -=
                self.table[self.hand].as_mut().map_or(0, |binding| std::mem::take(&mut binding.states).len());
        }
        let Some(Some(Binding { opened: Opened::Image(image), states, .. })) = self.table.get_mut(slot) else { return };
        let resolved = (key, image.resolve(options, results, by_direction));
        if states.len() < STATES_OF_A_TEXTURE {
            states.reserve_exact(1);
            states.push(resolved);
            self.states += 1;
        } else {
            self.hand = (self.hand + 1) % STATES;
            states[self.hand % STATES_OF_A_TEXTURE] = resolved;
        }
    }

    /// Puts what a texture has open at hand, and gives the counter of its lookups.
    pub(super) fn bind(&mut self, texture: &Texture, opened: Opened) -> &Counter {
        let slot = texture.take_slot();
        if slot >= self.table.len() {
            self.table.resize_with((slot + 1).next_power_of_two().max(16), || None);
            let _inside = self.system.hold_forks();
            self.lookups = self.counters.grow(self.table.len());
        }
        let counted = matches!(opened, Opened::Image(_)).then(|| texture.clone());
        self.replace(slot, Some(Binding { opened, counted, states: Vec::new() }));
        &self.lookups[slot]
    }

    fn replace(&mut self, slot: usize, binding: Option<Binding>) {
        let lookups = self.lookups[slot].restart(binding.as_ref().and_then(|new| new.counted.as_ref()));
        if let Some(old) = std::mem::replace(&mut self.table[slot], binding) {
            self.states -= old.states.len();
            old.counted.inspect(|texture| texture.add_lookups(lookups));
        }
    }

    #[inline(always)]
    pub(super) fn publish(&self, accesses: Accesses) {
        self.counters.publish(accesses);
    }

    /// The counts at the end of the last call.
    pub(super) fn published(&self) -> Accesses {
        self.counters.accesses()
    }
}

impl Drop for Bindings {
    fn drop(&mut self) {
        (0..self.table.len()).for_each(|slot| self.replace(slot, None));
        self.system.stop_counting(&self.counters);
    }
}
