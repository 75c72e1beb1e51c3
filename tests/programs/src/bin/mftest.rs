//! MFTEST: makes each request of MFIO, with each option, and panics at a wrong answer.
#![cfg_attr(target_os = "none", no_std, no_main)]

use music_abi::file::request::{
    Argument, CREATED, Close, Io, Libr, Misc, Open, Operation, Repair, Unit, UserCtl,
};
use music_abi::file::{EndOfFile, Format, IndexBlocks, Physical, ShortUsage, Tag, Usage};
use music_abi::{Ebcdic, Text};
use music_rt::files::mfio::{self, Call};
use music_rt::files::{self, Attributes, File, FileError, Ucr};
use music_rt::prelude::*;
use music_rt::println;
use zerocopy::{FromZeros, IntoBytes};

music_rt::main!(run);

type Outcome<T = ()> = Result<T, files::Error>;

const NEW: Open = Open::OKNEW.union(Open::RDOK).union(Open::WROK);
const OLD: Open = Open::OKOLD.union(Open::RDOK).union(Open::WROK);

fn run() -> Outcome {
    let privileged = !music_rt::job::info().identity.privileges().is_empty();
    opening()?;
    records()?;
    closing()?;
    units()?;
    bad_requests();
    by_privilege(privileged)?;
    println!("MFIO IS RIGHT");
    Ok(())
}

fn code<T>(outcome: Outcome<T>) -> u8 {
    outcome.err().map_or(0, |error| error.code().0)
}

fn issued(call: Call<'_>) -> u8 {
    call.issue().err().map_or(0, |error| error.0)
}

fn text(name: &str) -> Outcome<Vec<String>> {
    let mut file = File::open(name)?;
    core::iter::from_fn(|| file.read_line().transpose()).collect()
}

/// The return code, what the buffer holds then, and PHYS.
fn io(unit: Unit, how: Io, position: u32, data: &str) -> (u8, String, [u32; 2]) {
    let mut buffer: Vec<Ebcdic> = data.chars().map(Ebcdic::lossy).collect();
    let (arg, mut done) = (mfio::transfer_into(position, &mut buffer[..]), Physical::new_zeroed());
    let call = Call::new(Operation::IO, how.bits(), unit).with(Argument::ARG, &arg);
    let code = issued(call.filling(Argument::PHYS, &mut done));
    (code, buffer.iter().map(|c| c.to_char()).collect(), [done.length.get(), done.position.get()])
}

fn opening() -> Outcome {
    let open = |name: &str, how: Open| code(File::with_options(name, how, &Attributes::TEXT));
    let (name, tag) = (Text::<22>::of("one"), Tag::of("A TAG"));
    let call = Call::new(Operation::OPEN, NEW.bits(), Unit::NONE).with(Argument::NAME, &name);
    let request = call.with(Argument::TAG, &tag).issue().expect("a new file");
    assert_eq!((request.status[0], open("ONE", NEW)), (CREATED, 33));
    let closed = Call::new(Operation::CLOSE, 0, request.unit).issue().expect("a commit");
    assert_eq!((closed.unit, files::describe("ONE")?.tag), (Unit::NONE, tag));
    let hows = [NEW, Open::OKOLD, OLD | Open::DDNAME, OLD | Open::EOJDEL, OLD | Open::NORAM];
    assert_eq!(hows.map(|how| open("ONE", how)), [32, 11, 31, 11, 0]);
    assert_eq!(["NONE", "A*B", "NO\\DIR"].map(|name| open(name, OLD)), [30, 12, 30]);
    assert_eq!((open("NO\\DIR", NEW), open("ONE", OLD | Open::DDORDS)), (36, 0));
    let many: Vec<Outcome<File>> = (0..30).map(|_| File::open("ONE")).collect();
    assert_eq!(many.into_iter().map(code).find(|&code| code != 0), Some(20));
    Ok(())
}

