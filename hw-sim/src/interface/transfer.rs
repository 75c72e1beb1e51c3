//! Fetching CCWs, and moving one command's data between a device and main storage.
//!
//! A device sees a stream of bytes. Data chaining, transfer in channel, skipping, indirect
//! addresses and the length check all happen behind it.

use super::status::{ChannelStatus, Csw, UnitStatus};
use crate::storage::{Cause, Refused, Storage};

const ADDRESS_MASK: u32 = 0x00FF_FFFF;
/// Each indirect address covers storage up to a boundary of this size.
const INDIRECT_BLOCK: u32 = 2048;
/// The cost of fetching a CCW, in the units of [`Cursor::work`].
const CCW_WORK: u64 = 512;

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    struct Flags: u8 {
        const CHAIN_DATA = 0x80;
        const CHAIN_COMMAND = 0x40;
        const SUPPRESS_LENGTH = 0x20;
        const SKIP = 0x10;
        const PCI = 0x08;
        const INDIRECT = 0x04;
    }
}

/// How far a channel program has come: the current CCW and what is left of it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cursor {
    key: u8,
    next_ccw: u32,
    pub(crate) command: u8,
    flags: Flags,
    /// The next byte of data, or with indirect addressing the next entry of the list.
    address: u32,
    count: u16,
    /// The next byte of data under the current indirect address, and how many it still covers.
    indirect: Option<(u32, u32)>,
    checks: ChannelStatus,
    /// The device had more to move than the CCWs allowed.
    overran: bool,
    immediate: bool,
    /// The command sets a mechanism moving, which may outlast channel end.
    pub(crate) mechanical: bool,
    /// The device was never given its data, since the channel could not fetch it.
    starved: bool,
    /// A program-controlled interruption is waiting to be taken.
    pub(crate) pci: bool,
    /// Effort spent since the channel last collected it, in bytes moved or the like.
    pub(crate) work: u64,
}

impl Cursor {
    /// A program that starts where a channel address word says.
    pub(crate) fn at(caw: u32) -> Self {
        Self { key: (caw >> 28) as u8, next_ccw: caw & ADDRESS_MASK, ..Self::default() }
    }

    /// The implied first CCW of an IPL: read 24 bytes to location 0, and chain to location 8.
    pub(crate) fn for_ipl() -> Self {
        let flags = Flags::CHAIN_COMMAND | Flags::SUPPRESS_LENGTH;
        Self { next_ccw: 8, command: 0x02, flags, count: 24, ..Self::default() }
    }

    /// Fetches the next command, and says whether it is valid.
    pub(crate) fn next_command(&mut self, storage: &mut Storage) -> bool {
        (self.overran, self.immediate, self.mechanical) = (false, false, false);
        match self.fetch(storage) {
            Ok(command) if command & 0x0F != 0 => self.command = command,
            Ok(_) => self.checks |= ChannelStatus::PROGRAM_CHECK,
            Err(check) => self.checks |= check,
        }
        self.checks.is_empty()
    }

    /// Makes the next CCW current, by way of at most one transfer in channel.
    fn fetch(&mut self, storage: &mut Storage) -> Result<u8, ChannelStatus> {
        self.work += CCW_WORK;
        let is_transfer = |ccw: &[u8; 8]| ccw[0] & 0x0F == 0x08;
        let address = |ccw: &[u8; 8]| u32::from_be_bytes([0, ccw[1], ccw[2], ccw[3]]);
        let mut ccw = self.read_ccw(storage)?;
        if is_transfer(&ccw) {
            let after_transfer = std::mem::replace(&mut self.next_ccw, address(&ccw));
            ccw = self.read_ccw(storage).inspect_err(|&check| {
                if check == ChannelStatus::PROGRAM_CHECK {
                    self.next_ccw = after_transfer;
                }
            })?;
        }
        let flags = Flags::from_bits(ccw[4]).filter(|_| !is_transfer(&ccw));
        self.flags = flags.ok_or(ChannelStatus::PROGRAM_CHECK)?;
        self.address = address(&ccw);
        self.count = u16::from_be_bytes([ccw[6], ccw[7]]);
        self.indirect = None;
        self.pci |= self.flags.contains(Flags::PCI);
        if self.count == 0 {
            return Err(ChannelStatus::PROGRAM_CHECK);
        }
        Ok(ccw[0])
    }

    fn read_ccw(&mut self, storage: &mut Storage) -> Result<[u8; 8], ChannelStatus> {
        let address = self.next_ccw;
        self.next_ccw += 8;
        self.read_aligned(storage, address)
    }

    fn read_aligned<const N: usize>(
        &self,
        storage: &mut Storage,
        address: u32,
    ) -> Result<[u8; N], ChannelStatus> {
        if !(address as usize).is_multiple_of(N) {
            return Err(ChannelStatus::PROGRAM_CHECK);
        }
        let mut bytes = [0; N];
        storage.fetch(self.key, address, &mut bytes).map_err(check_for)?;
        Ok(bytes)
    }

