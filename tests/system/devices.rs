//! Count-key-data disks, several paging volumes, tapes, and devices that fail.

use crate::monitor::figure;
use hw_sim::{DeviceAddress, Fault};
use music_abi::job::Counter;
use std::time::Duration;
use system_tests::{
    Counters, Machine, Plan, Reply, System, Terminal, TestSite, on_both_machines, trial_sums,
};

on_both_machines! {
    fn a_site_runs_on_each_type_of_ckd_disk(machine: Machine) {
        for device in [0x3330, 0x3350, 0x3380] {
            let system: System = Plan::new().disks(device, 1).program("TRIAL").ipl(machine);
            let mut user: Terminal = system.new_user("ABCD");
            user.save("KEPT", &["On a real disk"]).succeeded();
            user.say("trial churn 500 3 2").has(&trial_sums(500, 3).nth(1).unwrap());
            let site: TestSite = system.shut_down();
            assert_eq!(music::check(&mut site.disk()).faults, [""; 0]);
            let system: System = site.ipl(machine);
            system.administrator().say_all(&["list abcd:kept", "ucb"]).has("On a real disk").has(&format!("{device:X}  MUSIC1       0"));
        }
    }

    fn swapping_and_paging_are_spread_over_the_volumes(machine: Machine) {
        let system: System = Plan::new().storage(2).disks(0x3370, 3).program("TRIAL").ipl(machine);
        let mut users: Vec<Terminal> = (0..8).map(|_| system.administrator()).collect();
        users[1..].iter_mut().for_each(|user| drop(user.say("trial converse 400 5")));
        users[1..].iter_mut().for_each(|user| drop(user.say("go").has(&trial_sums(400, 5).next().unwrap())));
        let times: Reply = users[0].say("iotime");
        for kind in ["SWAP", "PAGE"] {
            let counts = [1, 2, 3].map(|n| figure(&times, &format!("{kind}{n}"), 3));
            assert!(counts.iter().all(|count| *count > counts.iter().sum::<f64>() / 5.0), "{counts:?}");
        }
    }

    fn a_tape_is_written_and_read_back(machine: Machine) {
        let site: TestSite = Plan::new().program("TRIAL").make().reconfigured("C80-C81 3420 *", "C80 3420 t.aws");
        std::fs::write(site.site().folder().join("t.aws"), []).unwrap();
        let system: System = site.ipl(machine);
        system.administrator().say("trial tape").has("TAPE [0, 0, 0, 0] [(0, 20000), (0, 18), (24, 0)] true");
        system.new_user("ABCD").say("trial tape").has("TAPE [8, 8, 8, 8]");
    }
}

fn inject(system: &System, fault: Fault) {
    system.simulator(|machine| machine.inject(fault).unwrap());
}

fn fail(system: &System, device: u16, command: u8, times: usize) {
    let fault = Fault::UnitCheck {
        device: DeviceAddress(device),
        command: Some(command),
        after: 0,
        sense: vec![0x10, 0],
    };
    (0..times).for_each(|_| inject(system, fault.clone()));
}

#[test]
fn disk_errors_are_retried_and_logged() {
    let system: System = Plan::new().ipl(Machine::HwSim);
    let mut user: Terminal = system.administrator();
    user.save("KEPT", &["Still here"]);
    fail(&system, 0x260, 0x42, 4);
    user.say("list kept").succeeded().has("Still here");
    inject(&system, Fault::LostInterruption { device: DeviceAddress(0x260), after: 0 });
    user.say("list kept").succeeded().has("Still here");
    fail(&system, 0x260, 0x42, 5);
    user.say("list kept").failed();
    system.await_console("giving up");
    user.say("ucb")
        .has("MUSIC1      10")
        .has("ATTEMPT 1: interruption lost")
        .has("ATTEMPT 5: unit check, sense 1000");
}

