//! FBA and CKD disks, and faults in the CCWs themselves.

use super::{Trial, compare};
use crate::support::program::{CC, CD, Ccw, IDA, SLI, chain, count_field, find, locate};
use crate::support::utility;

const BLOCKS: u32 = 64;

#[test]
fn faulty_ccws() {
    compare(|trial| {
        let volume = trial.bytes(512 * BLOCKS as usize);
        trial.file("fba", &volume);
        trial.configure("0160 3370 fba");
        let (nothing, identify) = (Ccw::control(0x03), Ccw::input(0xE4, 7));
        let beyond = 0xF0_0000;
        let faults = [
            vec![Ccw::input(0x00, 1)],
            vec![Ccw::input(0xE4, 0)],
            vec![identify.clone().with(0x01)],
            vec![identify.clone().with(0x02)],
            vec![identify.clone().at(beyond)],
            vec![Ccw::out(0x63, &[0; 16]).at(beyond)],
            vec![Ccw::tic(1), Ccw::tic(1), nothing.clone()],
            vec![Ccw::tic(0).at(beyond)],
            vec![Ccw::tic(0).at(0x404)],
            vec![identify.clone().with(IDA).at(0x402)],
            vec![identify.clone().with(IDA).at(beyond)],
            vec![Ccw::tic(2), Ccw::input(0x00, 1), identify.clone()],
            vec![Ccw::input(0xE4, 8).with(CC), nothing.clone()],
            vec![Ccw::input(0xE4, 8).with(CD | SLI), nothing.clone()],
            vec![Ccw::input(0x03, 9).with(CC), identify.clone()],
        ];
        for fault in faults {
            trial.run(0x160, fault.clone());
            trial.run(0x160, [vec![nothing.clone().with(CC)], fault].concat());
        }
        trial.run_with_key(0x160, 3, vec![identify]);
        trial.run_with_key(
            0x160,
            3,
            chain(locate(BLOCKS, 1, 2, 1).into_iter().chain([Ccw::out(0x41, &[7; 512])])),
        );
        trial.run(0x161, vec![nothing]);
    });
}

#[test]
fn fixed_block() {
    compare(|trial| {
        for (device, statement) in [(0x160, "3370 fba160"), (0x161, "3310 fba161 8 64")] {
            let volume =
                trial.bytes(512 * (BLOCKS as usize + if device == 0x161 { 20 } else { 0 }));
            trial.file(&format!("fba{device:X}"), &volume);
            trial.configure(&format!("{device:04X} {statement}"));
            trial.sweep(device, &[], &[]);
            for _ in 0..400 {
                let program = fixed_block_program(trial);
                trial.run(device, program);
            }
        }
    });
}

fn fixed_block_program(trial: &mut Trial<'_>) -> Vec<Ccw> {
    let mut ccws = Vec::new();
    for index in 0..trial.rng.u8(1..=2) {
        let (writes, count) = (trial.rng.bool(), trial.rng.u16(1..=6));
        let operation =
            if trial.one_in(8) { trial.rng.u8(..0x28) } else { [6, 1][usize::from(writes)] };
        let [mut extent, mut place] = locate(BLOCKS, operation, trial.rng.u32(..BLOCKS), count);
        if trial.one_in(4) {
            extent.data[trial.pick(&[0, 7, 11, 15])] =
                trial.pick(&[0, 1, 4, 8, 0x40, 0x44, 0x80, 0xC0]);
        }
        if trial.one_in(8) {
            place.data[trial.pick(&[1, 3, 4])] = trial.pick(&[0, 6, 12]);
        }
        if trial.one_in(20) {
            place.data.resize(trial.pick(&[7, 9]), 0);
        }
        if index == 0 && trial.one_in(10) {
            let count = trial.about(512);
            ccws.push(Ccw::input(0x02, count).with(SLI));
        } else if (index == 0) != trial.one_in(15) {
            ccws.push(extent);
        }
        ccws.push(place);
        let length = trial.about(512 * usize::from(count));
        let transfer =
            if writes { Ccw::out(0x41, &trial.bytes(length)) } else { Ccw::input(0x42, length) };
        let (transfer, unit) = (trial.vary(transfer), trial.pick(&[512, 512, 512, 256]));
        ccws.extend(trial.split(transfer, unit, 512 * usize::from(count)));
    }
    chain(ccws)
}

/// Commands of later control units, for caches, paths and the extended architecture.
const LATER_COMMANDS: [u8; 18] = [
    0x27, 0x34, 0x3E, 0x47, 0x54, 0x5B, 0x63, 0x64, 0x85, 0x87, 0x8D, 0x9D, 0xA5, 0xA6, 0xAF, 0xDE,
    0xF3, 0xFA,
];
/// The key and data lengths of the records that a track is formatted with.
const SHAPES: [(u8, u16); 6] = [(0, 80), (4, 24), (8, 256), (44, 96), (0, 0), (0, 1700)];

