//! The manual's examples for CODUPD and the other utilities for userids.

use hw_sim::{Fate, Fault};
use music_abi::file::AccessControl;
use std::time::Duration;
use system_tests::{Machine, PASSWORD, Plan, Reply, System, Terminal, on_both_machines, soak};

fn squeezed(reply: &Reply) -> Vec<String> {
    reply.body().iter().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

on_both_machines! {
    fn the_sample_session_of_codupd(machine: Machine) {
        let system: System = Plan::new().ipl(machine);
        let mut terminal: Terminal = system.administrator();
        terminal.say("codupd").has("CODE TABLE UPDATE -- ");
        let added: Vec<String> = squeezed(&terminal.say("add abcd sc(001) pw(mypassw)").lacks("MYPASSW"));
        for line in [
            "USERID=ABCD001 FILE OWNERSHIP ID=ABCD TYPE=0",
            "ID= NAME=",
            "NO PRIVILEGES",
            "PRIME=180 NONPRIME=180 BATCH=180 DEFAULT=60",
            "MAX NUMBER OF EXTRA SESSIONS PER TERMINAL: 5",
            "PASSWORD CAN BE CHANGED BY USER",
            "AUTOPROG: (NONE)",
            "INPUT TABS: 7 73",
            "NO OUTPUT TABS",
            "FUNDS ($): 0.00 USED, NO LIMIT",
            "MAX TRACKS PER DATA SET (UDS) AT ALLOCATION: NOLIMIT",
            "LAST SIGN-ON: 0 LAST BATCH JOB: 0",
            "PASSWORD LIFETIME: NO LIMIT",
        ] {
            assert!(added.iter().any(|shown| shown == line), "{line}: {added:#?}");
        }
        terminal.say(".noprint");
        terminal.say("c abcd001 autoprog(check.test) itabs(10 20 30) -").has("ENTER CONTINUATION LINE");
        assert_eq!(terminal.say("name(J. Smith) id(123-456-789)").body(), [""; 0]);
        let changed: Reply = terminal.say("g abcd001").has("ID=123-456-789").has("NAME=J. Smith");
        changed.has("AUTOPROG: CHECK.TEST").has("(CANCELLABLE)").has("INPUT TABS: 10 20 30");
        let brief: Vec<String> = squeezed(&terminal.say("g abcd001 brief $ showsp"));
        assert_eq!(brief[0].to_uppercase(), "ABCD001 123-456-789 J. SMITH");
        assert!(brief[2].starts_with("SAVE LIBRARY: TOTAL = 0K LIMIT = 10000K"), "{brief:?}");
        terminal.say("del abcd001");
        terminal.say("get abcd001").has("USERID ABCD001 NOT FOUND");
        terminal.say("end").has("return code 4");
    }
}

#[test]
fn ranges_subcodes_patterns_and_like() {
    let system: System = Plan::new().ipl(Machine::HwSim);
    let mut terminal: Terminal = system.administrator();
    let mut codupd =
        |commands: &[&str]| terminal.codupd(&[&[".NOPRINT"], commands].concat()).succeeded();
    let count = |reply: Reply, start: &str| {
        reply.lines().iter().filter(|line| line.trim_start().starts_with(start)).count()
    };
    codupd(&[
        "ADD ABCD PW(SAMPLE) PRIME(60) NONPRIME(180) DEFTIME(30) -",
        "BATCH(60) MAX$(300) TOTLIM(200) FILLIM(500) -",
        "SNGL NOCOM NAME(JOHN SMITH)",
    ]);
    codupd(&["ADD EFGH LIKE(ABCD) PW(ANEWPW)", "GET EFGH"])
        .has("PRIME=60")
        .has("300")
        .has("LIMIT = 200K");
    codupd(&["C EFGH NAME() MAX$(NL) NOSNGL PRIME(NOLIM)", "GET EFGH"])
        .lacks("SMITH")
        .has("PRIME=NOLIMIT")
        .has("NO LIMIT");
    assert_eq!(count(codupd(&["ADD TS00-25 PASSWORD(GREEN)", "GET TS* BRIEF"]), "TS"), 26);
    assert_eq!(count(codupd(&["ADD XYAA-CF", "GET XY?? BRIEF"]), "XY"), 78);
    assert_eq!(count(codupd(&["DELETE XYBA-B9", "GET XY* BR"]), "XY"), 42);
    codupd(&["ADD RHMM SC(000-015)", "CHANGE RHMM SC(000-015) PRIME(600)", "GET RHMM015"])
        .has("PRIME=600")
        .has("OWNERSHIP ID=RHMM ");
    system.sign_on("TS25", "green");
    system.sign_on("EFGH", "ANEWPW");
    system.sign_on("XYCF", "MUSIC");
    terminal.say_all(&["ucr", "GET,CODE='XYBA'", "end"]).has("NOT");
}

#[test]
fn a_wrong_command_changes_nothing_and_privileges_are_not_given_away() {
    let system: System = Plan::new().ipl(Machine::HwSim);
    let mut terminal: Terminal = system.administrator();
    terminal.add_user("ABCD", "");
    terminal.add_user("AIDE", "CODES LSCAN");
    let get = |terminal: &mut Terminal| terminal.codupd(&["GET ABCD"]).lines()[3..].to_vec();
    let before: Vec<String> = get(&mut terminal);
    for (keyword, named) in [
        ("COLOUR(RED)", "COLOUR"),
        ("BATCH(SOON)", "SOON"),
        ("ITABS(9 81)", "ITABS"),
        ("NAME(A(B)", "NAME"),
    ] {
        terminal
            .codupd(&[&format!("CHANGE ABCD PRIME(7) {keyword}")])
            .has(named)
            .has("return code 4");
    }
    assert_eq!(get(&mut terminal), before);

    let mut aide: Terminal = system.sign_on("AIDE", PASSWORD);
    for command in
        ["CHANGE $000 PW(MINE)", "DELETE $000", "CHANGE AIDE VIP", "ADD BOSS LIKE($000) PW(X)"]
    {
        aide.codupd(&[command]).has("ACCESS DENIED");
    }
    terminal.say("codupd");
    aide.say("codupd").has("return code 8");
    aide.say_all(&["codxxx", "CHANGE ABCD PRIME(9)", "ADD NEW1", "GET NEW1", "end"])
        .has("PRIME=9")
        .has("NEW1 NOT FOUND");
    let mut user: Terminal = system.sign_on("ABCD", PASSWORD);
    user.say_all(&["profile", "PRIME(999)", "ITABS(5)", "PRINT", "end"])
        .has("PRIME=9 ")
        .has("INPUT TABS: 5");
}

#[test]
fn gen_codes_makes_a_class_and_its_teacher_moves_funds() {
    let system: System = Plan::new().ipl(Machine::HwSim);
    let groups: &str = "GROUP='XR',NUM=75,BASE=10,OPT='MAX$(500) TOTLIM(200)'\nGROUP='T2',NUM=3,BASE=36,OPT='PRIME(32) NONPRIME(60)',\n OPT2='BATCH(60) DEFAULT(16) AUTOPROG(HELLO)'";
    system.batch(&format!("/FILE 1 NAME(ADD.FILE) NEW\n/INC GEN.CODES\n{groups}")).has("RC=0.");
    system.batch("/INC CODUPD5\n/INC ADD.FILE").has("RC=0.");
    let mut terminal: Terminal = system.administrator();
    let list: Reply = terminal.say("list add.file");
    system.sign_on("XR75", &list.line_with("XR75").split_once("PW(").unwrap().1[..4]);
    terminal.codupd(&["GET T2AC", "C XR51 NOW$(491)"]).has("HELLO").has("PRIME=32");
    terminal.add_user("XR00", "SUPV MAX$(100)");
    terminal.add_user("QQ01", "MAX$(100)");

    let mut teacher: Terminal = system.sign_on("XR00", PASSWORD);
    teacher.say("trans$").has("-- MUSIC FUNDS TRANSFER --");
    let mut ask = |request: &str| squeezed(&teacher.say(request)).remove(0);
    assert_eq!(ask("get xr51"), "XR51 $LIMIT: 500 USED: 491 LEFT: 9");
    assert_eq!(ask("transfer $250 from xr73 to xr51"), "$250 TRANSFERRED FROM XR73 TO XR51");
    for refused in [
        "tr 251 from xr73 to xr51",
        "tr 1 from qq01 to xr51",
        "change qq01 pw=mine",
        "tr 101 to xr51",
    ] {
        assert!(ask(refused).starts_with('*'), "{refused}");
    }
    assert_eq!(ask("get xr51"), "XR51 $LIMIT: 750 USED: 491 LEFT: 259");
    assert_eq!(ask("allocate $300 to xr51"), "$41 TRANSFERRED FROM XR00 TO XR51");
    ask("change xr51 pw=fresh");
    system.sign_on("XR51", "fresh").say("trans$").has("SUPV").failed();
}

#[test]
fn codump_ucrfix_lookup_and_mfacct() {
    let plan: Plan = Plan::new().file("ABCD:DATA", AccessControl::PRIVATE, "text");
    let system: System =
        plan.file("$TST:PEEK", AccessControl::PUBLIC, "/LOAD LIST").ipl(Machine::HwSim);
    let mut terminal: Terminal = system.administrator();
    terminal.add_user("ABCD", "");
    terminal.say_all(&["ucr", "SET,CODE='ABCD',TOTLIM=3", "end"]);
    system
        .batch("/FILE 1 NAME(CODES.DUMP) NEW LRECL(512) RECFM(F)\n/INCLUDE CODUMP\nUNITS=1")
        .has("ABCD")
        .has("RC=0.");
    terminal.say_all(&["ucr", "SET,CODE='ABCD',TOTLIM=99", "end"]);
    terminal.codupd(&["DELETE ABCD", "ADD LATE"]);
    system.batch("/FILE 1 NAME(ABCD:DATA) SHR\n/INCLUDE CODUMP\nDUMP=F,RESTOR=1").lacks("RC=0");
    system.batch("/FILE 1 NAME(CODES.DUMP) SHR\n/INCLUDE CODUMP\nDUMP=F,RESTOR=1").has("RC=0.");
    terminal.codupd(&["GET LATE", "GET ABCD"]).has("LATE NOT FOUND").has("LIMIT = 3K");
    system.batch("/INCLUDE UCRFIX\nFACTOR=10.0,MARGIN=7").has("RC=0.");
    terminal.codupd(&["GET ABCD SHOWSPACE"]).has("TOTAL = 2K").has("LIMIT = 9K");
    system.batch("/FILE 1 NAME(SPACE.BILL) NEW\n/INCLUDE MFACCT\nCHARGE=50.0").has("RC=0.");
    assert!(terminal.say("list space.bill").line_with("ABCD").contains("0100"));
    terminal.say("codprv").has("$000").lacks("ABCD");

    let mut user: Terminal = system.sign_on("ABCD", PASSWORD);
    user.say("peek $000:space.bill").failed();
    terminal.say_all(&["/vip on", "lookup $tst:peek give=lscan", "lookup"]).has("$TST:PEEK");
    user.say("lookup data give=lscan").failed();
}

#[test]
fn the_code_table_is_sound_wherever_the_power_is_cut() {
    // 250 userids are more than one block of the index holds.
    for (command, all) in [("ADD PC000-249", 250), ("DELETE PC000-249", 0)] {
        for cut in (0..).step_by(soak(151, 7)) {
            let system: System = Plan::new().ipl(Machine::HwSim);
            let mut terminal: Terminal = system.administrator();
            terminal.codupd(&["ADD PC000-249"][..usize::from(all == 0)]);
            terminal.say("codupd");
            system.simulator(|machine| {
                machine
                    .inject(Fault::PowerCut { after: cut, fate: Fate::Torn { sectors: 3 } })
                    .unwrap()
            });
            terminal.type_line(command);
            if !system.power_is_cut_within(Duration::from_secs(60)) {
                assert!(cut > 250);
                break;
            }
            let site = system.cut_power();
            assert_eq!(music::check(&mut site.disk()).faults, [""; 0], "{command}, cut at {cut}");
            let system: System = site.ipl(Machine::HwSim);
            let mut terminal: Terminal = system.administrator();
            terminal.codupd(&[command]);
            assert_eq!(
                terminal
                    .codupd(&["GET PC* BRIEF"])
                    .lines()
                    .iter()
                    .filter(|line| line.trim_start().starts_with("PC"))
                    .count(),
                all
            );
        }
    }
}