    /// Takes the device's ending status. Returns the CSW, unless a command is chained to this one.
    pub(crate) fn conclude(&mut self, mut unit: UnitStatus) -> Option<Csw> {
        let chains_data = self.flags.contains(Flags::CHAIN_DATA);
        let suppressed = self.flags.contains(Flags::SUPPRESS_LENGTH) && !chains_data;
        if self.starved {
            unit = UnitStatus::empty();
        } else if (self.count != 0 || self.overran) && !suppressed && !self.immediate {
            self.checks |= ChannelStatus::INCORRECT_LENGTH;
        }
        if unit.contains(UnitStatus::STATUS_MODIFIER) {
            self.next_ccw += 8;
        }
        let normal =
            self.checks.is_empty() && unit - UnitStatus::STATUS_MODIFIER == UnitStatus::ENDED;
        let chains = normal && !chains_data && self.flags.contains(Flags::CHAIN_COMMAND);
        (!chains).then(|| self.csw(unit))
    }

    /// The state of the program as a CSW, which takes any pending PCI with it.
    pub(crate) fn csw(&mut self, unit: UnitStatus) -> Csw {
        let mut channel = self.checks;
        channel.set(ChannelStatus::PCI, std::mem::take(&mut self.pci));
        Csw { key: self.key, ccw_address: self.next_ccw, unit, channel, residual: self.count }
    }

    /// Claims the next run of at most `wanted` bytes, and returns its lowest address and length.
    fn claim(
        &mut self,
        storage: &mut Storage,
        wanted: u32,
        backward: bool,
    ) -> Result<(u32, u32), ChannelStatus> {
        let (first, length) = if self.flags.contains(Flags::INDIRECT) {
            let (first, covered) = match self.indirect {
                Some(run @ (_, 1..)) => run,
                _ => self.next_indirect(storage, backward)?,
            };
            let length = wanted.min(covered);
            self.indirect = Some((step(first, length, backward), covered - length));
            (first, length)
        } else {
            let first = self.address;
            self.address = step(first, wanted, backward);
            (first, wanted)
        };
        let lowest = if backward { first.checked_sub(length - 1) } else { Some(first) };
        let lowest = lowest.filter(|_| first <= ADDRESS_MASK);
        Ok((lowest.ok_or(ChannelStatus::PROGRAM_CHECK)?, length))
    }

    fn next_indirect(
        &mut self,
        storage: &mut Storage,
        backward: bool,
    ) -> Result<(u32, u32), ChannelStatus> {
        let first = u32::from_be_bytes(self.read_aligned(storage, self.address)?);
        self.address += 4;
        let offset = first % INDIRECT_BLOCK;
        let covered = if backward { offset + 1 } else { INDIRECT_BLOCK - offset };
        if self.indirect.is_some() && covered != INDIRECT_BLOCK {
            return Err(ChannelStatus::PROGRAM_CHECK);
        }
        Ok((first, covered))
    }
}

fn step(address: u32, length: u32, backward: bool) -> u32 {
    if backward { address.wrapping_sub(length) } else { address.wrapping_add(length) }
}

fn check_for(refused: Refused) -> ChannelStatus {
    match refused.cause {
        Cause::Addressing => ChannelStatus::PROGRAM_CHECK,
        Cause::Protection => ChannelStatus::PROTECTION_CHECK,
    }
}

/// The data of a write could not be fetched. The channel reports why; the device does nothing.
#[derive(Debug)]
pub(crate) struct Starved;

/// See [`Transfer::mark`].
pub(crate) struct Mark(Cursor);

/// A device's view of the channel during one command.
pub(crate) struct Transfer<'a> {
    pub(crate) cursor: &'a mut Cursor,
    pub(crate) storage: &'a mut Storage,
}

