//! Device addresses.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// A channel number in the high byte and a unit in the low: `DeviceAddress(0x160)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DeviceAddress(pub u16);

impl DeviceAddress {
    pub(crate) fn channel(self) -> u8 {
        self.0.to_be_bytes()[0]
    }

    /// The bit of control register 2 that lets this device interrupt.
    pub(crate) fn channel_mask(self) -> u32 {
        0x8000_0000 >> self.channel().min(31)
    }
}

impl fmt::Display for DeviceAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}", self.0)
    }
}

impl FromStr for DeviceAddress {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let is_hexadecimal = text.bytes().all(|byte| byte.is_ascii_hexdigit());
        match u16::from_str_radix(text, 16) {
            Ok(address) if is_hexadecimal => Ok(Self(address)),
            _ => Err(Error::BadAddress(text.to_owned())),
        }
    }
}
