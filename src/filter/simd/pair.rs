//! A value for s and one for t, which mostly go through the same arithmetic.

use std::ops::{Add, Div, Mul, Sub};

use super::lanes::{PerFootprint, Real};

pub(in crate::filter) trait Pair: Real<Int = [<Self::One as Real>::Int; 2]> {
    type One: PerFootprint;

    /// The same two values for every footprint.
    fn of(values: &[f32; 2]) -> Self;
    fn join(parts: [Self::One; 2]) -> Self;
    fn split(self) -> [Self::One; 2];
    fn swapped(self) -> Self;

    /// [`Self::of`] the first two of three.
    #[inline(always)]
    fn of_first(values: &[f32; 3]) -> Self {
        Self::of(values.first_chunk().unwrap_or(&[0.0; 2]))
    }

    /// Two values of its own for each footprint.
    #[inline(always)]
    fn gather(values: impl Fn(usize) -> [f32; 2]) -> Self {
        Self::join([Self::One::gather(|lane| values(lane)[0]), Self::One::gather(|lane| values(lane)[1])])
    }
}

/// A pair whose parts lie apart.
#[derive(Clone, Copy)]
pub(in crate::filter) struct Both<R>(R, R);

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<R: Real> $operator for Both<R> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

macro_rules! on_each {
    ($($method:ident($($argument:ident),*)),*) => {$(
        #[inline(always)]
        fn $method(self $(, $argument: Self)*) -> Self {
            Self(self.0.$method($($argument.0),*), self.1.$method($($argument.1),*))
        }
    )*};
}

impl<R: Real> Real for Both<R> {
    type Int = [R::Int; 2];

    on_each!(at_least(floor), at_most(ceiling), sqrt(), floor(), ceil(), where_above(limit, then, otherwise));

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(R::splat(value), R::splat(value))
    }

    #[inline(always)]
    fn to_int(self) -> Self::Int {
        [self.0.to_int(), self.1.to_int()]
    }

    #[inline(always)]
    fn plus_whole(self, other: Self) -> Self::Int {
        [self.0.plus_whole(other.0), self.1.plus_whole(other.1)]
    }

    #[inline(always)]
    fn any_above(self, other: Self) -> bool {
        self.0.any_above(other.0) || self.1.any_above(other.1)
    }

    #[inline(always)]
    fn quadruplings(self, unit: Self) -> Self::Int {
        [self.0.quadruplings(unit.0), self.1.quadruplings(unit.1)]
    }
}

impl<R: PerFootprint> Pair for Both<R> {
    type One = R;

    #[inline(always)]
    fn of(&[s, t]: &[f32; 2]) -> Self {
        Self(R::splat(s), R::splat(t))
    }

    #[inline(always)]
    fn join([s, t]: [R; 2]) -> Self {
        Self(s, t)
    }

    #[inline(always)]
    fn split(self) -> [R; 2] {
        [self.0, self.1]
    }

    #[inline(always)]
    fn swapped(self) -> Self {
        Self(self.1, self.0)
    }
}
