//! Tapes: AWS, HET, protected, short, damaged and absent.

use super::{Trial, compare};
use crate::support::program::{Ccw, chain};
use crate::support::{aws, utility};

/// Hercules takes these diagnostic and automount commands, which this machine lacks.
const DIAGNOSTICS: [u8; 0] = [];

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
        trial.file("torn.aws", &image[..image.len() - 100]);
        utility(trial.folder, "hetupd -z ring.aws zlib.het");
        utility(trial.folder, "hetupd -b ring.aws bzip2.het");
        utility(trial.folder, "hetupd -d -c 4096 ring.aws chunks.het");
        let drives =
            ["ring.aws", "noring.aws ro", "short.aws maxsize=20000 eotmargin=9000", "blank.aws"];
        let read_only =
            ["torn.aws ro", "zlib.het ro", "bzip2.het ro", "chunks.het ro", "*", "* deonirq=1"];
        for (device, drive) in (0x180..).zip(drives.into_iter().chain(read_only)) {
            trial.configure(&format!("{device:04X} 3420 {drive}"));
            for _ in 0..150 {
                let ccws: Vec<Ccw> =
                    (0..trial.rng.u8(1..=3)).flat_map(|_| command(trial)).collect();
                trial.run(device, chain(ccws));
            }
            trial.run(device, vec![Ccw::control(0x0F)]);
            trial.run(device, vec![Ccw::input(0x02, 80)]);
        }
        trial.configure("0280 3420 scratch.aws");
        trial.sweep(0x280, &[Ccw::control(0x07)], &[&DIAGNOSTICS[..], &[0x0F]].concat());
        trial.sweep(0x188, &[], &DIAGNOSTICS);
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
