//! `/FILE n TAPE`, mounting, and other systems' tapes.

use music_abi::file::AccessControl;
use std::fs;
use std::process::Command;
use system_tests::tape::{self, Blocks, ebcdic};
use system_tests::{Machine, Plan, Reply, System, Terminal, installed, on_both_machines};

const MARK: Vec<u8> = Vec::new();

/// A file as CMS's TAPE DUMP has it, in the earlier form (800) or the later (4096).
fn dumped(name: &str, format: char, records: &[&str], size: usize) -> Blocks {
    let longest: usize =
        if format == 'F' { 80 } else { records.iter().map(|record| record.len()).max().unwrap() };
    let packed = |record: &&str| match format {
        'F' => ebcdic(record, 80),
        _ => [&(record.len() as u16).to_be_bytes()[..], &ebcdic(record, 0)].concat(),
    };
    let mut data: Vec<u8> = records.iter().flat_map(packed).collect();
    data.resize(data.len().next_multiple_of(size), 0);
    let block =
        |letter: char, data: &[u8]| [&[2], &ebcdic(&format!("CMS{letter}"), 0)[..], data].concat();
    let mut status: Vec<u8> = vec![if size == 800 { 0xEE } else { 0 }; 64];
    status[10] = ebcdic(&format.to_string(), 1)[0];
    status[12..16].copy_from_slice(&(longest as u32).to_be_bytes());
    match size {
        800 => status[6..8].copy_from_slice(&(records.len() as u16).to_be_bytes()),
        _ => status[32..36].copy_from_slice(&(records.len() as u32).to_be_bytes()),
    }
    status.extend(ebcdic(&format!("{name:16}A1"), if size == 800 { 736 } else { 18 }));
    data.chunks(size)
        .map(|data| block(if size == 800 { ' ' } else { format }, data))
        .chain([block('N', &status)])
        .collect()
}

fn cards(lines: &[&str]) -> Vec<u8> {
    lines.iter().flat_map(|line| ebcdic(line, 80)).collect()
}

fn from_tape(system: &System, volume: &str, program: &str, statements: &str) -> Reply {
    system.batch(&format!("/FILE 1 TAPE VOL({volume}) RECFM(U) SHR\n/INC {program}\n{statements}"))
}

on_both_machines! {
    fn labelled_files_are_blocked_and_hetmap_reads_them(machine: Machine) {
        let system: System = Plan::new().program("unitcopy").ipl(machine);
        let lines: String = (1..=7).map(|n| format!("\nline {n}")).collect();
        system.batch(&format!("/FILE 2 TAPE VOL(LAB001) SL DSN(FIRST) LRECL(80) BLK(400)\n/LOAD UNITCOPY\n5 2{lines}")).has("RC=0.");
        system.batch("/FILE 2 TAPE VOL(LAB001) SL FILE(2) DSN(SECOND) RECFM(V) LRECL(84) BLK(200)\n/LOAD UNITCOPY\n5 2\nab\nc").has("RC=0.");
        let blocks: Blocks = tape::read(system.site(), "LAB001");
        assert_eq!(blocks.iter().map(Vec::len).collect::<Vec<_>>(), [80, 80, 80, 0, 400, 160, 0, 80, 80, 0, 80, 80, 0, 15, 0, 80, 80, 0, 0]);
        assert_eq!(blocks[13], [0, 15, 0, 0, 0, 6, 0, 0, 0x81, 0x82, 0, 5, 0, 0, 0x83]);
        let read = |options: &str| system.batch(&format!("/FILE 1 TAPE VOL(LAB001) SHR SL {options}\n/LOAD UNITCOPY\n1 6"));
        assert_eq!(read("FILE(2)").lines(), ["ab", "c", "RC=0."]);
        assert_eq!(read("DSN(FIRST)").has("line 7").lines().len(), 8);
        read("DSN(OTHER)").has("LABEL").lacks("line");
        if installed("hetmap") {
            let map = Command::new("hetmap").arg("-d").arg(tape::path(system.site(), "LAB001")).output().unwrap();
            let map: String = String::from_utf8(map.stdout).unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
            for fact in ["vol=LAB001", "dsn=FIRST", "blocks=2", "recfm=FB lrecl=80 blksize=400", "dsn=SECOND", "recfm=VB lrecl=84"] {
                assert!(map.contains(fact), "{fact}: {map}");
            }
        }
    }

    fn cmstape_retrieves_both_block_sizes(machine: Machine) {
        let system: System = Plan::new().ipl(machine);
        let lines: Vec<String> = (1..=300).map(|n| format!("record {n} {}", "+".repeat(n % 50)).trim_end().into()).collect();
        let lines: Vec<&str> = lines.iter().map(String::as_str).collect();
        let old: Blocks = [dumped("OLDF    DATA", 'F', &lines, 800), dumped("1OLDV   DATA", 'V', &lines, 800)].concat();
        let new: Blocks = [dumped("NEWF    DATA", 'F', &lines, 4096), dumped("NEWV    DATA", 'V', &lines, 4096)].concat();
        tape::write(system.site(), "CMS001", &[old, vec![MARK], new, vec![MARK; 2]].concat());
        from_tape(&system, "CMS001", "CMSTAPE", "SCANTP=T,TAPFIL=2").has("NEWF     DATA     A1 F    80      300").lacks("OLDF");
        from_tape(&system, "CMS001", "CMSTAPE", "TAPFIL=0").has("4 FILES RETRIEVED").has("RC=0.");
        from_tape(&system, "CMS001", "CMSTAPE", "TAPFIL=1,2,SELECT=T,FIXUP='X'\nNEWV     DATA\nLOST     DATA").has("NEWV.DATAX").has("LOST DATA IS NOT ON");
        let mut terminal: Terminal = system.administrator();
        for name in ["oldf.data", "$oldv.data", "newf.data", "newv.data", "newv.datax"] {
            assert_eq!(terminal.say(&format!("list {name}")).body(), lines);
        }
    }
}

