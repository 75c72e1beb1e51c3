//! Seeded simulation: random typing, cancels, hang-ups, wild programs and failing hardware. The
//! nucleus must not stop, its chains must stay sound, and at the end everything must be back.

use fastrand::Rng;
use hw_sim::{DeviceAddress, Fault};
use music_abi::job::Counter;
use std::time::Duration;
use system_tests::{Counters, Machine, Plan, System, Terminal, TestSite, soak};

const USERS: usize = 9;
const LINES: [&str; 20] = [
    "trial converse 150 1",
    "trial converse 400 2",
    "trial churn 600 1 2",
    "trial doze 150 1 20",
    "trial flood 400",
    "trial enq 2 PLOTTER",
    "trial panic",
    "trial recurse",
    "/input",
    "/end",
    "/save a repl",
    "/copy a b repl",
    "/list b",
    "/purge a",
    "/library",
    "go",
    "end",
    "/cancel",
    "/cancel",
    "/off",
];

fn type_something(user: &mut Terminal, rng: &mut Rng) {
    match rng.u8(..12) {
        0 => user.attention(),
        1 => user.type_line("/id user"),
        2 | 3 => user.type_line(&format!("trial wild {} 300", rng.u32(..))),
        4 => user.type_line(
            &std::iter::repeat_with(|| rng.char(' '..='\u{FF}')).take(60).collect::<String>(),
        ),
        _ => user.type_line(LINES[rng.usize(..LINES.len())]),
    }
}

fn break_something(system: &System, rng: &mut Rng) {
    let device = DeviceAddress([0x160, 0x160, 0x260][rng.usize(..3)]);
    let check = Fault::UnitCheck { device, command: None, after: 0, sense: vec![0x10] };
    let faults = match rng.u8(..5) {
        0 => vec![check; 5],
        1 => vec![check],
        2 => vec![Fault::LostInterruption { device, after: 0 }],
        soft_or_hard => vec![Fault::MachineCheck { code: 0x1000_0000 << (30 + soft_or_hard) }],
    };
    system.simulator(|machine| faults.into_iter().for_each(|fault| machine.inject(fault).unwrap()));
}

fn simulate(seed: u64) {
    let mut rng: Rng = Rng::with_seed(seed);
    let system: System =
        Plan::new().storage(2).terminals(40, 0).program("TRIAL").ipl(Machine::HwSim);
    let mut watcher: Terminal = system.administrator();
    watcher.say("codupd add user pw() deftime(1)").succeeded();
    let before: Counters = Counters::read(&mut watcher);
    let call = || {
        let mut user: Terminal = system.caller();
        user.type_line("/id user");
        user
    };
    let mut users: Vec<Terminal> = (0..USERS).map(|_| call()).collect();
    for step in 0..600 {
        let at: usize = rng.usize(..USERS);
        match rng.u8(..40) {
            0 => std::mem::replace(&mut users[at], call()).hang_up(),
            1 => break_something(&system, &mut rng),
            _ => type_something(&mut users[at], &mut rng),
        }
        system.pass(Duration::from_micros(rng.u64(..8000)));
        users.iter_mut().for_each(|user| drop(user.printed()));
        if step % 50 == 0 {
            // A fault may fall on the watcher too.
            let reply = watcher.say("trial counters");
            assert!(
                reply
                    .lines()
                    .iter()
                    .all(|line| !line.starts_with("COUNTERS") || line.ends_with(" 0")),
                "seed {seed}"
            );
        }
    }
    users.into_iter().for_each(Terminal::hang_up);
    // The watcher's commands use up the faults that are still lying in wait.
    for _ in 0..20 {
        system.pass(Duration::from_secs(120));
        watcher.say("sysdate");
    }
    let after: Counters = Counters::read(&mut watcher);
    assert_eq!((after.free(), after[Counter::ENQUEUES]), (before.free(), 0), "seed {seed}");
    assert!(after[Counter::SWAPS_IN] > 0 && after[Counter::IO_ERRORS] > 0, "seed {seed}");
    let site: TestSite = system.shut_down();
    assert_eq!(music::check(&mut site.disk()).faults, [""; 0], "seed {seed}");
}

#[test]
fn the_nucleus_outlasts_its_users_and_its_hardware() {
    (0..soak(4, 200)).for_each(simulate);
}
