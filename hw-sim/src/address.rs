//! Device addresses.

use std::fmt;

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