#[test]
fn addpds_makes_a_file_of_each_member() {
    let system: System = Plan::new().ipl(Machine::HwSim);
    let first: Blocks = vec![
        cards(&["./ ADD NAME=ONE", "./ NUMBER NEW1=10", "first"]),
        cards(&["", "./ ADD LIST=ALL,NAME=TWO", "second", "./ ENDUP"]),
    ];
    let second: Vec<u8> = cards(&["./ ADD NAME=THREE", "third", "./ ADD NAME=FOUR", "fourth"]);
    let label = |text: &str| vec![cards(&[text]), MARK];
    let blocks = [
        label("VOL1PDS001"),
        first,
        vec![MARK],
        label("EOF1"),
        label("HDR1"),
        vec![second, MARK],
        label("EOF1"),
        vec![MARK],
    ];
    tape::write(system.site(), "PDS001", &blocks.concat());
    from_tape(&system, "PDS001", "ADDPDS", "FILE=1").has("SL=T").has("RC=8");
    from_tape(
        &system,
        "PDS001",
        "ADDPDS",
        "FILE=1,SL=.true.,PREFIX='M.',SUFFIX='.s'\nFILE=2,SELECT=T,PUBLIC=T\nfour\n-",
    )
    .has("3 FILES ADDED")
    .has("RC=0.");
    assert_eq!(
        system.administrator().say_all(&["list m.one.s", "list m.two.s"]).body(),
        ["first", "", "second"]
    );
    system
        .new_user("ABCD")
        .say_all(&["list m.four.s", "list m.three.s"])
        .has("fourth")
        .has("NOT FOUND");
}

#[test]
fn a_cut_or_wrong_tape_leaves_no_part_of_a_file() {
    let system: System = Plan::new().ipl(Machine::HwSim);
    let whole: Blocks =
        [dumped("WHOLE   DATA", 'V', &["a"], 800), dumped("CUT     DATA", 'F', &["b"; 30], 800)]
            .concat();
    tape::write(system.site(), "CUT", &whole[..4]);
    tape::write(system.site(), "MARKED", &[&whole[2..4], &[MARK]].concat());
    tape::write(system.site(), "GAP", &[&whole[3..], &[MARK]].concat());
    tape::write(system.site(), "CARDS", &[cards(&["./ ADD NAME=CUT", "half"])]);
    fs::write(tape::path(system.site(), "JUNK"), "This is no tape at all.").unwrap();
    from_tape(&system, "CUT", "CMSTAPE", "").has("WHOLE.DATA").has("CUT SHORT").has("RC=8");
    from_tape(&system, "MARKED", "CMSTAPE", "").has("IN THE MIDDLE");
    from_tape(&system, "GAP", "CMSTAPE", "").has("LESS DATA");
    from_tape(&system, "CARDS", "CMSTAPE", "").has("NOT FROM CMS");
    from_tape(&system, "CARDS", "ADDPDS", "FILE=1").has("CUT SHORT");
    from_tape(&system, "CUT", "ADDPDS", "FILE=1").has("NOT CARDS");
    from_tape(&system, "JUNK", "CMSTAPE", "").lacks("RC=0");
    from_tape(&system, "NONE", "CMSTAPE", "").has("there is no NONE.aws in the tapes folder");
    system.administrator().say("library *").lacks("CUT");
}

#[test]
fn a_user_has_only_the_tapes_of_his_own_folder() {
    let writer = |volume: &str| format!("/FILE 2 TAPE VOL({volume})\n/LOAD UNITCOPY\n5 2\nmine");
    let plan: Plan = Plan::new().program("unitcopy").file(
        "$TST:WRITE",
        AccessControl::PUBLIC,
        &writer("ARCH01"),
    );
    let system: System =
        plan.file("$TST:CLIMB", AccessControl::PUBLIC, &writer("../X")).ipl(Machine::HwSim);
    tape::write(system.site(), "ARCH01", &[cards(&["the site's"])]);
    let mut user: Terminal = system.new_user("ABCD");
    user.say("write").has("tapes/ABCD").failed();
    fs::create_dir(system.site().folder().join("tapes/abcd")).unwrap();
    user.say("write").succeeded();
    user.say("climb").failed();
    assert_eq!(tape::read(system.site(), "abcd/ARCH01"), [cards(&["mine"]), MARK, MARK]);
    assert_eq!(tape::read(system.site(), "ARCH01"), [cards(&["the site's"])]);
    assert!(!tape::path(system.site(), "X").exists());
}

#[test]
fn a_person_can_answer_a_mount_request() {
    let plan: Plan = Plan::new().program("unitcopy").file(
        "$TST:READ",
        AccessControl::PUBLIC,
        "/FILE 1 TAPE VOL(T1) SHR\n/LOAD UNITCOPY\n1 6",
    );
    let system: System = plan.make().unattended().ipl(Machine::HwSim);
    tape::write(system.site(), "ELSE", &[cards(&["found"]), MARK]);
    let mut terminal: Terminal = system.administrator();
    terminal.type_line("read");
    system.await_console("MOUNT 1 C80 VOL=T1 RING=OUT");
    system.operator("NOMOUNT 1 It is lent out");
    terminal.prompt().has("It is lent out").failed();
    terminal.type_line("read");
    system.await_console("MOUNT 2 C80");
    system.mount(0xC80, &[tape::path(system.site(), "ELSE").display().to_string()]);
    system.operator("MOUNTED 2");
    terminal.prompt().has("found").succeeded();
}
