//! Faults on request, and the locks on volumes.

use std::fs;
use std::time::Duration;

use hw_sim::{DeviceAddress, Error, Fate, Fault, Stop};

use crate::support::program::{Ccw, chain, locate};
use crate::support::rig::*;

const DISK: DeviceAddress = DeviceAddress(0x160);
const SECOND: Duration = Duration::from_secs(1);

fn rig(fault: Fault) -> Rig {
    let mut rig = Rig::new("160 3370 fba", &[("fba", &[0; 2048])]);
    rig.machine.inject(fault).unwrap();
    rig
}

fn write(byte: u8) -> Vec<Ccw> {
    chain(locate(4, 1, 0, 4).into_iter().chain([Ccw::out(0x41, &[byte; 2048])]))
}

/// The first byte of each block of the image.
fn blocks(rig: &Rig) -> Vec<u8> {
    fs::read(rig.folder.path().join("fba")).unwrap().into_iter().step_by(512).collect()
}

#[test]
fn a_unit_check_takes_the_place_of_one_command() {
    let mut rig =
        rig(Fault::UnitCheck { device: DISK, command: Some(0x41), after: 1, sense: vec![8, 9] });
    assert_eq!(rig.run(DISK.0, &write(1)).unit, ENDED);
    assert_eq!(rig.run(DISK.0, &write(2)).unit, ENDED | UNIT_CHECK);
    assert_eq!((rig.read(DISK.0, 0x04).1, blocks(&rig)), (vec![8, 9], vec![1; 4]));
    assert_eq!((rig.run(DISK.0, &write(3)).unit, blocks(&rig)), (ENDED, vec![3; 4]));
}

#[test]
fn a_program_whose_interruption_is_lost_has_run() {
    let mut rig = rig(Fault::LostInterruption { device: DISK, after: 0 });
    rig.start(DISK.0, &write(1));
    assert_eq!((rig.interruption_within(SECOND), blocks(&rig)), (None, vec![1; 4]));
    assert_eq!(rig.run(DISK.0, &write(2)).unit, ENDED);
}

#[test]
fn a_delayed_program_waits() {
    let mut rig = rig(Fault::Delay { device: DISK, time: 3 * SECOND });
    rig.start(DISK.0, &write(1));
    assert_eq!((rig.interruption_within(2 * SECOND), blocks(&rig)), (None, vec![0; 4]));
    assert!(rig.interruption_within(2 * SECOND).is_some());
}

#[test]
fn a_machine_check_waits_for_its_mask() {
    let mut rig = rig(Fault::MachineCheck { code: 0x4000_0F1D_0003_0000 });
    rig.store(112, &[0x0002_0000, 0xBAD]);
    rig.give(TIO, DISK.0);
    rig.spin();
    rig.store(0, &[0x0006_0000, 0]);
    rig.machine.restart();
    assert!(matches!(rig.machine.run(100), Stop::DisabledWait(psw) if psw.address() == 0xBAD));
    assert_eq!([rig.word(232), rig.word(236)], [0x4000_0F1D, 0x0003_0000]);
}

#[test]
fn a_power_cut_leaves_what_its_fate_says() {
    let fates = [
        (Fate::Landed, [2, 2, 2, 2]),
        (Fate::Lost, [1; 4]),
        (Fate::Torn { sectors: 2 }, [2, 2, 1, 1]),
    ];
    for (fate, left) in fates {
        let mut rig = rig(Fault::PowerCut { after: 1, fate });
        rig.run(DISK.0, &write(1));
        rig.start(DISK.0, &write(2));
        assert_eq!((rig.machine.run(100_000), rig.machine.writes()), (Stop::PowerCut, 2));
        assert_eq!(blocks(&rig), left);
    }
}

#[test]
fn a_volume_is_locked_while_it_is_in_use() {
    for statement in ["160 3370 fba", "180 3420 aws"] {
        let folder = folder_with(&[("fba", &[0; 512]), ("aws", &[])]);
        let first = build(folder.path(), statement, simulated()).unwrap();
        assert!(matches!(build(folder.path(), statement, simulated()), Err(Error::InUse { .. })));
        drop(first);
        // Another test's child process may hold a copy of the descriptor until it has started.
        let is_free = |_| {
            std::thread::sleep(Duration::from_millis(5));
            build(folder.path(), statement, simulated()).is_ok()
        };
        assert!((0..1000).any(is_free));
    }
}
