//! Making the index, the bitmaps and the UCRs afresh from the files' headers. For the host.

use crate::index::{self, BUCKET_BLOCKS, Value};
use crate::journal::Journal;
use crate::sector::{EMPTY, Key};
use crate::space::{self, Spaces};
use crate::{Header, Library, Result, format, label};
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use music_abi::disk::{DataSet, Disk};
use music_abi::file::{FileError, General, Limits, Ucr};
use music_abi::user::Userid;

/// Rebuilds a library whose index or bitmaps are damaged, and returns how many files it has.
///
/// A file whose header is damaged is dropped, and its space freed. An owner whose UCR is lost
/// gets one without limits. If this is interrupted, it can be run again. Error 50 if a library
/// space that is not wholly blank cannot be read, since its files would be dropped.
pub fn rebuild(disk: &mut dyn Disk) -> Result<usize> {
    let labelled = label::space_sets().find_map(|set| space::read_label(disk, set));
    let (key, _) = format::read_index_label(disk).ok().or(labelled).ok_or(FileError::OFFLINE)?;
    format::relabel_spaces(disk, key)?;
    let mut recorded = Spaces::load(disk, key);
    for space in recorded.iter() {
        if let Err(error) = recorded.get(space.number) {
            let set = DataSet(space.number);
            disk.blocks(set).filter(|&all| format::is_blank(disk, set, all)).ok_or(error)?;
        }
    }
    if let Ok(mut journal) = Journal::load(disk, key) {
        journal.settle(disk, &mut recorded)?;
        recorded = Spaces::load(disk, key);
    }
    let mut accounts = salvage_accounts(disk, key);
    let mut headers = find_headers(disk, key, &recorded);
    // Where two claim a name or a unit, one is left from a commit that a power cut stopped.
    headers.sort_by_key(|header| core::cmp::Reverse(header.written));
    format::write_index(disk, key)?;
    let (mut library, mut owned, mut files) = (Library::mount(disk)?, recorded.emptied(), 0);
    for header in &mut headers {
        let extents = header.extents;
        if owned.are_free(extents.as_slice()) && library.pointer(disk, &header.name)?.is_none() {
            owned.mark(extents.as_slice(), true);
            library.transact(disk, &mut |library, disk| library.enter(disk, header))?;
            let unlimited = Value::Ucr(Ucr::new(Limits::NONE));
            let account = accounts.entry(header.name.owner()).or_insert(unlimited);
            if let Value::Ucr(ucr) | Value::Retired(ucr) = account {
                ucr.current += header.size();
                ucr.high_water = ucr.high_water.max(ucr.current);
            }
            files += 1;
        } else {
            header.place().write(disk, &EMPTY)?;
        }
    }
    for (owner, account) in accounts {
        library.transact(disk, &mut |library, disk| library.set_account(disk, owner, account))?;
    }
    owned.write_maps(disk).map(|()| files)
}

/// The UCRs in those blocks of the index that are still sound, with no space counted.
fn salvage_accounts(disk: &mut dyn Disk, key: Key) -> BTreeMap<Userid, Value> {
    let (mut accounts, mut sector) = (BTreeMap::new(), EMPTY);
    let buckets = index::buckets_in(disk.blocks(DataSet::LIBRARY_INDEX).unwrap_or(0));
    for place in (0..buckets * BUCKET_BLOCKS).map(|at| index::bucket_place(0).after(at as usize)) {
        if place.read(disk, &mut sector).is_ok() && key.is_sealed(place, &sector) {
            for entry in index::entries(&sector) {
                let mut value = entry.value();
                if let Ok(Value::Ucr(ucr) | Value::Retired(ucr)) = &mut value {
                    ucr.current = 0.into();
                    accounts.extend(value.ok().map(|value| (entry.file_name().owner(), value)));
                }
            }
            // A later rebuild must not take this block for a live one.
            let _ = place.write(disk, &EMPTY);
        }
    }
    accounts
}

fn find_headers(disk: &mut dyn Disk, key: Key, spaces: &Spaces) -> Vec<Header> {
    let (mut headers, mut sector) = (Vec::new(), EMPTY);
    for space in spaces.iter() {
        for bit in (0..space.units).filter(|&bit| space.is_used(bit)) {
            let place = space::unit_place(space.number, bit as u16 + 1);
            if place.read(disk, &mut sector).is_ok() {
                headers.extend(Header::parse(key, place, &sector));
            }
        }
    }
    headers
}

impl Library {
    /// Stages a file's index entries. It leaves the common index if its name there is taken.
    fn enter(&mut self, disk: &mut dyn Disk, header: &mut Header) -> Result<()> {
        let (value, common) = (Some(Value::File(header.pointer())), header.name.common());
        if header.attributes.access.is_common() {
            if self.pointer(disk, &common)?.is_none() {
                self.index.set(disk, &mut self.journal, &common, value)?;
            } else {
                header.attributes.access.general.remove(General::COMMON);
                self.journal.put(header.place(), header.sector())?;
            }
        }
        self.index.set(disk, &mut self.journal, &header.name, value)
    }
}
