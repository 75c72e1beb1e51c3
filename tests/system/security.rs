//! Passwords and privileges.

use std::fs;
use std::time::Duration;
use system_tests::tape::ebcdic;
use system_tests::{Machine, PASSWORD, Plan, Reply, System, Terminal, on_both_machines};

on_both_machines! {
    fn each_privileged_request_is_refused_to_a_program_that_makes_it(machine: Machine) {
        let system: System = Plan::new().program("usurp").ipl(machine);
        system.batch("sysdate");
        let answers: Reply = system.new_user("ABCD").say("usurp").succeeded();
        let granted: Vec<&str> = answers.body().into_iter().filter(|line| !line.ends_with(": refused")).collect();
        assert_eq!(granted, [""; 0]);
        assert!(answers.body().len() > 40);
        // The same requests are sound ones.
        let mut administrator: Terminal = system.administrator();
        let answers: Reply = administrator.say_all(&["/vip on", "usurp harmless"]);
        assert!(answers.lacks(": refused").body().len() > 10);
    }
}

#[test]
fn wrong_passwords_slow_down_and_lock_nobody_out() {
    let system: System = Plan::new().ipl(Machine::HwSim);
    let mut guesser: Terminal = system.terminal();
    let waits: Vec<Duration> = (0..12)
        .map(|n| {
            let start = system.now();
            guesser.sign_on("$000", &format!("GUESS{n}")).has("refused");
            system.now().duration_since(start).unwrap()
        })
        .collect();
    assert!(waits[0] < Duration::from_secs(1) && waits[11] > Duration::from_secs(4), "{waits:?}");
    system.await_console("$000").lacks("GUESS");
    system.administrator().say("conlog").has("$000").lacks("GUESS");
}

#[test]
fn no_password_reaches_a_volume() {
    let system: System =
        Plan::new().storage(2).option("MAXRRS=72").program("trial").ipl(Machine::HwSim);
    let mut hogs: Vec<Terminal> = (0..6).map(|_| system.administrator()).collect();
    hogs.iter_mut().for_each(|hog| hog.type_line("trial doze 600 1 1000"));
    let mut terminal: Terminal = system.administrator();
    terminal.say("/record on diary");
    let lines: [&str; 12] = [
        "codupd",
        "ADD ABCD PW(QZXONE) SUPV",
        "CHANGE ABCD BATCHPW(QZXTWO) WRONG",
        "ADD AB01 PW(QZXTHREE) -",
        "NAME(X)",
        "end",
        "codupd CHANGE ABCD PW(QZXFOUR)",
        "/off",
        "/id abcd",
        "QZXFIVE",
        "/id abcd",
        "QZXFOUR",
    ];
    for line in lines.into_iter().chain(["trans$", "change ab01 pw=qzxsix", "end"]) {
        terminal.say(line);
        system.pass(Duration::from_millis(300));
    }
    system
        .read_in("/ID AB01\n/PASSWORD QZXSIX\nsysdate\n/END\n/ID AB01\n/PASSWORD QZXSEVEN\n/END")
        .has("IS QUEUED");
    system.listing(1);
    system.simulator(hw_sim::Machine::restart);
    system.disabled_wait();
    let site = system.cut_power();
    let secrets: [Vec<u8>; 4] =
        [ebcdic("QZX", 0), ebcdic("qzx", 0), b"QZX".into(), ebcdic(PASSWORD, 0)];
    let words: [&str; 7] = ["ONE", "TWO", "THR", "FOU", "FIV", "SIX", "SEV"];
    for name in ["musicx.fba", "music1.fba", "printer.txt"] {
        let volume: Vec<u8> = fs::read(site.site().folder().join(name)).unwrap();
        for (number, block) in
            volume.chunks(4096).enumerate().filter(|(_, block)| **block != [0; 4096])
        {
            let is_secret = |text: &[u8]| {
                let ends = |word: &&str| {
                    [ebcdic(word, 0), ebcdic(&word.to_lowercase(), 0), word.as_bytes().into()]
                        .contains(&text[3..].into())
                };
                text == secrets[3]
                    || secrets[..3].iter().any(|start| text.starts_with(start))
                        && words.iter().any(ends)
            };
            let found = block
                .windows(6)
                .position(is_secret)
                .map(|at| &block[at.saturating_sub(24)..(at + 12).min(block.len())]);
            let found: Option<String> =
                found.map(|text| text.iter().map(|&c| music_abi::Ebcdic(c).to_char()).collect());
            assert_eq!(found, None, "{name}, page {number}");
        }
    }
}
