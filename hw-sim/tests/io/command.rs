//! The `hw-sim` command and its controls.

use std::io::Write;
use std::process::{Command, Stdio};

use crate::support::rig::folder_with;
use crate::support::{aws, deck};

const MACHINE: &str = "0009 3215-C / noprompt\n000C 3505 deck ebcdic\n0180 3420 *\n";

/// Reads a line from the console, writes it back and halts.
const ECHO: &str = " MVC 72(4),=A(CCWS)
 SIO 9
POLL TIO 9
 BC 2,POLL
 LPSW HALT
 DS 0D
HALT DC X'000A000000000000'
CCWS CCW 10,LINE,X'60',5
 CCW 9,LINE,X'20',5
LINE DC CL5' '";

/// Waits, and halts at an address that tells what ended the wait.
const WAIT: &str = " MVC 0(8),=X'000A000000000001'
 MVC 88(8),=X'000A000000000002'
 MVC 120(8),=X'000A000000000003'
 LCTL 0,0,=F'64'
 LPSW WAIT
 DS 0D
WAIT DC X'FF02000000000000'";

const COUNT: &str = "LOOP LA 1,1(,1)\n B LOOP";

/// The exit code, standard output and standard error.
fn hw_sim(machine: &str, source: &str, arguments: &str, typed: &str) -> (i32, String, String) {
    let cards = deck(source);
    let folder = folder_with(&[
        ("m.cnf", machine.as_bytes()),
        ("deck", &cards.concat()),
        ("a tape", &aws(&cards)),
    ]);
    let mut command = Command::new(env!("CARGO_BIN_EXE_hw-sim"));
    command.arg("m.cnf").args(arguments.split_whitespace()).current_dir(folder.path());
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // The command may have ended without reading.
    let _ = child.stdin.take().unwrap().write_all(typed.as_bytes());
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

fn printed(source: &str, arguments: &str, typed: &str) -> String {
    let (code, output, errors) = hw_sim(MACHINE, source, arguments, typed);
    assert_eq!((code, errors.as_str()), (0, ""));
    output
}

#[test]
fn the_console_is_standard_input_and_output() {
    assert_eq!(printed(ECHO, "--ipl 00c", "Hello\r\n"), "Hello\nPSW=000A0000 00000000\n");
    assert_eq!(
        printed(ECHO, "", "!mount 180 \"a tape\"\n!ipl 180\n!!Bang"),
        "!Bang\nPSW=000A0000 00000000\n"
    );
}

#[test]
fn the_keys_interrupt() {
    for (index, key) in ["!restart", "!external", "!attention"].into_iter().enumerate() {
        assert_eq!(printed(WAIT, "--ipl c", key), format!("PSW=000A0000 0000000{}\n", index + 1));
    }
}

#[test]
fn steps_are_disassembled() {
    let output = printed(COUNT, "--ipl c --stopped", "!step 3\n!registers\n");
    let steps = ["000400  41101001      LA    1,1(,1)", "000404  47F00400      B     1024"];
    assert_eq!(output.lines().take(3).collect::<Vec<_>>(), [steps[0], steps[1], steps[0]]);
    assert!(output.contains("GR01=00000002") && output.contains("CR00=000000E0"), "{output}");
    let traced = printed(COUNT, "--ipl c --stopped", "!trace on\n!break 404\n!start\n");
    assert_eq!(traced, format!("{}\nBreakpoint at 000404\n", steps[0]));
}

#[test]
fn a_breakpoint_stops_each_time_and_storage_can_be_changed() {
    let typed = "!break 404\n!start\n!alter 403 10\n!start\n!status\n!storage 184 4\n!alter 500 C1C2\n!virtual 500 2\n!clear\n!storage 500 2";
    let output = printed(COUNT, "--ipl c --stopped", typed);
    let lines: Vec<Vec<&str>> =
        output.lines().map(|line| line.split_whitespace().collect()).collect();
    assert_eq!(lines[..2], [["Breakpoint", "at", "000404"]; 2]);
    assert_eq!(
        lines[2..],
        [["000184", "00000011", "...."], ["000500", "C1C2", "AB"], ["000500", "0000", ".."]]
    );
}

#[test]
fn a_running_cpu_stops_and_a_halted_one_stays() {
    assert!(printed(COUNT, "--ipl c", "!pause 0.01\n!stop\n!psw").contains("00040"));
    assert_eq!(printed(COUNT, "--ipl c", "!quit\n!psw"), "");
    assert_eq!(
        printed(WAIT, "--ipl c --stay", "!restart\n!psw"),
        "PSW=000A0000 00000001\n".repeat(2)
    );
}

#[test]
fn mistakes_are_named() {
    let (code, output, errors) = hw_sim(
        MACHINE,
        COUNT,
        "",
        "!wobble\n!storage xyz\n!mount 999 x\n!ipl\n!storage 300000\n!help",
    );
    for cause in ["\"wobble\"", "\"xyz\"", "no device", "usage: !ipl CUU", "do not fit"] {
        assert!(errors.contains(cause), "{errors}");
    }
    assert!(code == 0 && output.contains("!break [ADDRESS]"));
    let failures = [
        ("BOGUS 1", "", "m.cnf:1: unknown statement"),
        (MACHINE, "--ipl 180", "IPL from"),
        (MACHINE, "--ipl c", "loop of program interruptions"),
    ];
    for (machine, arguments, cause) in failures {
        let (code, _, errors) = hw_sim(machine, " DC H'0'", arguments, "");
        assert!(code == 1 && errors.lines().count() == 1 && errors.contains(cause), "{errors}");
    }
    let (code, _, errors) = hw_sim(&format!("PANRATE SLOW\n{MACHINE}"), ECHO, "--ipl c", "x\n");
    assert!(code == 0 && errors.starts_with("hw-sim: warning: m.cnf:1: PANRATE"), "{errors}");
}
