//! Clients on the terminal port: s3270, telnet and plain TCP.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::{Command, Stdio};
use std::time::Duration;

use hw_sim::{Listen, Options};

use crate::support::program::{CC, Ccw, SLI};
use crate::support::rig::*;
use crate::support::{ebcdic, is_installed};

const LINE: u16 = 0x300;
const DISPLAY: u16 = 0x700;

pub fn listening() -> (Rig, SocketAddr) {
    let options = Options::default().listen(Listen::At(([127, 0, 0, 1], 0).into()));
    let rig = Rig::open(folder_with(&[]), "300.2 3215 noprompt\n700 3270", options).unwrap();
    let address = rig.machine.address().unwrap();
    (rig, address)
}

fn status(rig: &mut Rig) -> (u16, u8) {
    let (device, csw) = rig.interruption();
    (device, csw.unit)
}

fn call(address: SocketAddr, first: &[u8]) -> TcpStream {
    let mut client = TcpStream::connect(address).unwrap();
    client.set_read_timeout(Some(Duration::from_secs(20))).unwrap();
    client.write_all(first).unwrap();
    client
}

#[test]
fn each_model_of_display_is_written_and_read_to_its_last_row() {
    let models = [(2, 24, 80), (3, 32, 80), (4, 43, 80), (5, 27, 132)];
    for (model, rows, columns) in models.into_iter().filter(|_| is_installed("s3270")) {
        let (mut rig, address) = listening();
        let mut client = Command::new("s3270");
        client
            .args(["-model", &format!("3279-{model}")])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut client = client.spawn().unwrap();
        let last = rows - 1;
        let script = format!(
            "Connect({address})\nWait(20,InputField)\nAscii({last},0,4)\nString(ok)\nEnter\nQuit\n"
        );
        client.stdin.take().unwrap().write_all(script.as_bytes()).unwrap();
        assert_eq!(status(&mut rig), (DISPLAY, DEVICE_END));

        let [high, low] = u16::to_be_bytes(last * columns);
        let screen = [
            &[0xC3, 0x11, high, low][..],
            &ebcdic("LAST"),
            &[0x1D, 0x40, 0x13, 0x40, 0x40, 0x1D, 0x60],
        ]
        .concat();
        assert_eq!(rig.run(DISPLAY, &[Ccw::out(0x0D, &screen)]).unit, ENDED);
        assert_eq!(status(&mut rig), (DISPLAY, ATTENTION));
        let modified = rig.read(DISPLAY, 0x06).1;
        assert_eq!((modified[0], &modified[6..]), (0x7D, &ebcdic("ok")[..]));
        // Three bytes of heading, and one more for each field's attribute.
        assert_eq!(rig.read(DISPLAY, 0x02).1.len(), usize::from(rows * columns) + 5);

        rig.run(DISPLAY, &[Ccw::out(0x11, &[0, 5, 0x01, 0xFF, 0x02])]);
        assert_eq!(status(&mut rig), (DISPLAY, ATTENTION));
        let replies = rig.read(DISPLAY, 0x06).1;
        let usable_area =
            replies.windows(8).find(|field| field[..2] == [0x81, 0x81] && field[2] < 4).unwrap();
        assert_eq!([usable_area[5], usable_area[7]].map(u16::from), [columns, rows]);

        rig.run(DISPLAY, &[Ccw::out(0x01, &[0xC2])]);
        assert_eq!(status(&mut rig), (DISPLAY, ATTENTION | UNIT_CHECK));
        let shown = String::from_utf8(client.wait_with_output().unwrap().stdout).unwrap();
        assert!(shown.contains("data: LAST"), "{shown}");
    }
}

#[test]
fn a_line_carries_text_and_never_a_control() {
    let (mut rig, address) = listening();
    let mut client = call(address, b"Hello\r\n");
    assert_eq!([status(&mut rig), status(&mut rig)], [(LINE, DEVICE_END), (LINE, ATTENTION)]);
    assert_eq!(rig.read(LINE, 0x0A), (ENDED, ebcdic("Hello")));
    rig.run(LINE, &[Ccw::out(0x09, &(0..=255).collect::<Vec<u8>>())]);
    drop(rig);
    let mut received = Vec::new();
    client.read_to_end(&mut received).unwrap();
    let text = String::from_utf8(received.strip_prefix(&[255, 253, 24]).unwrap().to_vec()).unwrap();
    assert!(text.contains("ABCDEFGHI"));
    assert!(text.chars().all(|shown| !shown.is_control() || "\r\n".contains(shown)), "{text:?}");
}

