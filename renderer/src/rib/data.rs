//! The values of an array.

use std::borrow::Cow;

/// The values of an array. Integers stay exact until a fraction joins them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Data {
    Integers(Vec<i32>),
    Floats(Vec<f32>),
    Strings(Vec<String>),
}

impl Default for Data {
    fn default() -> Self {
        Self::Integers(Vec::new())
    }
}

impl Data {
    pub fn len(&self) -> usize {
        match self {
            Self::Integers(values) => values.len(),
            Self::Floats(values) => values.len(),
            Self::Strings(values) => values.len(),
        }
    }

    /// Makes room for `more` values in a long array, which must not simply double. False if there is no memory.
    pub(super) fn make_room(&mut self, more: usize) -> bool {
        fn grow<T>(values: &mut Vec<T>, more: usize) -> bool {
            let has_room = values.len() < more || values.capacity() - values.len() >= more;
            has_room || values.try_reserve_exact(more + values.len() / 4).is_ok()
        }
        match self {
            Self::Integers(values) => grow(values, more),
            Self::Floats(values) => grow(values, more),
            Self::Strings(values) => grow(values, more),
        }
    }

    /// Each `push` tells whether the value is of the array's kind.
    #[inline]
    pub(super) fn push_integer(&mut self, value: i32) -> bool {
        match self {
            Self::Integers(values) => values.push(value),
            Self::Floats(values) => values.push(value as f32),
            Self::Strings(_) => return false,
        }
        true
    }

    #[inline]
    pub(super) fn push_float(&mut self, value: f32) -> bool {
        match self {
            Self::Floats(values) => values.push(value),
            Self::Integers(values) => {
                // This takes over the integers' memory.
                let mut floats: Vec<f32> = std::mem::take(values).into_iter().map(|value| value as f32).collect();
                floats.push(value);
                *self = Self::Floats(floats);
            }
            Self::Strings(_) => return false,
        }
        true
    }

    pub(super) fn push_string(&mut self, text: String) -> bool {
        match self {
            Self::Strings(strings) => strings.push(text),
            Self::Integers(values) if values.is_empty() => *self = Self::Strings(vec![text]),
            _ => return false,
        }
        true
    }

    pub fn floats(&self) -> Option<Cow<'_, [f32]>> {
        match self {
            Self::Integers(values) => Some(values.iter().map(|&value| value as f32).collect()),
            Self::Floats(values) => Some(Cow::Borrowed(values)),
            Self::Strings(_) => None,
        }
    }

    pub fn strings(&self) -> Option<&[String]> {
        match self {
            Self::Strings(strings) => Some(strings),
            Self::Integers(values) if values.is_empty() => Some(&[]),
            _ => None,
        }
    }

    /// The first value, if it is a number.
    pub fn float(&self) -> Option<f32> {
        self.floats()?.first().copied()
    }

    /// The first value, if it is a string.
    pub fn string(&self) -> Option<&str> {
        self.strings()?.first().map(String::as_str)
    }
}