impl Transfer<'_> {
    /// Sends a record to storage, and returns how much of it the channel took.
    pub(crate) fn send(&mut self, record: &[u8]) -> usize {
        self.store(record, false)
    }

    /// Sends a record last byte first, to descending addresses.
    pub(crate) fn send_backward(&mut self, record: &[u8]) -> usize {
        self.store(record, true)
    }

    fn store(&mut self, record: &[u8], backward: bool) -> usize {
        let mut rest = record;
        while !rest.is_empty() && self.is_open() {
            let wanted = rest.len().min(self.cursor.count.into());
            let (piece, after) = split(rest, wanted, backward);
            rest = after;
            if !self.cursor.flags.contains(Flags::SKIP)
                && let Err(check) = self.store_piece(piece, backward)
            {
                self.cursor.checks |= check;
            }
            self.advance(wanted);
        }
        self.cursor.overran |= !rest.is_empty() && !self.cursor.flags.contains(Flags::CHAIN_DATA);
        record.len() - rest.len()
    }

    fn store_piece(&mut self, mut piece: &[u8], backward: bool) -> Result<(), ChannelStatus> {
        while !piece.is_empty() {
            let (address, length) =
                self.cursor.claim(self.storage, piece.len() as u32, backward)?;
            let (run, after) = split(piece, length as usize, backward);
            self.storage.store(self.cursor.key, address, run).map_err(check_for)?;
            piece = after;
        }
        Ok(())
    }

    /// Fills a field of fixed length from storage, and returns how much of it the channel gave.
    pub(crate) fn receive(&mut self, field: &mut [u8]) -> Result<usize, Starved> {
        let mut done = 0;
        while done < field.len() && self.is_open() {
            let wanted = (field.len() - done).min(self.cursor.count.into());
            match self.fetch_run(&mut field[done..done + wanted]) {
                Ok(length) => {
                    done += length;
                    self.advance(length);
                }
                Err(check) => self.cursor.checks |= check,
            }
        }
        if !self.cursor.checks.is_empty() {
            self.cursor.starved = true;
            return Err(Starved);
        }
        self.cursor.overran |= done < field.len();
        Ok(done)
    }

    /// Like [`Transfer::receive`], but a count too small for the field is no incorrect length.
    pub(crate) fn receive_padded(&mut self, field: &mut [u8]) -> Result<usize, Starved> {
        self.receive(field).inspect(|_| self.cursor.overran = false)
    }

    fn fetch_run(&mut self, field: &mut [u8]) -> Result<usize, ChannelStatus> {
        let (address, length) = self.cursor.claim(self.storage, field.len() as u32, false)?;
        let run = &mut field[..length as usize];
        self.storage.fetch(self.cursor.key, address, run).map_err(check_for)?;
        Ok(run.len())
    }

    /// Takes a record whose length the channel program decides, up to the device's `limit`.
    pub(crate) fn receive_up_to(&mut self, limit: usize) -> Result<Vec<u8>, Starved> {
        let mut record = Vec::new();
        while record.len() < limit && self.is_open() {
            let start = record.len();
            record.resize(limit.min(start + self.remaining()), 0);
            self.receive(&mut record[start..])?;
        }
        Ok(record)
    }

    fn is_open(&self) -> bool {
        self.cursor.count != 0 && self.cursor.checks.is_empty()
    }

    fn advance(&mut self, moved: usize) {
        let cursor = &mut *self.cursor;
        cursor.count -= moved as u16;
        cursor.work += moved as u64;
        if cursor.count == 0
            && cursor.checks.is_empty()
            && cursor.flags.contains(Flags::CHAIN_DATA)
            && let Err(check) = cursor.fetch(self.storage)
        {
            cursor.checks |= check;
        }
    }

    /// What is left of the current CCW's count.
    pub(crate) fn remaining(&self) -> usize {
        self.cursor.count.into()
    }

    /// Whether the current CCW passes its data on to another.
    pub(crate) fn chains_data(&self) -> bool {
        self.cursor.flags.contains(Flags::CHAIN_DATA)
    }

    /// Whether no other command would follow this one, if it ended now with `status`.
    pub(crate) fn would_end_program(&self, status: UnitStatus) -> bool {
        self.cursor.clone().conclude(status).is_some()
    }

    /// Declares a command that moves no data, so that its count is not checked.
    pub(crate) fn immediate(&mut self) {
        self.cursor.immediate = true;
    }

    /// Ends the current CCW with no residual count, though no data has moved.
    pub(crate) fn use_up_count(&mut self) {
        self.cursor.count = 0;
    }

    /// The state of the transfer, for a device that may yet refuse the data it is about to take.
    pub(crate) fn mark(&self) -> Mark {
        Mark(self.cursor.clone())
    }

    /// Reports the data since a mark as not transferred.
    pub(crate) fn return_to(&mut self, mark: Mark) {
        *self.cursor = Cursor { work: self.cursor.work, pci: self.cursor.pci, ..mark.0 };
    }

    /// Declares that an arm, a reel or a carriage goes on moving after the data has passed.
    pub(crate) fn mechanical(&mut self) {
        self.cursor.mechanical = true;
    }

    /// Charges the machine's budget for bytes that the device handled without sending them.
    pub(crate) fn spend(&mut self, bytes: usize) {
        self.cursor.work += bytes as u64;
    }
}

/// The `length` bytes that move first, and the others.
fn split(bytes: &[u8], length: usize, backward: bool) -> (&[u8], &[u8]) {
    if backward {
        let (others, first) = bytes.split_at(bytes.len() - length);
        (first, others)
    } else {
        bytes.split_at(length)
    }
}
