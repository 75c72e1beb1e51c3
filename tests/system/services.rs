//! Resources, exits, regions, chaining, biases, and the userid's options.

use crate::monitor::figure;
use music_abi::file::AccessControl;
use music_abi::job::Counter;
use std::time::{Duration, SystemTime};
use system_tests::{Counters, Machine, PASSWORD, Plan, Reply, System, Terminal, on_both_machines};

/// Divides by zero twice. Its exit counts in R5, and tries to resume in supervisor state.
const TRAPPER: &str = "
         BALR  12,0
         USING *,12
         L     0,=F'512'
         LA    1,BLOCK
         SVC   138
         SR    5,5
         D     2,=F'0'
         D     2,=F'0'
         C     5,=F'2'
         BNE   WRONG
         LPSW  0(12)
WRONG    LA    0,99
         SVC   126
EXIT     L     5,36(,1)
         LA    5,1(,5)
         ST    5,36(,1)
         XC    8(2,1),8(1)
         SVC   139
         DS    0F
BLOCK    DC    A(EXIT),19F'0'
         END";

on_both_machines! {
    fn enq_grants_shared_or_exclusive_control(machine: Machine) {
        let system: System = Plan::new().program("TRIAL").ipl(machine);
        let (mut one, mut other) = (system.new_user("ABCD"), system.new_user("WXYZ"));
        one.say("trial hold").has("CODES [0, 0, 2, 0, 1, 0, 0, 2]");
        for (held, answers) in [(1, [0, 1, 1, 1]), (2, [1, 1, 1, 2])] {
            one.say(&format!("trial enq {held} PLOTTER")).has("CODE 0");
            for (action, code) in (1..).zip(answers) {
                other.say_all(&[&format!("trial enq {action} PLOTTER"), ""]).has(&format!("CODE {code}"));
            }
            one.cancel();
        }
        other.say_all(&["trial enq 2 PLOTTER", ""]).has("CODE 0");
        other.say("trial enq 2 $CODUPD").has("CODE 2");
    }

    fn an_exit_takes_the_checks_that_it_asks_for(machine: Machine) {
        let system: System = Plan::new().assembler("TRAPPER", TRAPPER).ipl(machine);
        system.administrator().say("trapper").failed().has("privileged operation");
    }

    fn sys_region_bounds_the_program(machine: Machine) {
        let job = |k: u32| format!("/SYS REGION={k}\n/LOAD TRIAL");
        let plan: Plan = Plan::new().option("REGION=2000").program("TRIAL");
        let plan = [64, 700, 2500].into_iter().fold(plan, |plan, k| plan.file(&format!("$000:R{k}"), AccessControl::PRIVATE, &job(k)));
        let system: System = plan.ipl(machine);
        let mut user: Terminal = system.administrator();
        user.say("r700 churn 200 1 1").succeeded();
        user.say("r700 churn 700 1 1").failed().has("memory allocation");
        user.say("trial churn 700 1 1").succeeded();
        user.say("r64").failed().has("TRIAL needs a region of at least");
        user.say("r2500").failed().has("The largest region here is 2000K");
        user.say("trial chain 3").succeeded().has("LAST LINK");
        user.say("trial chain 100").failed().has("More than 64");
    }

    fn a_halted_terminal_is_out_of_service_until_reset(machine: Machine) {
        let system: System = Plan::new().program("SPIN").ipl(machine);
        let mut user: Terminal = system.administrator();
        user.type_line("spin");
        user.until("SPINNING");
        system.operator("halt 1");
        user.until("out of service");
        system.pass(Duration::from_millis(300));
        user.printed().lacks("SIGN ON.");
        system.operator("reset 1");
        user.until("SIGN ON.");
    }

    fn each_option_of_a_userid_has_its_effect(machine: Machine) {
        let plan: Plan = Plan::new().program("TRIAL").file("$000:ASK", AccessControl::PUBLIC, "/LOAD INPUT");
        let system: System = plan.ipl(machine);
        let mut user: Terminal = system.administrator();
        user.add_user("ONCE", "SNGL SLASH EXEC NOINPROG");
        user.add_user("KIOSK", "AUTOPROG(ASK) NONCAN SIGNOFF");
        user.add_user("MENU", "ALWAYSPROG(ASK)");
        user.add_user("CAGED", "ALWAYSPROG(NOSUCH) FIXALPROG");
        user.sign_on("ONCE", PASSWORD);
        let mut other: Terminal = system.terminal();
        other.sign_on("ONCE", PASSWORD).has("already signed on");
        user.say("library").has("must start a command with /");
        user.say("sysdate").has("must use /EXEC");
        user.say("/exec sysdate").succeeded().lacks("*In Progress");

        let mut enter = |userid: &str| {
            other.say(&format!("/id {userid}"));
            other.type_line(PASSWORD);
            other.until("*In Progress");
        };
        enter("CAGED");
        other.until("SIGN ON.").has("no such command").lacks("*Go");
        other.say("/id KIOSK");
        other.type_line(PASSWORD);
        other.until("*In Progress");
        other.type_line("/cancel");
        other.say("/end").has("*Signed off").lacks("*Terminated");
        other.say("/id MENU");
        for line in [PASSWORD, "/end", "/cancel"] {
            other.type_line(line);
            other.until("*In Progress").lacks("*Go");
        }
        other.say("/cancel all").has("*Go");
    }
}

