//! Channel programs, written as values and laid out in storage.

use std::fmt;

pub const CD: u8 = 0x80;
pub const CC: u8 = 0x40;
pub const SLI: u8 = 0x20;
pub const SKIP: u8 = 0x10;
pub const PCI: u8 = 0x08;
pub const IDA: u8 = 0x04;
pub const TIC: u8 = 0x08;

/// What an input area holds before anything is read into it.
pub const UNTOUCHED: u8 = 0xEE;

#[derive(Clone, Copy, Debug)]
pub enum Target {
    /// The CCW's own data, wherever that is put.
    Data,
    /// The CCW this many before or after.
    Ccw(i32),
    Absolute(u32),
}

#[derive(Clone)]
pub struct Ccw {
    pub command: u8,
    pub flags: u8,
    /// Its length is the count.
    pub data: Vec<u8>,
    pub target: Target,
}

impl Ccw {
    pub fn out(command: u8, data: &[u8]) -> Self {
        Self { command, flags: 0, data: data.to_vec(), target: Target::Data }
    }

    pub fn input(command: u8, count: usize) -> Self {
        Self::out(command, &vec![UNTOUCHED; count])
    }

    pub fn control(command: u8) -> Self {
        Self::out(command, &[0]).with(SLI)
    }

    pub fn tic(distance: i32) -> Self {
        Self { target: Target::Ccw(distance), ..Self::out(TIC, &[]) }
    }

    pub fn with(self, flags: u8) -> Self {
        Self { flags: self.flags | flags, ..self }
    }

    pub fn at(self, address: u32) -> Self {
        Self { target: Target::Absolute(address), ..self }
    }
}

impl fmt::Debug for Ccw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (count, start) = (self.data.len(), &self.data[..self.data.len().min(8)]);
        write!(
            f,
            "{:02X} flags {:02X} count {count} {:X?} {}",
            self.command,
            self.flags,
            self.target,
            hex(start)
        )
    }
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

/// Chains each command to the next.
pub fn chain(ccws: impl IntoIterator<Item = Ccw>) -> Vec<Ccw> {
    let mut ccws: Vec<Ccw> = ccws.into_iter().collect();
    for ccw in ccws.iter_mut().rev().skip(1).filter(|ccw| ccw.command != TIC && ccw.flags & CD == 0)
    {
        ccw.flags |= CC;
    }
    ccws
}

/// The image of a program at `origin`, and the offset in it of each CCW's data.
///
/// Read Backward gets the end of its area, and indirect addressing a list that covers it.
pub fn lay_out(ccws: &[Ccw], origin: u32) -> (Vec<u8>, Vec<usize>) {
    // A search that is satisfied at the end of a chain must find an invalid CCW after it.
    let mut image = vec![0; 8 * (ccws.len() + 2)];
    let mut offsets = Vec::new();
    for (index, ccw) in ccws.iter().enumerate() {
        let first = origin + image.len() as u32;
        offsets.push(image.len());
        image.extend(&ccw.data);
        let mut bytes: Vec<u32> = (first..).take(ccw.data.len().max(1)).collect();
        if ccw.command & 0x0F == 0x0C {
            bytes.reverse();
        }
        image.resize(image.len().next_multiple_of(8), 0);
        let mut address = bytes[0];
        if ccw.flags & IDA != 0 {
            address = origin + image.len() as u32;
            image.extend(
                bytes
                    .chunk_by(|one, other| one / 2048 == other / 2048)
                    .flat_map(|run| run[0].to_be_bytes()),
            );
            image.resize(image.len().next_multiple_of(8), 0);
        }
        let address = match ccw.target {
            Target::Data => address,
            Target::Ccw(distance) => origin.wrapping_add_signed(8 * (index as i32 + distance)),
            Target::Absolute(address) => address,
        };
        let words = [
            u32::from(ccw.command) << 24 | address,
            u32::from(ccw.flags) << 24 | ccw.data.len() as u32,
        ];
        image[8 * index..][..8].copy_from_slice(words.map(u32::to_be_bytes).as_flattened());
    }
    (image, offsets)
}

/// Define Extent over a volume of `blocks`, and Locate.
pub fn locate(blocks: u32, operation: u8, first: u32, count: u16) -> [Ccw; 2] {
    let extent = [0xC000_0000, 0, 0, blocks - 1].map(u32::to_be_bytes);
    let place = [u32::from(operation) << 24 | u32::from(count), first].map(u32::to_be_bytes);
    [Ccw::out(0x63, extent.as_flattened()), Ccw::out(0x43, place.as_flattened())]
}

/// The count field of a CKD record.
pub fn count_field(cylinder: u8, head: u8, record: u8, key: u8, data: u16) -> Vec<u8> {
    [&[0, cylinder, 0, head, record, key][..], &data.to_be_bytes()].concat()
}

/// Seek, and search until a record is found.
pub fn find(cylinder: u8, head: u8, record: u8) -> [Ccw; 3] {
    [
        Ccw::out(0x07, &[0, 0, 0, cylinder, 0, head]),
        Ccw::out(0x31, &[0, cylinder, 0, head, record]),
        Ccw::tic(-1),
    ]
}
