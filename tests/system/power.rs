//! The power is cut at every write of each command that changes files.

use hw_sim::{Fate, Fault};
use music_abi::file::AccessControl;
use std::time::Duration;
use system_tests::{Machine, Plan, System, Terminal, TestSite, soak};

const COMMANDS: [&str; 7] = [
    "/copy large new",
    "/copy large small replace",
    "/copy small large append",
    "/copy large small append",
    "/rename small large replace",
    "/purge large",
    "ucr set,code='$000',totlim=900",
];

fn start() -> (System, Terminal) {
    let large: String = (0..1500).map(|n| format!("line {n} of the larger file\n")).collect();
    let plan: Plan =
        Plan::new().storage(2).terminals(1, 0).file("$000:LARGE", AccessControl::PUBLIC, &large);
    let system: System =
        plan.file("$000:SMALL", AccessControl::PRIVATE, "small").ipl(Machine::HwSim);
    let user: Terminal = system.administrator();
    (system, user)
}

/// What a user finds after the next IPL.
fn state(site: TestSite) -> Vec<String> {
    assert_eq!(music::check(&mut site.disk()).faults, [""; 0]);
    let system: System = site.ipl(Machine::HwSim);
    let looks = [
        "/display large last",
        "/display small last",
        "/display new last",
        "ucr get,code='$000'",
        "libspace",
    ];
    system.administrator().say_all(&looks).lines().to_vec()
}

#[test]
fn each_file_is_old_or_new_and_no_space_is_stranded() {
    let old: Vec<String> = state(start().0.cut_power());
    let fates = [Fate::Lost, Fate::Landed, Fate::Torn { sectors: 1 }];
    for command in COMMANDS {
        let (system, mut user) = start();
        let writes = || system.simulator(|machine| machine.writes()).unwrap();
        let before: u64 = writes();
        user.say(command).succeeded();
        let (count, new): (u64, Vec<String>) = (writes() - before, state(system.cut_power()));
        assert!(count > 0 && new != old, "{command}");
        let cuts = (0..count).flat_map(|after| fates.map(|fate| Fault::PowerCut { after, fate }));
        for cut in cuts.step_by(soak(7, 1)) {
            let (system, mut user) = start();
            system.simulator(|machine| machine.inject(cut.clone()).unwrap());
            user.type_line(command);
            system.await_power_cut(Duration::from_secs(60));
            assert!(!user.printed().contains("*End"), "{command} {cut:?}");
            let found: Vec<String> = state(system.cut_power());
            assert!(found == old || found == new, "{command} {cut:?}: {found:#?}");
        }
    }
}
