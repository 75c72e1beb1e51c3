//! The code table, the accounting log and password hashing.
//!
//! The nucleus and the volume builder both use this crate, over their own [`Disk`]. Storage is
//! allocated only by `mount`, and nothing on the disk, however damaged, causes a panic.
#![no_std]

extern crate alloc;

mod log;
pub mod password;
mod table;

pub use log::AccountingLog;
pub use table::CodeTable;

use music_abi::code::{CodeRecord, Date, Limit, Options};
use music_abi::disk::{Block, DataSet, Disk, DiskError};
use music_abi::time::Timestamp;
use music_abi::user::{Privileges, Userid};
use password::{PasswordError, Secret};

/// The usual size of `SYS1.MUSIC.CODTABL`: a block for each userid.
pub const CODE_TABLE_BLOCKS: u32 = 52_000;
/// The usual size of `SYS1.MUSIC.CODINDX`, and the most of it that is used.
pub const CODE_INDEX_BLOCKS: u32 = table::INDEX_BLOCKS;
/// The usual size of `SYS1.MUSIC.ACCT`: about 100,000 sessions of seven jobs.
pub const ACCOUNTING_BLOCKS: u32 = 65_536;

/// The manual's userid type for the system administrator.
const ADMINISTRATOR_TYPE: u8 = 200;

static CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

/// Why an operation failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A transfer failed.
    #[error("{}: {}", name(*.0), .1)]
    Disk(DataSet, DiskError),
    /// A block fails its checks.
    #[error("{} is damaged at block {}", name(*.0), .1.0)]
    Damaged(DataSet, Block),
    /// A later release wrote the data set, in the format with this version.
    #[error("{} has format {}, which needs a later release", name(*.0), .1)]
    Version(DataSet, u8),
    /// The data set has no room.
    #[error("{} is full", name(*.0))]
    Full(DataSet),
    /// There is not enough storage to mount the data set.
    #[error("there is not enough storage for {}", name(*.0))]
    Storage(DataSet),
    /// The table lacks the userid, or the log the sector.
    #[error("there is no such record")]
    NotFound,
    /// The table already has the userid.
    #[error("the userid already exists")]
    Exists,
    /// The record's userid, ownership id or version makes no sense.
    #[error("the code record is not well formed")]
    Malformed,
    /// The text cannot be a password.
    #[error(transparent)]
    Password(#[from] PasswordError),
}

fn name(set: DataSet) -> &'static str {
    match set {
        DataSet::CODE_TABLE => "SYS1.MUSIC.CODTABL",
        DataSet::CODE_INDEX => "SYS1.MUSIC.CODINDX",
        _ => "SYS1.MUSIC.ACCT",
    }
}

fn blocks(disk: &mut impl Disk, set: DataSet) -> Result<u32, Error> {
    disk.blocks(set).ok_or(Error::Disk(set, DiskError::NoSuchDataSet))
}

fn read(disk: &mut impl Disk, set: DataSet, at: Block, buffer: &mut [u8]) -> Result<(), Error> {
    disk.read(set, at, buffer).map_err(|error| Error::Disk(set, error))
}

fn write(disk: &mut impl Disk, set: DataSet, at: Block, data: &[u8]) -> Result<(), Error> {
    disk.write(set, at, data).map_err(|error| Error::Disk(set, error))
}

/// Makes an empty code table and an empty accounting log, whatever the data sets held.
pub fn format(disk: &mut impl Disk, now: Timestamp) -> Result<(), Error> {
    CodeTable::format(disk)?;
    AccountingLog::format(disk, now)
}

/// Lets `$000` sign on with `password` and every privilege, adding it if need be. The system must
/// not be running.
pub fn set_administrator(
    disk: &mut impl Disk,
    password: &str,
    now: Timestamp,
) -> Result<(), Error> {
    const USERID: Userid = Userid::ADMINISTRATOR;
    let password = Secret::parse(password)?.store(USERID, now, false);
    let mut table = CodeTable::mount(disk)?;
    let old = match table.get(disk, USERID) {
        Err(Error::NotFound) => None,
        found => Some(found?),
    };
    let mut record = old.unwrap_or_else(|| {
        let mut record = CodeRecord::new(USERID, USERID);
        (record.category, record.created, record.creator) = (ADMINISTRATOR_TYPE, now, USERID);
        record.batch = Limit::NONE;
        record
    });
    (record.password, record.batch_password) = (password, password);
    (record.password_changed, record.batch_password_changed) = (now, now);
    record.set_privileges(Privileges::all());
    let obstacles = Options::DISABLE | Options::PWCASENS | Options::UNAME | Options::SIGNOFF;
    record.set_options(record.options() - obstacles - Options::NONCAN);
    (record.start, record.expiry, record.max_dollars) = (Date::NONE, Date::NONE, Limit::NONE);
    (record.prime, record.nonprime, record.default_time) = (Limit::NONE, Limit::NONE, Limit::NONE);
    if old.is_some() { table.change(disk, &record) } else { table.add(disk, &record) }
}

/// Reads every userid and all of the log that is still to be charged for, and returns the first
/// fault.
pub fn audit(disk: &mut impl Disk) -> Result<(), Error> {
    CodeTable::mount(disk)?.audit(disk)?;
    let log = AccountingLog::mount(disk)?;
    let status = log.status();
    (status.first.get()..status.end.get()).try_for_each(|number| log.read(disk, number).map(drop))
}
