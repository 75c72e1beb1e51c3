//! NUCGEN, SYSGEN1, EDTCAT and SYSDMP.

use system_tests::{Machine, Plan, System, Terminal, on_both_machines};

on_both_machines! {
    fn a_generation_holds_from_the_next_ipl_and_can_be_backed_out(machine: Machine) {
        let system: System = Plan::new().ipl(machine);
        system.batch("/INCLUDE $GEN:NUCGEN.JOB").has("RC=0.");
        let devices: &str = "1052 01F\n2540 00C READER\n1403 00E PRINTER\n3330 160\nTTY 300-02 DIRECT\nDEVEND";
        system.batch(&format!("/INCLUDE NUCGEN\n MAXRRS=392,BPOOL=77,\n SIGNON='Room 12,',LEVEL='TRIAL'\n{devices}")).has("RC=0.");
        system.batch("/VIP ON\nSYSGEN1").has("RC=0.");
        let system: System = system.shut_down().load(machine);
        system.await_console("MUSIC IS READY").has("MAXRRS 392K").has("TRIAL");
        system.caller().prompt().has("*Room 12, SIGN ON.");
        let mut terminal: Terminal = system.vip();
        terminal.say("bpool").has("77");
        terminal.say("mapmem").has("392");
        terminal.say("ucb").has("00E").lacks("00D").lacks("C80");
        terminal.say("sysgen1 backout").succeeded();
        system.shut_down().load(machine).await_console("MUSIC IS READY").has("MAXRRS 272K").lacks("TRIAL");
    }
}

#[test]
fn a_bad_generation_or_catalog_is_refused() {
    let system: System = Plan::new().storage(2).ipl(Machine::HwSim);
    for (statements, named) in [
        ("MAXRRS=3", "MAXRRS"),
        ("MAXRSS=300", "MAXRSS"),
        ("BPOOL=9000", "STORAGE"),
        ("\nTTY 300-303\nTTY 302", "302"),
        ("\nBTRM 010", "SIGN ON"),
        ("\nTOASTER 100", "TOASTER"),
    ] {
        system.batch(&format!("/INCLUDE NUCGEN\n{statements}")).has(named).lacks("RC=0.");
    }
    system.batch("/VIP ON\nSYSGEN1").has("NOT BEEN INSTALLED").has("RC=1.");
    system.batch("/VIP ON\n/INCLUDE EDTCAT\n* nothing").lacks("RC=0.");
    system.batch("/VIP ON\n/INCLUDE *COM:EDTCAT\n/INCLUDE $GEN:SYSCAT\n* kept remark").has("RC=0.");
    let system: System = system.shut_down().ipl(Machine::HwSim);
    let mut terminal: Terminal = system.vip();
    terminal.say("edtcat list").has("* KEPT REMARK").has("SYS1.MUSIC.SUBMIT");
    terminal.say_all(&["edtcat backout", "edtcat list"]).succeeded();
    terminal.say("edtcat list").lacks("KEPT REMARK");
}

#[test]
fn sysdmp_shows_and_changes_a_block() {
    let system: System = Plan::new().ipl(Machine::HwSim);
    let mut terminal: Terminal = system.administrator();
    terminal.say_all(&["sysdmp", "V='MUSIC1',DSN='%CONFIG',BLK=1,L=512"]).has("*TTY 300-307");
    terminal
        .say_all(&["DSN='%DUMP',BLK=9,DISPL=Z10,DMPLEN=4", "REP=16", "C1C2,C3C4", "WRITE"])
        .has("VIP");
    terminal.say_all(&[
        "end",
        "/vip on",
        "sysdmp",
        "DSN='%DUMP',BLK=9",
        "REP=16",
        "C1C2,C3C4",
        "WRITE",
        "end",
    ]);
    terminal
        .say_all(&["sysdmp", "DSN='%DUMP',BLK=9,A=16,L=4", "end"])
        .has("010  C1C2C3C4")
        .has("*ABCD*");
}