fn records() -> Outcome {
    let file = File::with_options("&&TEMP", NEW, &Attributes::BINARY)?;
    let unit = file.unit();
    assert_eq!(io(unit, Io::WR | Io::TRUNC, 0, "AB  ").2, [2, 514]);
    assert_eq!(io(unit, Io::WR, 0, "CDE ").2, [4, 518]);
    assert_eq!(
        [Io::RD, Io::BSP, Io::RD | Io::WR, Io::REW].map(|how| io(unit, how, 0, "").0),
        [25, 43, 11, 0]
    );
    assert_eq!(io(unit, Io::RD | Io::FILL, 0, "...."), (0, "AB  ".into(), [2, 514]));
    assert_eq!(io(unit, Io::RD, 0, ".."), (2, "CD".into(), [4, 518]));
    assert_eq!(
        (io(unit, Io::RD, 0, "").0, io(unit, Io::RD | Io::RBA, 518, "....").1),
        (1, "CDE ".into())
    );
    assert_eq!([Io::RD, Io::WR].map(|how| io(unit, how | Io::RBA, 5000, "X").0), [24, 23]);
    assert_eq!(io(unit, Io::WEOF | Io::RBA, 518, "").0, 0);
    file.close_as("TWO", Close::RENAME, None)?;
    assert_eq!(text("TWO")?, ["AB"]);

    let fixed = File::with_options("&&TEMP", NEW, &Attributes::new(Format::F, 2))?;
    assert_eq!(
        [Io::empty(), Io::USERL].map(|how| io(fixed.unit(), Io::WR | how, 0, "ABCD").0),
        [2, 0]
    );
    assert_eq!(io(fixed.unit(), Io::RD | Io::RBA, 514, "..").1, "CD");
    let undefined = File::with_options("&&TEMP", NEW, &Attributes::new(Format::U, 0))?;
    assert_eq!(io(undefined.unit(), Io::WR, 0, "A").0, 45);
    Ok(())
}

fn closing() -> Outcome {
    let mut file = File::with_options("TWO", OLD | Open::POSEND, &Attributes::TEXT)?;
    let close =
        |file: &File, how: Close| issued(Call::new(Operation::CLOSE, how.bits(), file.unit()));
    file.write_line("KEPT")?;
    assert_eq!(close(&file, Close::TCLOSE), 0);
    file.write_line("DROPPED")?;
    let mut end = EndOfFile::new_zeroed();
    let call = Call::new(Operation::CLOSE, Close::GETEFP.bits(), file.unit());
    assert_eq!((issued(call.filling(Argument::EOFPT, &mut end)), end.displacement.get()), (0, 21));
    assert_eq!([Close::TCLOSE | Close::DEL, Close::RENAME].map(|how| close(&file, how)), [11, 19]);
    drop(file);
    assert_eq!(text("TWO")?, ["AB", "KEPT"]);
    assert_eq!(code(files::rename("TWO", "ONE")), 32);
    files::rename_over("TWO", "ONE")?;
    let (large, tag) = (Attributes { space: 20.into(), ..Attributes::TEXT }, Tag::of("NEW TAG"));
    File::with_options("TWO", NEW, &large)?.close()?;
    assert_eq!(files::describe("TWO")?.attributes.space, 20);
    File::hold("TWO")?
        .close_with(Close::RLSE | Close::CTAG, |call| call.with(Argument::TAG, &tag))?;
    assert_eq!(files::describe("TWO").map(|it| (it.attributes.space.get(), it.tag))?, (2, tag));
    File::with_options("ONE", OLD, &large)?.close_with(Close::RESET, |call| call)?;
    assert_eq!(text("ONE")?, [""; 0]);
    files::purge("TWO")
}

/// The job has `/FILE MACLIB PDS(NO.*,*.MAC)`, and one line after its `/LOAD`.
fn units() -> Outcome {
    let file = File::create("LIB.MAC", &Attributes::TEXT)?;
    let define = |how: Misc, name: &Text<22>| {
        issued(Call::new(Operation::MISC, how.bits(), file.unit()).with(Argument::NAME, name))
    };
    let three = Text::pad(Ebcdic::slice(&[0, 0, 0, 3])).expect("four bytes");
    assert_eq!((define(Misc::SETLUX, &three), define(Misc::SETDDN, &Text::of("OUT"))), (0, 0));
    assert_eq!([3, 4].map(|unit| io(Unit(unit), Io::WR | Io::LU, 0, "BY UNIT").0), [0, 35]);
    let mut by_ddname = File::with_options("OUT", OLD | Open::DDNAME, &Attributes::TEXT)?;
    by_ddname.write_line("BY DDNAME")?;
    file.close()?;
    assert_eq!(File::member("MACLIB", "LIB")?.read_line()?.as_deref(), Some("BY UNIT"));
    assert_eq!(
        [("MACLIB", "NONE"), ("OTHER", "LIB")].map(|(dd, name)| code(File::member(dd, name))),
        [30, 31]
    );
    assert_eq!((io(Unit::INPUT, Io::RD, 0, "short").0, io(Unit::INPUT, Io::WR, 0, "").0), (48, 43));
    assert_eq!(File::input().read_line()?.as_deref(), Some("DATA"));
    assert_eq!(File::logical(9)?.read_line()?.as_deref(), Some("typed"));
    for unit in [6, 7, 10] {
        File::logical(unit)?.write_line(&format!("ON UNIT {unit}"))?;
    }
    Ok(())
}

