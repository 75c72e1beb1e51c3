//! Tapes: AWS, HET, protected, short and absent.

use super::{Trial, compare};
use crate::support::program::{Ccw, SLI, chain};
use crate::support::{aws, utility};

/// Request Track-In-Error, which a real 3420 takes and Hercules does not, and commands of later
/// drives, which both refuse, but Hercules with incorrect length.
const EXCEPTED: [u8; 11] = [0x1B, 0x0B, 0x4B, 0x4F, 0x77, 0x9F, 0xAF, 0xB7, 0xC7, 0xDB, 0xE3];

#[test]
fn tapes() {
    compare(|trial| {
        let lengths = [80, 80, 0, 18, 6000, 3000, 0, 500, 0, 0];
        let blocks = lengths.map(|length| trial.bytes(20).repeat(300)[..length].to_vec());
        let image = aws(&blocks);
        for name in ["scratch.aws", "ring.aws", "noring.aws", "short.aws"] {
            trial.file(name, &image);
        }
        trial.file("blank.aws", &[]);
        utility(trial.folder, "hetupd -z ring.aws zlib.het");
        utility(trial.folder, "hetupd -b ring.aws bzip2.het");
        utility(trial.folder, "hetupd -d -c 4096 ring.aws chunks.het");
        let drives =
            ["ring.aws", "noring.aws ro", "short.aws maxsize=20000 eotmargin=9000", "blank.aws"];
        let read_only = ["zlib.het ro", "bzip2.het ro", "chunks.het ro", "*"];
        for (device, drive) in (0x180..).zip(drives.into_iter().chain(read_only)) {
            trial.configure(&format!("{device:04X} 3420 {drive}"));
            // Until its first unit check, Hercules's sense does not show that a drive is empty.
            trial.run(device, vec![Ccw::control(0x07)]);
            for _ in 0..150 {
                let ccws: Vec<Ccw> = match drive.contains(".het") {
                    true => reading(trial, !drive.contains("chunks")),
                    false => (0..trial.rng.u8(1..=3)).flat_map(|_| command(trial)).collect(),
                };
                trial.run(device, chain(ccws));
            }
            trial.run(device, vec![Ccw::control(0x0F)]);
            trial.run(device, vec![Ccw::input(0x02, 80)]);
        }
        trial.configure("0280 3420 scratch.aws");
        trial.sweep(0x280, &[Ccw::control(0x07)], &[&EXCEPTED[..], &[0x0F]].concat());
        trial.sweep(0x187, &[], &EXCEPTED);
    });
}

fn command(trial: &mut Trial<'_>) -> Vec<Ccw> {
    let length = trial.pick(&[18, 80, 500, 3000]);
    let length = trial.about(length);
    let (ccw, limit) = match trial.rng.u8(..20) {
        0..=5 => (Ccw::input(0x02, length), 18),
        6..=8 => (Ccw::input(0x0C, length), 18),
        9..=11 => (Ccw::out(0x01, &trial.bytes(length.max(18))), usize::MAX),
        _ => (
            Ccw::out(
                trial.pick(&[0x03, 0x07, 0x17, 0x1F, 0x27, 0x27, 0x2F, 0x37, 0x37, 0x3F, 0xC3]),
                &[0],
            ),
            0,
        ),
    };
    let ccw = trial.vary(ccw);
    trial.split(ccw, 1, limit)
}

/// Hercules loses its place on a HET tape at either end, and when it goes back over a block that
/// is in several chunks. This stays clear of those.
fn reading(trial: &mut Trial<'_>, may_go_back: bool) -> Vec<Ccw> {
    let mut ccws = vec![Ccw::control(0x07)];
    ccws.extend((0..trial.rng.u8(..3)).map(|_| Ccw::control(0x3F)));
    for _ in 0..trial.rng.u8(1..=3) {
        let read = Ccw::input(0x02, trial.about(6000)).with(SLI);
        ccws.push(if trial.one_in(3) { Ccw::control(0x37) } else { read });
    }
    if may_go_back {
        ccws.push(Ccw::input(0x0C, trial.about(6000)));
    }
    ccws
}
