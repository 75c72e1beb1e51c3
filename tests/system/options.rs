//! What each of a userid's options does.

use music_abi::file::AccessControl;
use std::time::Duration;
use system_tests::{Machine, PASSWORD, Plan, Reply, System, Terminal, at};

const DAY: Duration = Duration::from_secs(86_400);

fn plan() -> Plan {
    let files = [
        ("HELLO", "/* */ say 'hello'"),
        ("MENU", "/* */ say 'menu'; pull ."),
        ("SPIN", "/* */ do forever; end"),
        ("NEWS", "english"),
        ("NEWSF", "french"),
    ];
    files.iter().fold(Plan::new().program("trial"), |plan, (name, text)| {
        plan.file(&format!("$TST:{name}"), AccessControl::PUBLIC, text)
    })
}

/// A site on Wednesday 2025/01/15 with the userid ABCD, and a terminal at which it has tried to sign on.
fn with(keywords: &str) -> (System, Terminal, Reply) {
    let system: System = plan().ipl(Machine::HwSim);
    let mut terminal: Terminal = system.administrator();
    terminal.add_user("ABCD", keywords);
    terminal.sign_off();
    let reply: Reply = terminal.sign_on("ABCD", PASSWORD);
    (system, terminal, reply)
}

#[test]
fn some_options_bar_signing_on() {
    let bars = [
        "DISABLE",
        "START(2025/01/16)",
        "EXPIRY(2025/01/14)",
        "MAX$(5) NOW$(5)",
        "PW(*NOLOGON)",
        "PRIME(0)",
        "PW(TestPw) PWCASENS",
    ];
    for keywords in bars {
        with(keywords).2.has("*Sign-on refused");
    }
    for keywords in
        ["START(2025/01/15)", "EXPIRY(2025/01/15)", "MAX$(5) NOW$(4)", "NONPRIME(0)", "PW(TestPw)"]
    {
        with(keywords).2.has("*Go");
    }
    with("PW(TestPw) PWCASENS").0.sign_on("ABCD", "TestPw");
    with("PW(*NOLOGON)").1.sign_on("ABCD", "*NOLOGON").has("refused");
}

#[test]
fn sngl_allows_one_session() {
    let (system, mut first, _) = with("SNGL");
    let mut second: Terminal = system.terminal();
    second.sign_on("ABCD", PASSWORD).has("/ID ABCD CANCEL");
    second.sign_on("ABCD CANCEL", "WRONG").has("refused");
    first.say("hello").succeeded();
    second.sign_on("ABCD CANCEL", PASSWORD).has("*Go");
    first.until("SIGN ON.");
}

#[test]
fn passwords_expire_and_may_be_fixed() {
    let (system, mut terminal, _) = with("PWEXP(30)");
    terminal.sign_off();
    system.pass(31 * DAY);
    let mut terminal: Terminal = system.terminal();
    terminal.say("/id abcd");
    terminal.type_line(PASSWORD);
    terminal.until("expired");
    terminal.type_line("SECOND");
    terminal.type_line("SECOND");
    terminal.until("*Go");
    system.sign_on("ABCD", "SECOND");

    let (system, mut terminal, _) = with("FIXPW");
    terminal.say_all(&["profile", "PW(OTHER)", "end"]).failed();
    system.sign_on("ABCD", PASSWORD);
}

#[test]
fn a_job_has_the_limit_of_its_time_of_day() {
    for (time, limit) in [("2025-01-15 10:00", 1), ("2025-01-15 18:00", 2), ("2025-01-18 10:00", 2)]
    {
        let system: System = plan().starting_at(at(time)).ipl(Machine::HwSim);
        system.administrator().add_user("ABCD", "PRIME(1) NONPRIME(2) DEFTIME(9)");
        let mut terminal: Terminal = system.sign_on("ABCD", PASSWORD);
        terminal.say("spin").has("time limit").failed();
        terminal.sign_off().has(&format!(" {limit}."));
    }
}

#[test]
fn only_joblim_lets_a_job_ask_for_more() {
    for (keywords, used) in [("PRIME(1)", " 1."), ("PRIME(1) JOBLIM", " 2.")] {
        let (_system, mut terminal, _) = with(keywords);
        terminal.save("long", &["/SYS TIME=2", "/LOAD REXX", "do forever; end"]);
        terminal.say("long").has("time limit");
        terminal.sign_off().has(used);
    }
}

#[test]
fn programs_start_by_themselves() {
    with("AUTOPROG(HELLO)").2.has("hello").has("*Go");
    with("AUTOPROG(HELLO) SIGNOFF").2.has("hello").has("SIGN ON.").lacks("*Go");
    with("AUTOPROG(MENU)").1.cancel().has("*Terminated");
    with("AUTOPROG(MENU) NONCAN").1.cancel().lacks("*Terminated");
    let (_system, mut terminal, reply) = with("ALWAYSPROG(MENU)");
    reply.has("menu");
    terminal.say("anything").has("menu").lacks("*Go");
    terminal.say("/cancel all").has("*Go");
}

#[test]
fn operating_defaults() {
    let say = |keywords: &str, commands: &[&str]| {
        let (_system, mut terminal, _) = with(keywords);
        terminal.say_all(commands)
    };
    say("", &["hello"]).has("*In Progress").has("hello");
    say("NOINPROG", &["hello"]).lacks("*In Progress").has("hello");
    say("SLASH", &["off"]).lacks("SIGN ON.");
    say("SLASH", &["/off"]).has("SIGN ON.");
    say("EXEC", &["hello"]).lacks("hello\n").lacks("*End");
    say("EXEC", &["/exec hello"]).has("hello");
    say("", &["copy news mine publ"]).succeeded();
    say("NOCOM", &["copy news mine publ"]).failed();
    say("NOCOM", &["copy news mine shr"]).succeeded();
    say("PRIVONLY", &["copy news mine shr"]).failed();
    say("", &["submit hello wait", "jobs"]).has("Printed");
    say("ROUTE(HOLD)", &["submit hello wait", "jobs"]).has("Ended");
    say("LANGUAGE(FRENCH)", &["list news{@}"]).has("french");
    say("LANGUAGE(GERMAN)", &["list news{@}"]).has("english");
    let (_system, mut terminal, _) = with("ITABS(5 9) TAB(;)");
    terminal.save("tabbed", &["a;b;c"]);
    terminal.say("list tabbed").has("a   b   c");
}