#[test]
fn telnets_interrupt_is_the_attention_key_and_a_hang_up_is_told() {
    let (mut rig, address) = listening();
    let mut client = call(address, &[255, 252, 24]);
    assert_eq!(status(&mut rig), (LINE, DEVICE_END));
    client.write_all(&[255, 244]).unwrap();
    assert_eq!(status(&mut rig), (LINE, ATTENTION | UNIT_EXCEPTION));
    drop(client);
    assert_eq!(status(&mut rig), (LINE, ATTENTION | UNIT_CHECK));
}

#[test]
fn a_client_that_does_not_read_holds_up_only_its_own_line() {
    let (mut rig, address) = listening();
    let _deaf = call(address, &[255, 252, 24]);
    assert_eq!(status(&mut rig), (LINE, DEVICE_END));
    rig.start(LINE, &[Ccw::out(0x09, &[0xC1; 30_000]).with(CC | SLI), Ccw::tic(-1)]);
    assert_eq!(rig.interruption_within(Duration::from_millis(300)), None);
    let _other = call(address, b"B\n");
    assert_eq!(
        [status(&mut rig), status(&mut rig)],
        [(LINE + 1, DEVICE_END), (LINE + 1, ATTENTION)]
    );
    assert_eq!(rig.give(TIO, LINE), 2);
}

/// All that a client is sent, as far as `end`.
fn heard(client: &mut TcpStream, end: &[u8]) -> Vec<u8> {
    let (mut bytes, mut byte): (Vec<u8>, [u8; 1]) = Default::default();
    while !bytes.ends_with(end) {
        let outcome = client.read_exact(&mut byte);
        assert!(outcome.is_ok(), "{outcome:?} after {:?}", String::from_utf8_lossy(&bytes));
        bytes.extend(byte);
    }
    bytes
}

#[test]
fn keep_alives_and_commands_split_across_packets_are_not_data() {
    let (mut rig, address) = listening();
    let mut client = call(address, &[]);
    client.set_nodelay(true).unwrap();
    for byte in b"\xFF\xFC\x18A\xFF\xF1B\xFF\xFA\x1F\x00P\x00Q\xFF\xF0C\r\n" {
        client.write_all(&[*byte]).unwrap();
        std::thread::sleep(Duration::from_millis(2));
    }
    assert_eq!([status(&mut rig), status(&mut rig)], [(LINE, DEVICE_END), (LINE, ATTENTION)]);
    assert_eq!(rig.read(LINE, 0x0A), (ENDED, ebcdic("ABC")));
}

#[test]
fn a_second_terminal_type_is_asked_for_if_the_first_is_unknown() {
    let (mut rig, address) = listening();
    let mut client = call(address, &[255, 251, 24]);
    for name in ["WOBBLE-9", "IBM-3278-2"] {
        heard(&mut client, &[255, 250, 24, 1, 255, 240]);
        client.write_all(&[&[255, 250, 24, 0], name.as_bytes(), &[255, 240]].concat()).unwrap();
    }
    client.write_all(&[255, 251, 25, 255, 253, 25, 255, 251, 0, 255, 253, 0]).unwrap();
    // A client that is slow to answer has a line meanwhile.
    assert!((0..3).any(|_| status(&mut rig) == (DISPLAY, DEVICE_END)));
}

#[test]
fn endless_negotiation_is_refused() {
    let (_rig, address) = listening();
    heard(&mut call(address, &[255, 241].repeat(201)), b"negotiation does not end");
    heard(&mut call(address, &[&[255, 250, 24][..], &[b'X'; 1100]].concat()), b"is too long");
}

#[test]
fn callers_who_leave_at_once_or_never_speak_lock_nobody_out() {
    let (mut rig, address) = listening();
    (0..50).for_each(|_| drop(call(address, &[])));
    let _silent = call(address, &[]);
    assert_eq!(status(&mut rig), (LINE, DEVICE_END));
    let _second = call(address, &[255, 252, 24]);
    assert_eq!(status(&mut rig), (LINE + 1, DEVICE_END));
    heard(&mut call(address, &[255, 252, 24]), b"All lines are busy");
}
