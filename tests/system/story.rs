//! A site's first day: a userid is added, its owner works beside another user, the session is
//! charged for, and everything is still there after an IPL, on either machine.

use system_tests::{Machine, Plan, Reply, System, Terminal, TestSite, installed, on_both_machines};

const POEM: [&str; 3] = ["Shall I compare thee", "  to a summer's day?", "[|]{^}~\\!"];

fn add_user(system: &System, userid: &str) {
    let mut administrator: Terminal = system.administrator();
    administrator.say("codupd").has("?");
    administrator.say(&format!("ADD {userid} PW(SAMPLE) NAME(J. Smith)"));
    administrator
        .say(&format!("GET {userid}"))
        .has("J. Smith")
        .has("PASSWORD=(SET)")
        .lacks("SAMPLE");
    administrator.say("end").succeeded();
    administrator.sign_off();
}

fn work_beside_a_loop(system: &System, userid: &str) {
    let mut other: Terminal = system.administrator();
    other.type_line("spin");
    other.until("SPINNING");

    let mut user: Terminal = system.terminal();
    user.sign_on(userid, "WRONG").has("*Sign-on refused").has("SIGN ON.");
    user.sign_on(userid, "SAMPLE").has("*Go");
    user.save("poem", &POEM).succeeded();
    assert_eq!(user.say("/list poem").succeeded().body(), POEM);
    user.say("codupd").failed();
    user.sign_off();

    other.cancel().has("*Terminated");
    other.sign_off();
}

fn find_the_session(system: &System, userid: &str) {
    let mut administrator: Terminal = system.administrator();
    administrator.say("/vip on");
    administrator.say("actdmp").succeeded();
    let records: Reply = administrator.say("/list $ACT:ACT.RCDS").succeeded();
    let record: &str = records.line_with(&format!("RRR{userid}"));
    let columns = |first: usize, last: usize| &record[first - 1..last];
    let number = |first: usize, last: usize| columns(first, last).trim().parse::<u32>().unwrap();
    assert_eq!(record.len(), 80, "{record}");
    assert_eq!(columns(1, 16), format!("RRR{userid:13}"));
    // The TCBs are numbered from 1, and the lines from X'300'.
    let [tcb, line] = [columns(45, 46), columns(49, 50)].map(|hex| u8::from_str_radix(hex, 16));
    assert_eq!(tcb.unwrap(), line.unwrap() + 1, "{record}");
    assert_eq!((columns(47, 48), columns(51, 54)), ("01", "   >"));
    assert!(number(66, 67) <= 24 && number(68, 69) < 60 && number(77, 80) > 0, "{record}");
    assert!((1..=31).contains(&number(70, 71)) && columns(72, 74).chars().all(char::is_uppercase));
    administrator.sign_off();
}

fn first_day(site: TestSite, machine: Machine, userid: &str) -> TestSite {
    let system: System = site.ipl(machine);
    add_user(&system, userid);
    work_beside_a_loop(&system, userid);
    find_the_session(&system, userid);
    system.shut_down()
}

fn come_back(site: TestSite, machine: Machine, userids: &[&str]) -> TestSite {
    let system: System = site.ipl(machine);
    let mut user: Terminal = system.terminal();
    for userid in userids {
        user.sign_on(userid, "SAMPLE").has("*Userid last signed on 20");
        assert_eq!(user.say("/list poem").succeeded().body(), POEM);
        user.sign_off();
    }
    let site: TestSite = system.shut_down();
    assert_eq!(music::check(&mut site.disk()).faults, [""; 0]);
    site
}

on_both_machines! {
    fn a_userid_and_its_file_outlast_an_ipl(machine: Machine) {
        let site: TestSite = first_day(Plan::new().program("SPIN").make(), machine, "ABCD");
        come_back(site, machine, &["ABCD"]);
    }
}

#[test]
fn the_same_volumes_go_to_hercules_and_back() {
    if installed("hercules") {
        let site: TestSite = first_day(Plan::new().program("SPIN").make(), Machine::HwSim, "ABCD");
        let site: TestSite = come_back(site, Machine::Hercules, &["ABCD"]);
        let site: TestSite = first_day(site, Machine::Hercules, "EFGH");
        come_back(site, Machine::HwSim, &["ABCD", "EFGH"]);
    }
}

on_both_machines! {
    fn the_smallest_and_the_largest_sites_open(machine: Machine) {
        for plan in [Plan::new().storage(2).terminals(1, 0), Plan::new().terminals(700, 299)] {
            let system: System = plan.ipl(machine);
            system.administrator().say("sysdate").succeeded();
            system.shut_down();
        }
    }
}
