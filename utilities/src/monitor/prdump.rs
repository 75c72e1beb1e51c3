//! PRDUMP: prints the dump that the nucleus took when it last stopped.

use super::cdump::{self, LOW_STORAGE, Storage};
use super::{io, rates, tables, who};
use crate::program::{self, Outcome, Statements};
use music_abi::disk::{BLOCK_BYTES, Block, DataSet, Disk};
use music_abi::job::TerminalInfo;
use music_abi::module::FunctionMap;
use music_abi::monitor::{Area, Call, Event, IoRequest, NO_TCB, Row, Status, Stoppage, dump};
use music_abi::user::Privileges;
use music_rt::data_sets::DataSets;
use music_rt::namelist::Namelist;
use music_rt::prelude::*;
use music_rt::usage;
use zerocopy::IntoBytes;

const NUCLEUS: u32 = 0x80_0000;

/// Each row, with its table's number.
struct Dump(Vec<(u8, Vec<u8>)>);

fn read(offset: u32, bytes: &mut [u8]) -> Option<()> {
    let (first, within) = (offset / BLOCK_BYTES as u32, offset as usize % BLOCK_BYTES);
    let mut blocks = vec![0; (within + bytes.len()).next_multiple_of(BLOCK_BYTES)];
    DataSets.read(DataSet::DUMP, Block(first), &mut blocks).ok()?;
    bytes.copy_from_slice(&blocks[within..][..bytes.len()]);
    Some(())
}

impl Dump {
    fn open() -> Outcome<Self> {
        const UNREADABLE: &str = "The dump data set cannot be read";
        let mut stream = vec![0; dump::LOW_STORAGE as usize * BLOCK_BYTES];
        DataSets.read(DataSet::DUMP, Block(0), &mut stream).or(Err(UNREADABLE))?;
        if !stream.starts_with(dump::MARK.as_bytes()) {
            return Err("There is no dump. The restart key stops the system and takes one".into());
        }
        let (mut rows, mut rest) = (Vec::new(), &stream[BLOCK_BYTES..]);
        while let [table @ 1..=u8::MAX, length, after @ ..] = rest {
            let row;
            (row, rest) = after.split_at_checked((*length).into()).ok_or(UNREADABLE)?;
            rows.push((*table, row.to_vec()));
        }
        Ok(Self(rows))
    }

    fn rows<T: Row>(&self) -> impl Iterator<Item = T> {
        let own = self.0.iter().filter(|(table, _)| *table == T::TABLE);
        own.filter_map(|(_, row)| Some(T::read_from_prefix(row).ok()?.0))
    }

    fn show_stoppage(&mut self, status: &Status) -> Outcome {
        let Stoppage { code, reason } = self.rows().next().ok_or("The dump gives no reason")?;
        println!(
            "DUMP TAKEN {}, SYSTEM LOADED {}\nWAIT CODE {code:02X}: {reason}",
            status.now, status.ipl
        );
        let map = self.function_map()?;
        for Call { address } in self.rows() {
            let address = address.get();
            match FunctionMap::in_storage(&map).function_at(address) {
                Some(it) => {
                    println!("  {address:06X} {}+{:X}", it.name, address.wrapping_sub(it.start))
                }
                None => println!("  {address:06X}"),
            }
        }
        Ok(())
    }
}

impl Storage for Dump {
    fn read(&mut self, address: u32, bytes: &mut [u8]) -> Option<()> {
        let mapped = self.rows().map(|area: Area| area.virtual_start.get() + area.bytes.get());
        let (block, start, end) = match address {
            LOW_STORAGE.. => (dump::LOW_STORAGE, LOW_STORAGE, LOW_STORAGE + 0x1000),
            _ => (dump::NUCLEUS, NUCLEUS, mapped.filter(|&end| end < LOW_STORAGE).max()?),
        };
        address.checked_add(bytes.len() as u32).filter(|&last| last <= end)?;
        read(block * BLOCK_BYTES as u32 + address.checked_sub(start)?, bytes)
    }

    fn alter(&mut self, _: u32, _: &mut [u8]) -> Outcome {
        Err("A dump cannot be altered".into())
    }

    fn areas(&self) -> Vec<Area> {
        self.rows().collect()
    }
}

fn owner(tcb: u16) -> String {
    if tcb == NO_TCB { "   ".into() } else { format!("{tcb:3}") }
}

pub fn prdump() -> Outcome {
    let page = usage!("prdump");
    let mut statements = Statements::open(page)?;
    program::require(page, &[Privileges::FILES | Privileges::DREAD])?;
    let ([mut music, mut trace, mut channels, mut tcbs], mut entries, mut inspect) =
        ([true; 4], 500_u32, false);
    let list = Namelist::of(page)
        .with("MUSIC", &mut music)
        .with("TRACET", &mut trace)
        .with("NT", &mut entries);
    let mut list =
        list.with("SELCHQ", &mut channels).with("TCB", &mut tcbs).with("INSPECT", &mut inspect);
    if !statements.are_typed() {
        statements.parameters(&mut list)?;
    }
    drop(list);
    let mut dump = Dump::open()?;
    let status: Status = dump.rows().next().ok_or("The dump has no status")?;
    dump.show_stoppage(&status)?;
    if inspect {
        return cdump::converse(&mut dump, &mut Statements::typed());
    }
    if music {
        println!("\nMUSIC STATUS\n{}\n", rates::summary(&status).join("\n"));
        tables::show_queues(dump.rows());
        println!("\nCONSOLE LOG");
        tables::show_console(&dump.rows().collect::<Vec<_>>());
    }
    if channels {
        println!("\nCHANNEL QUEUES");
        for IoRequest { device, tcb, block, bytes, writing } in dump.rows() {
            let verb = if writing == 0 { "READ" } else { "WRITE" };
            println!(
                "{device:03X}  TCB {}  {verb} {bytes} BYTES AT BLOCK {block}",
                owner(tcb.get())
            );
        }
        io::show_units(dump.rows(), dump.rows());
    }
    if tcbs {
        println!("\n{}", who::HEADING);
        let used =
            dump.rows::<TerminalInfo>().zip(1..).filter(|(it, _)| !it.last_user.0.is_blank());
        used.for_each(|(it, tcb)| println!("{}", who::describe(tcb, &it, status.now)));
    }
    if trace {
        println!("\nTRACE TABLE, OLDEST FIRST\nTCB  EVENT");
        let most = if entries == 0 { usize::MAX } else { entries as usize };
        let latest: Vec<Event> = dump.rows().take(most).collect();
        latest.iter().rev().for_each(|event| println!("{}  {event}", owner(event.tcb.get())));
    }
    Ok(())
}
