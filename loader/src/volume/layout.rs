//! The two volumes of a new site, and the data sets on each.

use music_abi::Text;
use music_abi::disk::DataSet;
use music_volume::catalog::{self, IfMissing};
use music_volume::{
    Allocation, Card, Extent, FIRST_DATA_BLOCK, Name, SITE_VOLUME, SYSTEM_VOLUME, Serial,
    TRACK_BLOCKS,
};

/// A volume, and how the machine has it.
pub(crate) struct Pack {
    pub serial: Serial,
    /// Its file in the site's folder.
    pub file: &'static str,
    /// Its device address.
    pub address: u16,
    data_sets: &'static [Planned],
}

struct Planned {
    /// The last part of its name.
    name: &'static str,
    /// Its DEB, unless it is found without the catalog.
    set: Option<DataSet>,
    record_bytes: u16,
    blocks: u32,
}

const fn plan(name: &'static str, set: DataSet, record_bytes: u16, blocks: u32) -> Planned {
    Planned { name, set: Some(set), record_bytes, blocks }
}

/// What a release can replace, with page and swap space.
pub(crate) const MUSICX: Pack = Pack {
    serial: SYSTEM_VOLUME,
    file: "musicx.fba",
    address: 0x160,
    data_sets: &[
        Planned { name: "CATALOG", set: None, record_bytes: 512, blocks: 128 },
        plan("NUCLEUS", DataSet::NUCLEUS, 512, 4_096),
        plan("LOADLIB", DataSet::LOAD_LIBRARY, 512, 65_536),
        plan("PAGE1", DataSet::PAGE[0], 4096, 320_000),
        // Room for 571 regions of 272K with their RCBs.
        plan("SWAP1", DataSet::SWAP[0], 4096, 320_000),
    ],
};

/// All that the site owns. The rest of the volume is free for further data sets.
pub(crate) const MUSIC1: Pack = Pack {
    serial: SITE_VOLUME,
    file: "music1.fba",
    address: 0x260,
    data_sets: &[
        plan("CONFIG", DataSet::CONFIGURATION, 512, 128),
        plan("CODINDX", DataSet::CODE_INDEX, 4096, music_users::CODE_INDEX_BLOCKS),
        plan("CODTABL", DataSet::CODE_TABLE, 512, music_users::CODE_TABLE_BLOCKS),
        plan("ACCT", DataSet::ACCOUNTING, 4096, music_users::ACCOUNTING_BLOCKS),
        plan("UIDX", DataSet::LIBRARY_INDEX, 512, savelib::INDEX_BLOCKS),
        plan("UL01", DataSet(1), 512, WHOLE_SPACE),
        plan("UL02", DataSet(2), 512, 196_608),
    ],
};

/// The library spaces that the catalog looks for, whether or not they have been added yet.
const LIBRARY_SPACES: u8 = FIRST_ADDED_SPACE - 1 + ADDED.len() as u8;
const FIRST_ADDED_SPACE: u8 = 3;

macro_rules! added_volumes {
    ($($volume:literal $space:literal,)+) => {[$(Pack {
        serial: Text::of(concat!("MUSIC", $volume)),
        file: concat!("music", $volume, ".fba"),
        address: MUSIC1.address + $volume - 1,
        data_sets: &[plan($space, DataSet($volume + 1), 512, WHOLE_SPACE)],
    },)+]};
}

/// The volumes that a site can add, in order. Each holds one library space.
pub(crate) const ADDED: [Pack; 8] = added_volumes![
    2 "UL03", 3 "UL04", 4 "UL05", 5 "UL06", 6 "UL07", 7 "UL08", 8 "UL09", 9 "UL10",
];

/// The blocks of the largest library space, on whole tracks.
const WHOLE_SPACE: u32 = savelib::SPACE_BLOCKS / TRACK_BLOCKS * TRACK_BLOCKS;

/// The whole name of a system data set.
pub(crate) fn name(last: &str) -> Name {
    Text::of(&format!("SYS1.MUSIC.{last}"))
}

impl Pack {
    /// Whether a statement of this machine's configuration mounts it.
    pub fn is_in(&self, machine: &str) -> bool {
        let mut statements =
            machine.lines().filter(|line| !line.trim_start().starts_with(['#', '*']));
        statements.any(|line| line.split_whitespace().any(|word| word == self.file))
    }

    /// The DEB number of its first data set.
    pub fn first_set(&self) -> Option<DataSet> {
        self.data_sets.first()?.set
    }

    /// Its data sets, one after another on whole tracks.
    pub fn allocations(&self) -> Vec<Allocation> {
        let mut first: u32 = FIRST_DATA_BLOCK;
        let allocate = |planned: &Planned| {
            let extent = Extent { first, blocks: planned.blocks.next_multiple_of(TRACK_BLOCKS) };
            first = extent.end();
            Allocation::new(name(planned.name), extent, planned.record_bytes)
        };
        self.data_sets.iter().map(allocate).collect()
    }
}

/// The statements of the system catalog.
pub(crate) fn catalog() -> Vec<Card> {
    let mut entries: Vec<catalog::Entry> = Vec::new();
    for pack in [MUSICX, MUSIC1] {
        entries.extend(pack.data_sets.iter().filter_map(|planned| {
            Some(catalog::Entry::new(
                planned.set?,
                name(planned.name),
                pack.serial,
                IfMissing::Stop,
            ))
        }));
    }
    let spaces = (1..=LIBRARY_SPACES).map(|n| (DataSet(n), format!("UL{n:02}")));
    let pages = DataSet::PAGE.into_iter().zip(1..).map(|(set, n)| (set, format!("PAGE{n}")));
    let swaps = DataSet::SWAP.into_iter().zip(1..).map(|(set, n)| (set, format!("SWAP{n}")));
    for (set, last) in spaces.chain(pages).chain(swaps) {
        if entries.iter().all(|entry| entry.set != set) {
            entries.push(catalog::Entry::new(set, name(&last), Text::BLANK, IfMissing::Ignore));
        }
    }
    entries.iter().map(catalog::Entry::card).collect()
}
