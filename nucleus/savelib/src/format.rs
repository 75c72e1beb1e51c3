//! Making an empty library, and recognising one.

use crate::label::{self, INDEX_MARK, SPACE_MARK, label, space_sets};
use crate::sector::{EMPTY, Key, Place};
use crate::{Result, index, journal, space};
use alloc::vec;
use music_abi::disk::{DataSet, Disk};
use music_abi::file::FileError;

/// A size for the index that suits 50,000 files of the longest names, or 200,000 of usual ones.
pub const INDEX_BLOCKS: u32 = 16_384;

/// The most blocks that a library space can use: 127 MiB.
pub const SPACE_BLOCKS: u32 = space::FIRST_UNIT + space::MOST_UNITS * space::UNIT_BLOCKS;

/// The library's key and its number of buckets.
pub fn read_index_label(disk: &mut dyn Disk) -> Result<(Key, u32)> {
    let blocks = disk.blocks(DataSet::LIBRARY_INDEX).ok_or(FileError::OFFLINE)?;
    let label = label::read(disk, DataSet::LIBRARY_INDEX, INDEX_MARK);
    let fits = |&(_, buckets): &(Key, u32)| (1..=index::buckets_in(blocks)).contains(&buckets);
    label.filter(fits).ok_or(FileError::INDEX)
}

/// Makes an empty library in the index data set and every library space that exists, writing
/// only the first few blocks of each. `key` should be random. For the host.
pub fn format(disk: &mut dyn Disk, key: u32) -> Result<()> {
    for set in space_sets() {
        if disk.blocks(set).is_some() {
            write_space(disk, set, Key(key))?;
        }
    }
    write_index(disk, Key(key))
}

/// Adds a library space, which the next mount will use. Error 32 if the data set is a space
/// already, even one whose label is damaged. This allocates storage.
pub fn format_space(disk: &mut dyn Disk, set: DataSet) -> Result<()> {
    let (key, _) = read_index_label(disk)?;
    if !space_sets().any(|space| space == set) {
        return Err(FileError::PARAMETER);
    }
    if space::read_label(disk, set).is_some() || has_map(disk, set, key) {
        return Err(FileError::EXISTS);
    }
    write_space(disk, set, key)
}

/// Whether so many blocks at the start of a data set are zeros, as they are until it is formatted.
pub fn is_blank(disk: &mut dyn Disk, set: DataSet, blocks: u32) -> bool {
    const AT_ONCE: usize = 64;
    let mut sectors = vec![EMPTY; AT_ONCE];
    (0..blocks).step_by(AT_ONCE).all(|first| {
        let some = &mut sectors[..AT_ONCE.min((blocks - first) as usize)];
        Place::new(set.0, first).read(disk, some.as_flattened_mut()).is_ok()
            && some.iter().all(|sector| *sector == EMPTY)
    })
}

fn has_map(disk: &mut dyn Disk, set: DataSet, key: Key) -> bool {
    let mut sector = EMPTY;
    let mut places = (1..space::FIRST_UNIT).map(|block| Place::new(set.0, block));
    places.any(|place| place.read(disk, &mut sector).is_ok() && key.is_sealed(place, &sector))
}

/// Gives a new label to each space of this library that has lost its own.
pub fn relabel_spaces(disk: &mut dyn Disk, key: Key) -> Result<()> {
    for set in space_sets() {
        if let Some(units) = disk.blocks(set).map(space::units_in)
            && space::read_label(disk, set).is_none()
            && has_map(disk, set, key)
        {
            key.write(disk, Place::new(set.0, 0), &mut [label(SPACE_MARK, key, units)])?;
        }
    }
    Ok(())
}

pub fn write_index(disk: &mut dyn Disk, key: Key) -> Result<()> {
    let blocks = disk.blocks(DataSet::LIBRARY_INDEX).ok_or(FileError::OFFLINE)?;
    let buckets = index::buckets_in(blocks);
    if buckets == 0 {
        return Err(FileError::INDEX_FULL);
    }
    // The whole journal is written, so that a full host disk cannot refuse it later.
    const _: () = assert!(journal::HEAD.block.0 == 1);
    let mut sectors = vec![EMPTY; index::TABLE.block.0 as usize + index::table_blocks(buckets)];
    sectors[0] = label(INDEX_MARK, key, buckets);
    key.write(disk, Place::in_index(0), &mut sectors)
}

fn write_space(disk: &mut dyn Disk, set: DataSet, key: Key) -> Result<()> {
    let units = space::units_in(disk.blocks(set).ok_or(FileError::OFFLINE)?);
    if units == 0 {
        return Err(FileError::DISK_FULL);
    }
    let mut sectors = vec![EMPTY; 1 + space::map_blocks(units)];
    sectors[0] = label(SPACE_MARK, key, units);
    key.write(disk, Place::new(set.0, 0), &mut sectors)
}
