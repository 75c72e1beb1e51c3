//! The label in the first block of each data set.

use crate::sector::{EMPTY, Key, Place, Sector};
use music_abi::disk::{DataSet, Disk};
use music_abi::{Be16, Be32, Text};
use zerocopy::{FromBytes, Immutable, IntoBytes, transmute};

pub const INDEX_MARK: Text<8> = Text::of("SL-INDEX");
pub const SPACE_MARK: Text<8> = Text::of("SL-SPACE");
const VERSION: u16 = 1;

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Label {
    mark: Text<8>,
    version: Be16,
    reserved: Be16,
    key: Be32,
    /// Buckets in the index; units in a space.
    size: Be32,
    spare: [u8; 492],
}

pub fn label(mark: Text<8>, key: Key, size: u32) -> Sector {
    let (version, key, size) = (VERSION.into(), key.0.into(), size.into());
    transmute!(Label { mark, version, reserved: Be16::ZERO, key, size, spare: [0; 492] })
}

/// The key and the size in a label, if it is sound.
pub fn read(disk: &mut dyn Disk, set: DataSet, mark: Text<8>) -> Option<(Key, u32)> {
    let (place, mut sector) = (Place::new(set.0, 0), EMPTY);
    place.read(disk, &mut sector).ok()?;
    let label: Label = transmute!(sector);
    let key = Key(label.key.get());
    let good = label.mark == mark && label.version == VERSION && key.is_sealed(place, &sector);
    good.then_some((key, label.size.get()))
}

/// The numbers that library spaces may have.
pub fn space_sets() -> impl Iterator<Item = DataSet> {
    (1..=DataSet::LAST_LIBRARY_SPACE.0).map(DataSet)
}