fn bad_requests() {
    assert_eq!([0, 99].map(|op| issued(Call::new(Operation(op), 0, Unit::NONE))), [10, 10]);
    assert_eq!(issued(Call::new(Operation::OPEN, OLD.bits(), Unit::NONE)), 19);
    assert_eq!(issued(Call::new(Operation::CLOSE, 0, Unit(30))), 35);
    let mut message = [Ebcdic(0); 20];
    let arg = mfio::transfer_into(0, &mut message);
    assert_eq!(
        issued(
            Call::new(Operation::MSG, 0, Unit::NONE)
                .about(FileError::NOT_FOUND)
                .with(Argument::ARG, &arg)
        ),
        0
    );
    assert_eq!(Text(message), Text::of("FILE NOT FOUND"));
}

fn by_privilege(privileged: bool) -> Outcome {
    let refusal = if privileged { 0 } else { 43 };
    let (name, one) = (Text::<64>::of("ONE"), files::describe("ONE")?);
    let with_name =
        |op: Operation, how: u32| Call::new(op, how, Unit::NONE).with(Argument::XNAME, &name);
    let mut short = ShortUsage::new_zeroed();
    short.owner.as_mut_bytes()[1..].copy_from_slice(&one.extents.list[0].as_bytes()[..3]);
    let extract = with_name(Operation::EXTRACT, Open::DIRLOC.bits());
    assert_eq!(issued(extract.filling(Argument::UINFO, &mut short)), refusal);
    assert_eq!(short == one.usage.into(), privileged);
    let backed_up =
        File::hold("ONE")?.close_with(Close::SETBFG, |call| call.with(Argument::BUPNUM, &7u8));
    assert_eq!(
        (code(backed_up), files::describe("ONE")?.backup),
        (refusal, 7 * u8::from(privileged))
    );
    assert_eq!(code(File::with_options("ONE", OLD | Open::NODATE, &Attributes::TEXT)), refusal);
    let mut ucr = Ucr::new_zeroed();
    assert_eq!(issued(with_name(Operation::USERCTL, 0).filling(Argument::UCTL, &mut ucr)), 0);
    assert_eq!(
        issued(with_name(Operation::USERCTL, UserCtl::SETUCR.bits()).with(Argument::UCTL, &ucr)),
        refusal
    );
    assert_eq!(issued(with_name(Operation::REPAIR, Repair::MAPS.bits())), 43);
    let mut blocks = IndexBlocks::new_zeroed();
    assert_eq!(
        issued(
            with_name(Operation::LIBR, Libr::empty().bits()).filling(Argument::LIBR, &mut blocks)
        ),
        0
    );
    files::index::each_block(blocks.first.get()..=blocks.first.get(), |_, block| {
        assert_eq!(block.is_ok(), privileged)
    });

    let history = Usage { creator: "SOMEONE".parse().expect("a userid"), ..one.usage };
    let old = Text::<64>::of("RESTORED");
    let call = Call::new(Operation::OPEN, (NEW | Open::SETUI).bits(), Unit::NONE)
        .with(Argument::XNAME, &old);
    let opened = call.with(Argument::HINFO, &history).issue();
    assert_eq!(opened.is_ok(), privileged);
    if let Ok(request) = opened {
        assert_eq!(issued(Call::new(Operation::CLOSE, 0, request.unit)), 0);
        assert_eq!(files::describe("RESTORED")?.usage, history);
    }
    Ok(())
}