#[test]
fn sleepers_wake_across_the_clocks_wrap() {
    // The TOD clock wraps at 23:53:47 on this day.
    let start: SystemTime = system_tests::at("2042-09-17 23:53");
    let system: System = Plan::new().program("TRIAL").starting_at(start).ipl(Machine::HwSim);
    let mut user: Terminal = system.administrator();
    system.pass(Duration::from_secs(44));
    user.say("trial naps 5000").succeeded();
    // Five seconds of naps, and the last second before the wrap, in which none may end.
    let taken: Duration = system.now().duration_since(start).unwrap();
    assert!((49..52).contains(&taken.as_secs()), "{taken:?}");
}

#[test]
fn a_bias_changes_the_waits_in_its_queue() {
    let system: System = Plan::new().option("MAXMPL=1").program("SPIN").ipl(Machine::HwSim);
    let mut users: Vec<Terminal> = (0..4).map(|_| system.administrator()).collect();
    users[1..].iter_mut().for_each(|user| user.type_line("spin"));
    system.pass(Duration::from_millis(1200));
    let mut answer_time = |bias: u32| {
        system.operator(&format!("bias command {bias}"));
        assert_eq!(figure(&system.await_console("FULL"), "COMMAND", 1), f64::from(bias));
        let start = system.now();
        users[0].say("sysdate").succeeded();
        system.now().duration_since(start).unwrap()
    };
    let (favoured, slighted) = (answer_time(1), answer_time(600));
    assert!(slighted > 3 * favoured, "{favoured:?} {slighted:?}");
    system.operator("bias command 0");
    system.await_console("*A bias is from 1");
}

#[test]
fn a_short_command_does_not_wait_for_a_compute_jobs_slice() {
    let system: System = Plan::new().program("SPIN").ipl(Machine::HwSim);
    let mut users: Vec<Terminal> = (0..8).map(|_| system.administrator()).collect();
    users[1..].iter_mut().for_each(|user| user.type_line("spin"));
    system.pass(Duration::from_millis(400));
    let start = system.now();
    users[0].say("sysdate").succeeded();
    assert!(system.now().duration_since(start).unwrap() < Duration::from_millis(20));
}

#[test]
fn a_thrashing_job_makes_nobody_else_page() {
    let system: System = Plan::new().storage(3).program("TRIAL").ipl(Machine::HwSim);
    let (mut watcher, mut modest, mut greedy) =
        (system.administrator(), system.new_user("ABCD"), system.new_user("WXYZ"));
    modest.say_all(&["trial converse 120 1", "go"]);
    watcher.type_line("gtrace page user=ABCD seconds=1");
    watcher.until("RECORDING");
    greedy.say("trial churn 2500 1 2").succeeded();
    modest.say("go").has("SUM");
    watcher.prompt().has("0 EVENTS");
    assert!(Counters::read(&mut watcher)[Counter::PAGES_IN] > 1000);
}

#[test]
fn a_flooding_job_is_suspended_and_loses_nothing() {
    let system: System = Plan::new().option("BPOOL=32").program("TRIAL").ipl(Machine::HwSim);
    let (mut watcher, mut deaf) = (system.administrator(), system.administrator());
    deaf.type_line("trial flood 3000");
    system.pass(Duration::from_secs(5));
    let status: Reply = watcher.say("sstat 1").has("Active: 1   Queued: 0   Idle: 1");
    assert!(figure(&watcher.say("bpool"), "LIMIT", 3) > 0.0, "{status:?}");
    assert_eq!(deaf.prompt().succeeded().body().len(), 3000);
}
