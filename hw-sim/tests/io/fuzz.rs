//! Seeded damage to everything that comes from outside: nothing may panic or hang the host.

use std::fs;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::path::Path;
use std::time::Duration;

use fastrand::Rng;
use hw_sim::{Config, Stop};

use crate::support::program::{Ccw, SLI, chain, find};
use crate::support::rig::*;
use crate::support::{aws, is_installed, seeds, utility};
use crate::terminals::listening;

/// Changes, removes, repeats or cuts off some bytes, all within the first `reach`.
fn damage(rng: &mut Rng, sound: &[u8], reach: usize) -> Vec<u8> {
    let mut bytes = sound.to_vec();
    for _ in 0..rng.u8(1..6) {
        let at = rng.usize(..bytes.len().min(reach));
        let other = bytes[rng.usize(..bytes.len().min(reach))];
        match rng.u8(..24) {
            0 => bytes.truncate(at + 1),
            1 if at > 0 => drop(bytes.remove(at)),
            2 => bytes.insert(at, other),
            3..10 => bytes[at] = other,
            10..16 => bytes[at] = [0, 0xFF][rng.usize(..2)],
            _ => bytes[at] = rng.u8(..),
        }
    }
    bytes
}

#[test]
fn a_configuration_is_taken_or_refused_with_its_line() {
    let sound = "MAINSIZE 16\nSYSEPOCH 1928 -28\nTZOFFSET -0500\nCPUSERIAL 000611\nCODEPAGE 819/037\nDEFSYM A \"b\"\n\
        0160-0163,0170 3370 $(A)$(CUU) 0 64\n0130.2 3350 ${A} ro\n0180 3420 t maxsizeM=9 eotmargin=1\n\
        000C 3505 d e ascii trunc\n000E 1403 p fcb=1:1,7:2 lpp=66\n0700 3270 G 127.0.0.1 255.0.0.0\n# hw-sim: nosync 0160\n";
    Config::parse(sound, Path::new("m.cnf")).unwrap();
    for seed in seeds(5_000, 500_000) {
        let text = String::from_utf8_lossy(&damage(
            &mut Rng::with_seed(seed),
            sound.as_bytes(),
            usize::MAX,
        ))
        .into_owned();
        if let Err(error) = Config::parse(&text, Path::new("m.cnf")) {
            let error = error.to_string();
            assert!(
                error.starts_with("m.cnf:") && !error.contains(char::is_control),
                "seed {seed}: {error}"
            );
        }
    }
}

/// Each program must end, or the image be refused by name.
fn try_images(statement: &str, sound: &[u8], reach: usize, program: fn(&mut Rng) -> Vec<Ccw>) {
    for seed in seeds(150, 10_000) {
        let mut rng = Rng::with_seed(seed);
        let folder = folder_with(&[("image", &damage(&mut rng, sound, reach))]);
        match Rig::open(folder, statement, simulated()) {
            Err(error) => {
                assert!(error.to_string().contains("image: at offset"), "seed {seed}: {error}")
            }
            Ok(mut rig) => (0..20).for_each(|_| {
                assert_ne!(rig.run(0x100, &program(&mut rng)).unit, 0, "seed {seed}")
            }),
        }
    }
}

fn any_of(rng: &mut Rng, commands: &[u8]) -> Ccw {
    Ccw::input(commands[rng.usize(..commands.len())], rng.usize(1..400)).with(SLI)
}

#[test]
fn damaged_tapes() {
    let motion =
        |rng: &mut Rng| vec![any_of(rng, &[2, 2, 2, 2, 0x0C, 0x27, 0x37, 0x2F, 0x3F, 0x07, 0x01])];
    let plain = aws(&[vec![1; 9], vec![2; 200], vec![], vec![3; 300], vec![], vec![]]);
    try_images("100 3420 image", &plain, usize::MAX, motion);
    for method in ["-z", "-b"].into_iter().filter(|_| is_installed("hetupd")) {
        let folder = folder_with(&[("plain", &plain)]);
        utility(folder.path(), &format!("hetupd {method} plain packed"));
        try_images(
            "100 3420 image",
            &fs::read(folder.path().join("packed")).unwrap(),
            usize::MAX,
            motion,
        );
    }
}

#[test]
fn damaged_volumes() {
    if !is_installed("dasdinit") {
        return;
    }
    let folder = folder_with(&[]);
    utility(folder.path(), "dasdinit ckd 2311 WORK01 1");
    let sound = fs::read(folder.path().join("ckd")).unwrap();
    for reach in [24, 900] {
        try_images("100 2311 image", &sound, reach, |rng| {
            let commands = [0x06, 0x0E, 0x1E, 0x9E, 0x12, 0x16, 0x5E, 0x05, 0x0D, 0x1D];
            chain(
                find(0, 0, rng.u8(..4))
                    .into_iter()
                    .chain([any_of(rng, &commands), any_of(rng, &commands)]),
            )
        });
    }
}

