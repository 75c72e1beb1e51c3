//! Where a volume's blocks lie on each type of disk.
//!
//! A count-key-data volume holds them as records of 512 bytes without keys, in order from its
//! fourth track. The first three tracks have the IPL records and the standard label.

/// The tracks before block 0.
pub const IPL_TRACKS: u32 = 3;

/// The shape of a count-key-data disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Geometry {
    /// Its type, such as X'3350'.
    pub model: u16,
    /// The tracks in a cylinder.
    pub heads: u32,
    /// The blocks on a track.
    pub records: u32,
}

/// A record's cylinder, head and number, as a count field has them.
pub type RecordId = [u8; 5];

impl Geometry {
    /// That of a 3330, 3350 or 3380.
    pub const fn of(model: u16) -> Option<Self> {
        let (heads, records) = match model {
            0x3330 => (19, 20),
            0x3350 => (30, 27),
            0x3380 => (15, 46),
            _ => return None,
        };
        Some(Self { model, heads, records })
    }

    /// The track that a block is on, counted through the volume, and its record there.
    pub const fn place(self, block: u32) -> (u32, u8) {
        (IPL_TRACKS + block / self.records, (block % self.records) as u8 + 1)
    }

    /// What a search looks for. A cylinder too high to express becomes one that no disk has.
    pub fn id(self, (track, record): (u32, u8)) -> RecordId {
        let [high, low] = u16::try_from(track / self.heads).unwrap_or(u16::MAX).to_be_bytes();
        [high, low, 0, (track % self.heads) as u8, record]
    }
}
