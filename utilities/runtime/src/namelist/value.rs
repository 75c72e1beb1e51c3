//! The types that a Namelist parameter may have.

use crate::prelude::*;
use music_abi::Text;
use music_abi::user::Userid;

/// A value as it was written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Constant {
    /// Without its quotes.
    pub text: String,
    /// Whether it had them.
    pub quoted: bool,
}

impl Constant {
    fn bare(&self) -> Option<&str> {
        (!self.quoted).then_some(&self.text)
    }
}

/// A type that Namelist can read.
pub trait Value: Sized {
    /// Whether the parameter's name alone stands for `name=T`.
    const IS_LOGICAL: bool = false;

    /// The value, if the constant is one of this type.
    fn read(constant: &Constant) -> Option<Self>;

    /// What completes "NAME must be".
    fn expected() -> String;
}

macro_rules! integers {
    ($($integer:ty as $bits:ty),+) => {$(
        impl Value for $integer {
            fn read(constant: &Constant) -> Option<Self> {
                let text = constant.bare()?;
                match text.strip_prefix(['z', 'Z']) {
                    Some(hex) => <$bits>::from_str_radix(hex, 16).ok().map(|bits| bits as Self),
                    None => text.parse().ok(),
                }
            }

            fn expected() -> String {
                format!("a whole number from {} to {}", Self::MIN, Self::MAX)
            }
        }
    )+};
}

integers!(u8 as u8, u16 as u16, u32 as u32, i16 as u16, i32 as u32);

impl Value for f64 {
    fn read(constant: &Constant) -> Option<Self> {
        constant.bare()?.replace(['d', 'D'], "e").parse().ok().filter(|real: &f64| real.is_finite())
    }

    fn expected() -> String {
        "a number".into()
    }
}

impl Value for bool {
    const IS_LOGICAL: bool = true;

    fn read(constant: &Constant) -> Option<Self> {
        match constant.bare()?.trim_matches('.').to_ascii_uppercase().as_str() {
            "T" | "TRUE" => Some(true),
            "F" | "FALSE" => Some(false),
            _ => None,
        }
    }

    fn expected() -> String {
        "T or F".into()
    }
}

impl Value for String {
    fn read(constant: &Constant) -> Option<Self> {
        Some(constant.text.clone())
    }

    fn expected() -> String {
        "a string".into()
    }
}

impl<const N: usize> Value for Text<N> {
    fn read(constant: &Constant) -> Option<Self> {
        constant.text.trim_end_matches(' ').parse().ok()
    }

    fn expected() -> String {
        format!("at most {N} characters")
    }
}

impl Value for Userid {
    fn read(constant: &Constant) -> Option<Self> {
        constant.text.parse().ok()
    }

    fn expected() -> String {
        "a userid".into()
    }
}
