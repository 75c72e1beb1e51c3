//! What the CPU asks of the channels. The CPU itself fetches the CAW and stores the CSW.

use crate::storage::Storage;

/// An I/O instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IoInstruction {
    /// SIO or SIOF.
    Start {
        /// The channel-address word.
        caw: u32,
    },
    /// TIO.
    Test,
    /// CLRIO.
    Clear,
    /// HIO.
    Halt,
    /// HDV.
    HaltDevice,
    /// TCH.
    TestChannel,
    /// STIDC.
    StoreChannelId,
}

/// How an I/O instruction ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IoReply {
    /// Condition code 0.
    Available,
    /// Condition code 0, with this channel ID stored.
    ChannelId(u32),
    /// Condition code 1, with this CSW stored.
    Csw([u8; 8]),
    /// Condition code 1, with only the CSW's unit and channel status stored.
    Status([u8; 2]),
    /// Condition code 1, with nothing stored.
    InterruptionPending,
    /// Condition code 2.
    Busy,
    /// Condition code 3.
    NotOperational,
}

/// An I/O interruption.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IoInterruption {
    /// The channel and device address.
    pub device: u16,
    /// The channel-status word.
    pub csw: [u8; 8],
}

/// The channels attached to a CPU.
pub trait ChannelSet {
    /// Carries out an I/O instruction for a channel and device address.
    fn execute(
        &mut self,
        instruction: IoInstruction,
        address: u16,
        storage: &mut Storage,
    ) -> IoReply;

    /// Clears and returns an interruption pending on one of `channels`, whose leftmost bit is
    /// channel 0. It is asked often, so finding nothing must be quick.
    fn take_interruption(&mut self, channels: u32, storage: &mut Storage)
    -> Option<IoInterruption>;

    /// Whether the run should end after the I/O instruction just executed.
    fn needs_service(&self) -> bool;
}
