//! The I/O instructions, whose results hang on timing and so cannot be compared with Hercules's.

use std::time::Duration;

use crate::support::aws;
use crate::support::program::{CC, Ccw, PCI, SLI};
use crate::support::rig::*;

const CONSOLE: u16 = 0x009;
const DISK: u16 = 0x160;
const TAPE: u16 = 0x280;
const SECOND: Duration = Duration::from_secs(1);

fn rig() -> Rig {
    let statements =
        "0009 3215-C / noprompt\n0160 3370 fba\n0280 3420 aws\n# hw-sim: separate-ends 0280";
    Rig::new(statements, &[("fba", &[0; 4096]), ("aws", &aws(&[vec![1; 80], vec![2; 80]]))])
}

fn endless() -> [Ccw; 2] {
    [Ccw::control(0x03).with(CC), Ccw::tic(-1)]
}

#[test]
fn what_is_not_there_is_not_operational() {
    let mut rig = rig();
    for instruction in [SIO, SIOF, TIO, CLRIO, HIO, HDV, TCH, STIDC] {
        assert_eq!(rig.give(instruction, 0x500), 3, "{instruction:X}");
    }
    assert_eq!([rig.give(TIO, 0x161), rig.give(TCH, 0x161)], [3, 0]);
}

#[test]
fn test_io_finds_a_device_available_then_busy_then_ended() {
    for start in [SIO, SIOF] {
        let mut rig = rig();
        assert_eq!(rig.give(TIO, DISK), 0);
        rig.prepare(&[Ccw::input(0xE4, 9).with(SLI)]);
        assert_eq!([rig.give(start, DISK), rig.give(TIO, DISK), rig.give(start, DISK)], [0, 2, 2]);
        rig.spin();
        assert_eq!([rig.give(TCH, DISK), rig.give(TCH, TAPE), rig.give(TIO, DISK)], [1, 0, 1]);
        assert_eq!(rig.csw(), Csw { address: ORIGIN + 8, unit: ENDED, channel: 0, residual: 2 });
        assert_eq!([rig.give(TIO, DISK), rig.give(TCH, DISK)], [0, 0]);
        assert_eq!(rig.interruption_within(SECOND), None);
    }
}

#[test]
fn channel_0_multiplexes_bytes_and_the_others_blocks() {
    let mut rig = rig();
    for (device, id) in [(CONSOLE, 0x1000_0000), (DISK, 0x2000_0000)] {
        assert_eq!((rig.give(STIDC, device), rig.word(168)), (0, id));
    }
}

#[test]
fn an_endless_program_holds_up_nothing_and_can_be_halted() {
    for halt in [HIO, HDV] {
        let mut rig = rig();
        rig.store(0x800, &[0x0300_0000, 0x6000_0001, 0x0800_0800, 0]);
        rig.store(72, &[0x800]);
        assert_eq!(rig.give(SIO, DISK), 0);
        rig.spin();
        assert_eq!(rig.read(TAPE, 0x02).1, [1; 80]);
        while rig.interruption_within(Duration::from_millis(5)).is_some() {}
        assert_eq!([rig.give(TIO, DISK), rig.give(halt, DISK)], [2, 2]);
        let (device, csw) = rig.interruption();
        assert_eq!((device, csw.unit), (DISK, ENDED));
        assert_eq!((rig.give(halt, DISK), rig.csw().unit), (1, 0));
    }
}

#[test]
fn clear_io_ends_a_program_with_no_interruption() {
    let mut rig = rig();
    assert_eq!(rig.give(CLRIO, DISK), 0);
    rig.start(DISK, &endless());
    rig.spin();
    assert_eq!((rig.give(CLRIO, DISK), rig.csw().unit), (1, 0));
    assert_eq!(rig.interruption_within(SECOND), None);
    assert_eq!(rig.give(TIO, DISK), 0);
}

#[test]
fn a_program_controlled_interruption_comes_while_the_program_goes_on() {
    let mut rig = rig();
    let csw = rig.run(CONSOLE, &[Ccw::control(0x03).with(CC | PCI), Ccw::input(0x0A, 2)]);
    assert_eq!((csw.unit, csw.channel, rig.give(TIO, CONSOLE)), (0, 0x80, 2));
    rig.machine.console().unwrap().type_line("Ok").unwrap();
    let ended = Csw { address: ORIGIN + 16, unit: ENDED, channel: 0, residual: 0 };
    assert_eq!((rig.interruption(), rig.data(1)), ((CONSOLE, ended), &[0xD6, 0x92][..]));
}

#[test]
fn a_drive_is_busy_from_channel_end_to_device_end() {
    let mut rig = rig();
    assert_eq!(rig.run(TAPE, &[Ccw::control(0x37)]).unit, CHANNEL_END);
    assert_eq!((rig.start(TAPE, &[Ccw::control(0x07)]), rig.csw().unit), (1, BUSY));
    assert_eq!((rig.give(TIO, TAPE), rig.csw().unit), (1, BUSY));
    let alone = Csw { address: 0, unit: DEVICE_END, channel: 0, residual: 0 };
    assert_eq!(rig.interruption(), (TAPE, alone));
    assert_eq!(rig.read(TAPE, 0x02).1, [2; 80]);
}

#[test]
fn a_typed_line_raises_attention_once() {
    let mut rig = rig();
    rig.machine.console().unwrap().type_line("A").unwrap();
    assert_eq!(rig.interruption().1.unit, ATTENTION);
    assert_eq!(rig.interruption_within(SECOND), None);
    assert_eq!(rig.read(CONSOLE, 0x0A), (ENDED, vec![0xC1]));
}