#[test]
fn a_hard_machine_check_ends_one_job_and_a_soft_one_none() {
    let system: System = Plan::new().program("SPIN").ipl(Machine::HwSim);
    let mut user: Terminal = system.administrator();
    user.type_line("spin");
    user.until("SPINNING");
    for (code, ends) in [(0x2000_0F1D << 32, false), (0x4000_0F1D << 32, true)] {
        system.pass(Duration::from_millis(5));
        inject(&system, Fault::MachineCheck { code });
        system.pass(Duration::from_millis(5));
        assert_eq!(
            user.printed().lines().iter().any(|line| line == "*Job failed: machine check"),
            ends
        );
    }
    inject(&system, Fault::MachineCheck { code: 0x8000_0000 << 32 });
    system.await_console("A dump has been taken");
    assert!(system.disabled_wait().ends_with("000040"));
}

#[test]
fn full_page_space_ends_one_job_with_a_message() {
    // A 3330's page data set has 32M, so ten such jobs fill it.
    let system: System =
        Plan::new().disks(0x3330, 1).terminals(16, 0).program("TRIAL").ipl(Machine::HwSim);
    let mut users: Vec<Terminal> = (0..16).map(|_| system.administrator()).collect();
    let before: Counters = Counters::read(&mut users[0]);
    let replies: Vec<Reply> =
        users[1..].iter_mut().map(|user| user.say("trial converse 2800 1")).collect();
    let running: usize = replies.iter().take_while(|reply| reply.last() == "?").count();
    assert!(running >= 10);
    replies[running].clone().has("*Job failed: the page data sets are full");
    users[2..=running].iter_mut().for_each(|user| drop(user.say("end").succeeded()));
    users[1].say_all(&["go", "end"]).has(&trial_sums(2800, 1).next().unwrap());
    assert_eq!(Counters::read(&mut users[0]).free(), before.free());
}

#[test]
fn full_swap_space_ends_one_job_with_a_message() {
    // A 3330's swap data set has 48M, which some sixty such regions fill.
    let plan: Plan = Plan::new().disks(0x3330, 1).storage(4).option("MAXRRS=952").terminals(70, 0);
    let system: System = plan.program("TRIAL").ipl(Machine::HwSim);
    let mut users: Vec<Terminal> = (0..70).map(|_| system.administrator()).collect();
    let (watcher, users) = users.split_first_mut().unwrap();
    let before: Counters = Counters::read(watcher);
    users.iter_mut().for_each(|user| drop(user.say("trial converse 750 1").has("?")));
    let (mut ended, sum): (usize, String) = (0, trial_sums(750, 1).next().unwrap());
    for user in users.iter_mut().rev() {
        let mut reply: Reply = user.printed();
        if !reply.contains("*Job failed") {
            reply = user.say("go");
        }
        if reply.contains("*Job failed: there is no swap space for it") {
            ended += 1;
        } else {
            reply.has(&sum);
            user.say("end").succeeded();
        }
    }
    assert!((1..20).contains(&ended), "{ended} jobs were ended");
    assert_eq!(Counters::read(watcher).free(), before.free());
}

#[test]
fn a_region_that_cannot_be_swapped_out_loses_only_its_job() {
    let system: System = Plan::new().storage(2).program("TRIAL").ipl(Machine::HwSim);
    let mut users: Vec<Terminal> = (0..8).map(|_| system.administrator()).collect();
    let before: Counters = Counters::read(&mut users[0]);
    fail(&system, 0x160, 0x41, 5);
    users[1..].iter_mut().for_each(|user| drop(user.say("trial converse 100 1")));
    users[1].prompt().has("*Job failed: there is no swap space for it");
    users[2..].iter_mut().for_each(|user| {
        drop(user.say_all(&["go", "end"]).has(&trial_sums(100, 1).next().unwrap()))
    });
    let after: Counters = Counters::read(&mut users[0]);
    assert!(after.free() == before.free() && after[Counter::SWAPS_IN] > 0);
}