#[test]
fn damaged_decks() {
    let sound = "\u{FEFF}FIRST\tCARD\r\n\r\ncaf\u{E9}\n".repeat(9);
    try_images("100 3505 image eof", sound.as_bytes(), usize::MAX, |rng| {
        vec![any_of(rng, &[0x02, 0x42, 0x04])]
    });
}

#[test]
fn damaged_telnet_streams() {
    let negotiation =
        |name: &str| [b"\xFF\xFB\x18\xFF\xFA\x18\x00", name.as_bytes(), b"\xFF\xF0"].concat();
    let display =
        b"\xFF\xFB\x19\xFF\xFD\x19\xFF\xFB\x00\xFF\xFD\x00\x7D\x40\x40\x11\x40\xFF\xFF\xFF\xEF";
    let line = b"one\x08\r\x00\xFF\xF4\xFF\xFD\x06\xC3\xA9\x1B[A\r\n\xFF\xFD\x01";
    let sound = [
        [&negotiation("IBM-3278-2@0700")[..], display].concat(),
        [&negotiation("XTERM")[..], line].concat(),
    ];
    for seed in seeds(100, 5_000) {
        let (mut rig, address) = listening();
        let mut client = TcpStream::connect(address).unwrap();
        client
            .write_all(&damage(&mut Rng::with_seed(seed), &sound[seed as usize % 2], usize::MAX))
            .unwrap();
        client.shutdown(Shutdown::Write).unwrap();
        while let Some((device, _)) = rig.interruption_within(Duration::from_millis(2)) {
            rig.start(
                device,
                &[Ccw::input(if device == 0x700 { 0x06 } else { 0x0A }, 99).with(SLI)],
            );
            rig.spin();
            rig.give(CLRIO, device);
        }
        // The port still serves: it asks the next caller for a terminal type.
        let (mut next, mut question) = (TcpStream::connect(address).unwrap(), [0; 3]);
        next.set_read_timeout(Some(Duration::from_secs(20))).unwrap();
        next.read_exact(&mut question).unwrap();
        assert_eq!(question, [255, 253, 24], "seed {seed}");
    }
}

#[test]
fn wild_guests_stay_inside_their_files() {
    let statements = "MAINSIZE 64K\n000 3215-C\n001 3370 fba\n002 3420 aws maxsizeK=99\n003 3505 deck\n004 3525 cards\n005 1403 paper\n006 3270\n007 3215";
    let mut executed = 0;
    for seed in seeds(40, 4_000) {
        let mut rng = Rng::with_seed(seed);
        let mut rig =
            Rig::new(statements, &[("fba", &[0; 8192]), ("aws", &[]), ("deck", b"A\nB\n")]);
        let _callers = [rig.machine.connect().unwrap(), rig.machine.connect_display().unwrap()];
        for _ in 0..20 {
            // Random bytes as instructions, and as CCWs with addresses and flags that often pass.
            let words: Vec<u32> = (0..0x4000).map(|_| rng.u32(..)).collect();
            rig.store(0, &words);
            let ccw = |rng: &mut Rng| {
                [
                    rng.u32(..) & [0xFF00_FFFF, 0x0F00_10F8][rng.usize(..2)],
                    rng.u32(..) & 0xFC00_01FF | 0x2000_0000,
                ]
            };
            rig.store(ORIGIN, &(0..32).flat_map(|_| ccw(&mut rng)).collect::<Vec<u32>>());
            rig.machine.reset();
            for device in 0..8 {
                rig.store(72, &[ORIGIN + 8 * rng.u32(..32)]);
                rig.give(SIO, device);
            }
            // Each program interruption skips the instruction: LPSW of the old PSW.
            rig.store(0x180, &[0x8200_0028]);
            rig.store(104, &[0, 0x180]);
            rig.store(0, &[0, 0x2000]);
            (0..16)
                .for_each(|number| rig.machine.set_general_register(number, rng.u32(..0x8000) * 2));
            rig.machine.restart();
            assert_ne!(rig.machine.run(20_000), Stop::PowerCut);
        }
        executed += rig.machine.instructions();
        assert_eq!(fs::metadata(rig.folder.path().join("fba")).unwrap().len(), 8192, "seed {seed}");
        for entry in fs::read_dir(rig.folder.path()).unwrap() {
            assert!(
                statements.contains(entry.unwrap().file_name().to_str().unwrap()),
                "seed {seed}"
            );
        }
    }
    assert!(executed > 1_000_000, "only {executed} instructions ran");
}
