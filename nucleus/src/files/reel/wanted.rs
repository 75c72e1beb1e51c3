//! What `/FILE` says of a tape, and the blocking that follows from it.

use super::DESCRIPTOR;
use music_abi::Text;
use music_abi::file::Format;
use music_abi::resource::tape::MAX_BLOCK;

const USUAL_BLOCK: u16 = 4000;
/// The most volumes that one file may lie on.
const MOST_VOLUMES: usize = 9;

/// How a data set's records are blocked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blocking {
    /// F, V or U.
    pub format: Format,
    /// The length of a record or, with V, the most that one has with its descriptor word.
    pub record_size: u16,
    /// The most bytes in a block.
    pub block_size: u16,
}

/// What `/FILE` says of a tape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wanted {
    /// In order, and then blanks.
    pub volumes: [Text<6>; MOST_VOLUMES],
    pub name: Text<17>,
    pub file: u16,
    pub format: Option<Format>,
    pub record_size: Option<u16>,
    pub block_size: Option<u16>,
    pub is_labelled: bool,
    pub has_ring: bool,
}

impl Default for Wanted {
    fn default() -> Self {
        let (volumes, name, format, record_size, block_size) = Default::default();
        Self {
            volumes,
            name,
            file: 1,
            format,
            record_size,
            block_size,
            is_labelled: false,
            has_ring: true,
        }
    }
}

impl Wanted {
    /// One of the volumes, counting from 0.
    pub fn volume(&self, at: usize) -> Option<Text<6>> {
        self.volumes.get(at).copied().filter(|volume| !volume.is_blank())
    }

    /// With the rest from a label, or else from the defaults. `None` if a record does not fit a block.
    pub(super) fn blocking(&self, label: Option<Blocking>) -> Option<Blocking> {
        let format = self.format.or(label.map(|it| it.format)).unwrap_or(Format::F);
        let (overhead, usual) =
            if format == Format::V { (DESCRIPTOR as u16, 1028) } else { (0, 80) };
        let record_size = self.record_size.or(label.map(|it| it.record_size)).unwrap_or(usual);
        let usual = if format == Format::U { MAX_BLOCK as u16 } else { USUAL_BLOCK };
        let block_size = self.block_size.or(label.map(|it| it.block_size));
        let block_size = block_size.unwrap_or(usual.max(record_size.saturating_add(overhead)));
        let block_size = match format {
            Format::F => block_size - block_size.checked_rem(record_size)?,
            _ => block_size,
        };
        let fits = format == Format::U || record_size <= block_size.checked_sub(overhead)?;
        (fits && usize::from(block_size) <= MAX_BLOCK).then_some(Blocking {
            format,
            record_size,
            block_size,
        })
    }
}
