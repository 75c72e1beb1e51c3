//! Initial program loading, and mounting.

use hw_sim::{DeviceAddress, Stop};

use crate::support::program::{Ccw, SLI, chain, count_field, find};
use crate::support::rig::*;
use crate::support::{aws, deck, is_installed, utility};

const HALT: &str = " LPSW W\n DS 0D\nW DC X'0002000000ABCDEF'";

fn assert_loads(rig: &mut Rig, device: u16) {
    rig.machine.ipl(DeviceAddress(device)).unwrap();
    assert!(matches!(rig.machine.run(100), Stop::DisabledWait(psw) if psw.address() == 0xAB_CDEF));
    assert_eq!(rig.word(0) as u16, device);
}

/// An IPL record that is a whole program.
fn halting_record() -> Vec<u8> {
    [0x0002_0000, 0x00AB_CDEF, 0x0300_0000, 0x2000_0001, 0, 0].map(u32::to_be_bytes).concat()
}

#[test]
fn from_cards_tape_and_fixed_blocks() {
    let (cards, mut disk) = (deck(HALT), halting_record());
    disk.resize(1024, 0);
    let files = [("deck", &cards.concat()[..]), ("aws", &aws(&cards)), ("fba", &disk)];
    let readers = "00A 1442 deck\n00B 2540 deck\n00C 3505 deck ebcdic\n";
    let mut rig = Rig::new(&format!("{readers}180 3420 aws\n260 3310 fba"), &files);
    for device in [0x00A, 0x00B, 0x00C, 0x180, 0x260] {
        rig.machine.clear();
        assert_loads(&mut rig, device);
    }
}

#[test]
fn from_count_key_data() {
    for model in ["2314", "3330", "3350", "3380"].into_iter().filter(|_| is_installed("dasdinit")) {
        let folder = folder_with(&[]);
        utility(folder.path(), &format!("dasdinit ckd {model} IPL001 1"));
        let mut rig = Rig::open(folder, &format!("130 {model} ckd"), simulated()).unwrap();
        let record = [count_field(0, 0, 1, 0, 24), halting_record()].concat();
        let write = chain(find(0, 0, 0).into_iter().chain([Ccw::out(0x1D, &record).with(SLI)]));
        assert_eq!(rig.run(0x130, &write).unit, ENDED);
        assert_loads(&mut rig, 0x130);
    }
}

#[test]
fn a_load_that_fails_says_why() {
    let mut endless =
        [0, 0, 0x0300_0000, 0x6000_0001, 0x0800_0008, 0].map(u32::to_be_bytes).concat();
    endless.resize(512, 0);
    let mut rig = Rig::new(
        "160 3370 zero\n161 3370 loop\n180 3420 *",
        &[("zero", &[0; 512]), ("loop", &endless)],
    );
    let causes = [
        (0x160, "program check"),
        (0x161, "does not end"),
        (0x180, "intervention required"),
        (0x181, "no device"),
    ];
    for (device, cause) in causes {
        let error = rig.machine.ipl(DeviceAddress(device)).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
        assert_eq!(rig.machine.run(100), Stop::Stopped);
    }
}

#[test]
fn a_mount_presents_device_end_and_a_failed_one_changes_nothing() {
    let mut rig =
        Rig::new("00C 3505 *\n180 3420 *", &[("deck", b"A\n"), ("aws", &aws(&[vec![7; 20]]))]);
    for (device, file, first) in [(0x00C, "deck", 0xC1), (0x180, "aws", 7)] {
        assert_ne!(rig.read(device, 0x02).0 & UNIT_CHECK, 0);
        let path = rig.folder.path().join(file).display().to_string();
        rig.machine.mount(DeviceAddress(device), &[&path]).unwrap();
        let (source, csw) = rig.interruption();
        assert_eq!((source, csw.unit), (device, DEVICE_END));
        let error = rig.machine.mount(DeviceAddress(device), &[&path[..], "sideways"]).unwrap_err();
        assert!(error.to_string().contains("sideways"), "{error}");
        assert_eq!(rig.read(device, 0x02).1[0], first);
    }
}
