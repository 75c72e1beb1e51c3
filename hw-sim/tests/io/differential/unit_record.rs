//! Readers, punches, printers, and terminals with nobody at them.

use super::{Trial, compare};
use crate::support::program::{Ccw, chain};

#[test]
fn readers() {
    compare(|trial| {
        let mut text = Vec::new();
        for _ in 0..60 {
            let length = trial.rng.usize(..60);
            text.extend(
                (0..length)
                    .map(|column| if column == 9 { b'\t' } else { trial.rng.u8(b' '..=b'~') }),
            );
            text.extend(trial.pick(&[&b"\n"[..], b"\r\n"]));
        }
        text.extend(b"NO LINE END");
        let cards = trial.bytes(80 * 50);
        trial.file("text", &text);
        trial.file("long", &[b"X".repeat(100), b"\nY\n\x1A".to_vec()].concat());
        trial.file("cards", &cards);
        trial.file("ragged", &cards[..990]);
        trial.file("many", &cards.repeat(4));
        let readers = [
            "3505 text",
            "1442 text ascii eof",
            "2501 cards",
            "3505 cards ebcdic eof",
            "3505 ragged ebcdic autopad",
            "3505 long text ascii trunc multifile eof",
            "3505 long text trunc eof",
        ];
        for (device, reader) in (0x00A..).zip(readers) {
            trial.configure(&format!("{device:04X} {reader}"));
            for _ in 0..70 {
                let (code, count) =
                    (trial.pick(&[0x02, 0x02, 0x02, 0x42, 0xC2, 0x23]), trial.about(80));
                let ccw = trial.vary(Ccw::input(code, count));
                let ccws = trial.split(ccw, 1, if code == 0x23 { 0 } else { 80 });
                trial.run(device, ccws);
            }
        }
        trial.configure("0020 3505 many ebcdic");
        trial.sweep(0x020, &[], &[]);
        trial.sweep(0x00A, &[], &[]);
    });
}

#[test]
fn punches() {
    compare(|trial| {
        for (device, options) in (0x00A..).zip(["", "ascii", "ascii crlf"]) {
            trial.configure(&format!("{device:04X} 3525 punch{device} {options}"));
            trial.sweep(device, &[], &[]);
            for _ in 0..100 {
                let count = trial.about(80);
                let ccw = Ccw::out(trial.pick(&[0x01, 0x41, 0x81]), &line(trial, count));
                let ccw = trial.vary(ccw);
                let ccws = trial.split(ccw, 1, 80);
                trial.run(device, ccws);
            }
        }
    });
}

fn line(trial: &mut Trial<'_>, length: usize) -> Vec<u8> {
    let filled = trial.rng.usize(..=length);
    let mut line = trial.bytes(filled);
    line.resize(length, 0x40);
    line
}

#[test]
fn printers() {
    const LOAD_FORMS_CONTROL_BUFFER: u8 = 0x63;
    compare(|trial| {
        let code_page = trial.pick(&["default", "819/037", "819/1047"]);
        trial.configure(&format!("CODEPAGE {code_page}"));
        let options =
            ["", "crlf", "optbrowse", "rawcc", "lpp=50", "fcb=1:1,10:2,30:2,60:12 nofcbcheck"];
        for (device, options) in (0x00A..).zip(options) {
            trial.configure(&format!("{device:04X} 1403 printer{device} {options}"));
            for _ in 0..300 {
                let mut ccws = Vec::new();
                for _ in 0..trial.rng.u8(1..=4) {
                    let skip = trial.rng.u8(17..=28);
                    let motion = trial.pick(&[0, 1, 1, 1, 2, 3, 3, 3, 17, skip]) << 3;
                    if trial.one_in(3) {
                        ccws.push(Ccw::out(motion | 3, &[0]));
                    } else {
                        let count = trial.about(132);
                        let ccw = Ccw::out(motion | 1, &line(trial, count));
                        ccws.extend(trial.split(ccw, 1, if options == "rawcc" { 0 } else { 132 }));
                    }
                }
                trial.run(device, chain(ccws));
            }
        }
        // A real 1403 has a carriage tape and no buffer to load.
        trial.sweep(0x00A, &[], &[LOAD_FORMS_CONTROL_BUFFER]);
        trial.sweep(0x00A, &[Ccw::control(0xEB)], &[LOAD_FORMS_CONTROL_BUFFER]);
    });
}

#[test]
fn consoles_and_idle_terminals() {
    const READ: u8 = 0x0A;
    compare(|trial| {
        for (device, kind) in
            (0x009..).zip(["3215-C / noprompt", "1052-C % noprompt", "3215", "1052", "3270"])
        {
            trial.configure(&format!("{device:04X} {kind}"));
            trial.sweep(device, &[], if kind.contains("-C") { &[READ] } else { &[] });
        }
    });
}