#[test]
fn count_key_data() {
    compare(|trial| {
        let drives =
            [(0x130, "2311", 10), (0x131, "2314", 20), (0x152, "3330", 19), (0x153, "3340", 12)];
        let later = [(0x154, "3350", 30), (0x15D, "3375", 12), (0x15E, "3380", 15)];
        for (device, model, heads) in drives.into_iter().chain(later) {
            utility(trial.folder, &format!("dasdinit ckd{model} {model} V{model} 2"));
            trial.configure(&format!("{device:04X} {model} ckd{model}"));
            let [seek, ..] = find(0, 0, 0);
            trial.sweep(device, &[seek], &LATER_COMMANDS);
            overflow_records(trial, device, heads);
            for _ in 0..500 {
                let program = count_key_data_program(trial, heads);
                trial.run(device, program);
            }
        }
    });
}

/// A record of three segments, and one that runs off its cylinder.
///
/// They have no keys, and random programs write none: Hercules mixes an overflow record's keys
/// into its data, and lets Read Multiple show the image's own overflow flag.
fn overflow_records(trial: &mut Trial<'_>, device: u16, heads: u8) {
    for (head, code) in [(1, 0x01), (2, 0x01), (3, 0x1D), (heads - 1, 0x01)] {
        let record = [count_field(0, head, 1, 0, 100), trial.bytes(100)];
        trial.run(
            device,
            chain(find(0, head, 0).into_iter().chain([Ccw::out(code, &record.concat())])),
        );
    }
    for (head, mask) in [(1, 0x00), (1, 0x18), (2, 0x00), (heads - 1, 0x00)] {
        let update = Ccw::out(0x05, &trial.bytes(300));
        for last in [Ccw::input(0x06, 300), Ccw::input(0x0E, 250), update, Ccw::input(0x86, 400)] {
            let [seek, search, again] = find(0, head, 1);
            trial.run(device, chain([seek, Ccw::out(0x1F, &[mask]), search, again, last]));
        }
    }
}

fn count_key_data_program(trial: &mut Trial<'_>, heads: u8) -> Vec<Ccw> {
    let beyond = trial.one_in(30);
    let (cylinder, head) = (1, if beyond { heads } else { heads - trial.rng.u8(1..=3) });
    let record = trial.pick(&[0, 0, 0, 1, 1, 2, 3]);
    let [seek, search, again] = find(cylinder, head, record);
    let mut ccws = vec![seek.clone()];
    if trial.one_in(2) {
        ccws.push(Ccw::out(
            0x1F,
            &[trial.pick(&[0xC0, 0xC0, 0xC0, 0x00, 0x40, 0x80, 0x08, 0x10, 0x18, 0x20])],
        ));
    }
    let multitrack = trial.pick(&[0, 0, 0x80]);
    let mut next = record + 1;
    match trial.rng.u8(..12) {
        0 => {}
        1 => ccws.push(Ccw { command: trial.pick(&[0x07, 0x0B, 0x1B]), ..seek }),
        2 => {
            let home = [
                Ccw::out(0x39, &[0, cylinder, 0, head]),
                Ccw::out(0x19, &[0, 0, cylinder, 0, head]),
            ];
            ccws.extend(if trial.rng.bool() {
                vec![home[0].clone(), again]
            } else {
                vec![home[1].clone()]
            });
            ccws.push(Ccw::out(
                0x15,
                &[count_field(cylinder, head, 0, 0, 8), trial.bytes(8)].concat(),
            ));
            next = 1;
        }
        3 | 4 => {
            let key = vec![record; trial.pick(&[4, 8, 44])];
            ccws.extend([
                Ccw::out(trial.pick(&[0x29, 0x49, 0x69]) | multitrack, &key).with(SLI),
                again,
            ]);
        }
        _ => ccws.extend([
            Ccw { command: trial.pick(&[0x31, 0x31, 0x31, 0x51, 0x71]) | multitrack, ..search },
            again,
        ]),
    }
    let formats = trial.one_in(3);
    for _ in 0..trial.rng.u8(1..=4) {
        let (key, data) = trial.pick(&SHAPES);
        let fields = [vec![next; key.into()], trial.bytes(data.into())].concat();
        let mut whole = [count_field(cylinder, head, next, key, data), fields].concat();
        whole.truncate(trial.about(whole.len()).max(8));
        next += 1;
        let length = trial.about(data.into());
        let (ccw, limit) = match trial.rng.u8(..8) {
            _ if formats => {
                (Ccw::out(trial.pick(&[0x1D, 0x1D, 0x1D, 0x1D, 0x1D, 0x1D, 0x11]), &whole), 8)
            }
            0 | 1 => (Ccw::out(trial.pick(&[0x05, 0x0D]), &trial.bytes(length)), 0),
            2 => (Ccw::input(trial.pick(&[0x12, 0x16, 0x1A]) | multitrack, length), 5),
            _ => (Ccw::input(trial.pick(&[0x06, 0x0E, 0x1E]) | multitrack, length), 0),
        };
        let ccw = trial.vary(ccw).with(if trial.one_in(4) { 0 } else { SLI });
        ccws.extend(trial.split(ccw, 1, limit));
    }
    if trial.one_in(10) {
        ccws.push(Ccw::input(0x5E, 3000).with(SLI));
    }
    chain(ccws)
}
