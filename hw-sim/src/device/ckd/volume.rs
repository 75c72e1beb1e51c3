//! A count-key-data image: a 512-byte header, then every track in a slot of one size.
//!
//! A track is its 5-byte home address, then records, each an 8-byte count with its key and data,
//! then eight bytes of X'FF'.

use std::path::Path;
use std::sync::Arc;

use crate::Error;
use crate::device::image::Image;

const HEADER: u64 = 512;
const TRACK_SIZES: std::ops::RangeInclusive<u32> = 512..=65_536;
const MAX_HEADS: u32 = 64;

pub(super) struct Volume {
    pub(super) image: Arc<Image>,
    pub(super) cylinders: u16,
    pub(super) heads: u16,
    track_size: usize,
}

impl Volume {
    pub(super) fn open(path: &Path, model: u16, write: bool) -> Result<Self, Error> {
        let image = Image::open(path, write)?;
        let mut header = [0; 20];
        image.read(0, &mut header)?;
        let number =
            |at: usize| u32::from_le_bytes(std::array::from_fn(|index| header[at + index]));
        let (heads, track_size, [kind, part, ..]) =
            (number(8), number(12), number(16).to_le_bytes());
        let refuse = |offset, problem: &str| Err(image.damaged(offset, problem));
        match &header[..8] {
            b"CKD_P370" => {}
            b"CKD_C370" | b"CKD_S370" => {
                return refuse(0, "the image is compressed; expand it with dasdcopy -o CKD");
            }
            _ => return refuse(0, "this is not a CKD image"),
        }
        if !(1..=MAX_HEADS).contains(&heads) {
            return refuse(8, &format!("{heads} is not a possible number of heads"));
        } else if !TRACK_SIZES.contains(&track_size) {
            return refuse(12, &format!("{track_size} is not a possible size of track"));
        } else if kind != model.to_le_bytes()[0] {
            return refuse(
                16,
                &format!(
                    "the image is of a device type that ends in {kind:02X}, not a {model:04X}"
                ),
            );
        } else if part != 0 {
            return refuse(
                17,
                "the volume is split into several files; join them with dasdcopy -lfs",
            );
        }
        let (length, cylinder) = (image.length()?, u64::from(heads * track_size));
        let tracks =
            length.checked_sub(HEADER).filter(|&bytes| bytes > 0 && bytes.is_multiple_of(cylinder));
        match tracks.map(|bytes| i16::try_from(bytes / cylinder)) {
            None => refuse(length, "the volume is truncated: it must be whole cylinders"),
            Some(Err(_)) => refuse(length, "the volume has more than 32,767 cylinders"),
            Some(Ok(cylinders)) => Ok(Self {
                image: Arc::new(image),
                cylinders: cylinders as u16,
                heads: heads as u16,
                track_size: track_size as usize,
            }),
        }
    }

    /// Where a track starts in the file.
    pub(super) fn offset(&self, cylinder: u16, head: u16) -> u64 {
        HEADER
            + (u64::from(cylinder) * u64::from(self.heads) + u64::from(head))
                * self.track_size as u64
    }

    pub(super) fn read_track(&self, cylinder: u16, head: u16) -> Result<Vec<u8>, Error> {
        let (mut track, offset) = (vec![0; self.track_size], self.offset(cylinder, head));
        self.image.read(offset, &mut track)?;
        if track[1..5] != *[cylinder, head].map(u16::to_be_bytes).as_flattened() {
            let problem =
                format!("the home address is not that of cylinder {cylinder} head {head}");
            return Err(self.image.damaged(offset, problem));
        }
        Ok(track)
    }
}
