//! Enums whose values have names.

/// Gives a plain enum its `name`, `Display` and `FromStr` from one list of names, each with any other spellings.
macro_rules! named_values {
    ($type:ty, $what:literal, { $($value:ident => $name:literal $(| $alias:literal)*),+ $(,)? }) => {
        impl $type {
            /// The name that the command line and the statistics use.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$value => $name),+
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                match text.trim().to_ascii_lowercase().as_str() {
                    $($name $(| $alias)* => Ok(Self::$value),)+
                    _ => Err($crate::Error::invalid(format_args!(
                        "unknown {} {text:?}; expected one of: {}", $what, [$($name),+].join(", ")
                    ))),
                }
            }
        }
    };
}
pub(crate) use named_values;
