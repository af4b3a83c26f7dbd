//! The Cargo features that a setting or a texture's name can need.

use std::fmt::Display;

use crate::{Error, Result};

pub(crate) struct Feature {
    name: &'static str,
    pub is_on: bool,
}

impl Feature {
    pub(crate) const NETWORK: Self = Self { name: "network", is_on: cfg!(feature = "network") };
    pub(crate) const CONVERTER: Self = Self { name: "converter", is_on: cfg!(feature = "converter") };

    pub(crate) fn require(&self, user: impl Display) -> Result<()> {
        if self.is_on { Ok(()) } else { Err(self.lacked_by(user)) }
    }

    pub(crate) fn lacked_by(&self, user: impl Display) -> Error {
        Error::unsupported(format_args!("{user} needs the `{}` feature, and texod was built without it", self.name))
    }
}
