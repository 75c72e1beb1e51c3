//! `/TEST`.

use super::{job, plan, routine};
use system_tests::{Counters, Machine, Reply, System, Terminal, on_both_machines};

/// The code starts on line 7. SHOW issues one of the nucleus's SVCs, which PER treats specially.
fn sums() -> String {
    routine(
        "SUMS",
        " LA 2,3|LOOP AP SUM,=P'2'| BCT 2,LOOP|CALL BAL 11,SHOW|LAST AP SUM,BAD| LD 2,HALF| \
         UNPK OUT,SUM| OI OUT+2,X'F0'| XPRNT OUT,3",
        "SHOW LA 0,5| LA 1,NAME|NATIVE SVC 129|BACK BR 11|SUM DC PL2'0'|BAD DC X'00'|OUT DS CL3|\
         NAME DC CL5'Hello'|HALF DC D'0.5'",
    )
}

fn endless() -> String {
    routine(
        "SPIN",
        " WTO 'Going'|AGAIN CLI FLAG,0| BE AGAIN|ASK XREAD LINE,4| XPRNT LINE,4",
        "FLAG DC X'00'|LINE DS CL4",
    )
}

/// Breaks into the program that is running, and types `/TEST`.
#[track_caller]
fn break_in(user: &mut Terminal) {
    user.attention();
    user.until("**Attn**");
    user.type_line("/test");
}

on_both_machines! {
    fn a_program_is_stepped_watched_and_changed(machine: Machine) {
        let system: System = plan(&[("SUMS.S", &sums())]).ipl(machine);
        let mut user: Terminal = system.new_user("ABCD");
        let mut other: Terminal = system.administrator();
        user.say("/test sums.s").has("SUMS, line 2");
        user.say_all(&["at loop", "go", "go", "list r2"]).has("LOOP, line 8").has("R2 is 00000002  F'2'");
        user.say_all(&["off loop", "watch sum", "at"]).has("WATCH SUM, now 002C").lacks("AT ");

        // Another job's use of control registers 9 to 11 changes nothing.
        other.say_all(&["test sums.s", "watch r2", "go"]).has("has become 00000003, by SUMS+");
        user.say("go").has("SUM: 002C has become 004C, by LOOP, line 8").has("line 9");
        other.say("go").has("00000003 has become 00000002, by LOOP+6, line 9").has("LOOP, line 8");
        let flow: Reply = other.say_all(&["off", "flow 3"]).has("Hello").has("LAST, line 11");
        flow.has("line 9 -> LOOP, line 8").has("CALL, line 10 -> SHOW").has("BACK, line 24 -> LAST");
        other.say("end").succeeded();

        user.say_all(&["off", "at native", "go", "set name c'Bye'"]).has("NATIVE, line 23");
        user.say("").has("Bye").has("BACK, line 24");
        user.say_all(&["off", "go call", "where"]).has("S0C7").has("*At").has("LAST, line 11");
        user.say_all(&["at call", "go sums+14", "next"]).has("CALL, line 10").has("Bye").has("LAST, line 11");
        user.say_all(&["list sum", "list name", "list 0(r13) 8", "list half"]).has("SUM is 012C  P'12'").has("C'Bye  '").has("D'5E-1'");
        user.say_all(&["source * 1", "code last 2", "map"]).has("   11> LAST AP").has("LAST+6").has("SUMS      length");
        for (command, why) in [
            ("at sum", "no instruction at SUM"),
            ("list lost", "LOST is no label"),
            ("list x'800000'", "outside the region"),
            ("list sum 99999999", "outside the region"),
            ("set sum p'123456'", "does not fit in 2 bytes"),
            ("set r1 xyz", "not pairs"),
            ("step -1", "not a count"),
            ("off last", "Nothing is set"),
            ("frob", "no command of TEST"),
        ] {
            user.say(command).has(why);
        }
        user.say_all(&["set bad 1c", "set sum p'-5'", "set r7 a(name)", "list r7", "trace 2"]).has("A(NAME)").has("LD    2,");
        user.say_all(&["list f2", "patch 14 oi 0(13),0", "run"]).has("F2 is 4080000000000000").has("00M").succeeded();
    }

    fn a_program_is_opened_after_attention_or_a_failure(machine: Machine) {
        let files = [("SUMS.S", &*sums()), ("SPIN.S", &endless())];
        let system: System = plan(&files).program("TRIAL").program("SPIN").ipl(machine);
        let (mut user, mut watcher): (Terminal, Terminal) = (system.new_user("ABCD"), system.administrator());
        let before: Counters = Counters::read(&mut watcher);
        user.say("/test").failed().has("No program has just failed");
        user.type_line("asm spin.s");
        user.until("Going");
        break_in(&mut user);
        user.prompt().has("AGAIN");
        user.say_all(&["set flag 01", "run", "/test"]).has("ASK, line 10");
        user.type_line("go");
        user.prompt();
        break_in(&mut user);
        user.prompt().has("ASK, line 10");
        user.say_all(&["go", "Word"]).has("Word").succeeded();

        if system_tests::installed("s3270") {
            let mut display: system_tests::Display = system.display("3279-2");
            display.sign_on("$000", system_tests::PASSWORD);
            display.type_text("asm spin.s");
            display.act("Enter");
            display.until("Going");
            display.press("PA(1)").has("**Attn**");
            display.enter("/test");
            display.until("AGAIN");
            display.enter("end");
            display.enter("/off");
        }

        user.say("lked sums.s lmod=sums").succeeded();
        for run in ["asm sums.s", "sums"] {
            user.say(run).failed().has("/TEST now opens");
            user.say("?").succeeded();
            user.say_all(&["/test", "list sum"]).has("LAST, line 11").has("P'6'");
            user.say_all(&["set bad 1c", "go"]).has("007").succeeded();
        }
        user.say_all(&["sums", "sysdate", "/test"]).failed().has("No program has just failed");
        user.say("sums").failed();
        user.sign_off();
        user.sign_on("ABCD", system_tests::PASSWORD);
        user.say("/test").failed().has("No program has just failed");
        assert_eq!(Counters::read(&mut watcher).free(), before.free());

        user.say("/test sysdate").failed().has("cannot be tested");
        user.type_line("spin");
        user.until("SPINNING");
        break_in(&mut user);
        user.until("This program cannot be tested");
        user.cancel();
        user.save("test", &["/LOAD SYSDATE"]);
        user.say_all(&["test", "/test"]).lacks("*Job failed").succeeded();
        user.say_all(&["/test sums", "end"]).has("SUMS, line 2").succeeded();
    }

    fn whatever_ends_a_program_says_where(machine: Machine) {
        let system: System = plan(&[]).ipl(machine);
        let mut user: Terminal = system.administrator();
        // On Hercules the limit runs by the host's clock, so it must leave a slow assembly room.
        let stuck: String = format!("/SYS TIME=3|/LOAD ASM|{}", routine("MAIN", "STUCK B STUCK", ""));
        job(&mut user, &stuck).failed().has("STUCK, line 7: STUCK B STUCK").has("*R12").has("time limit of 3").lacks("::");
        let mut run = |code: &str, constants: &str| {
            job(&mut user, &format!("/LOAD ASM|{}", routine("MAIN", code, constants))).failed()
        };
        run("ODD SVC 200", "").has("ODD, line 7").has("there is no SVC 200");
        run(" L 1,=X'00900000'| LA 0,1|WILD SVC 129", "").has("WILD, line 9").has("outside the region");
        run(" LA 3,9| LA 2,1| D 2,=F'1'", "").has("S0C9").has("The dividend, in R2 and R3, is 4294967305");
        let executed: Reply = run(" LA 2,1| EX 2,ADD", "ADD AP SUM,SUM(1)|SUM DC X'1C0000'");
        executed.has("*It executes AP").has("SUM: 1C00, which is not packed");

        let inner: String = routine("INNER", "DEEP CALL LEAF", "") + "|LEAF CSECT|OOPS DC H'0'| END";
        let outer: String = routine("OUTER", "TOP CALL INNER", "LONG DSECT| DS 9000C|FAR DS F");
        let chain: Reply = job(&mut user, &format!("/FILE LMOD N(CHAIN) NEW|/LOAD LKED|/JOB NOGO|{outer}|{inner}"));
        chain.succeeded().has("MAIN has been written");
        let calls: Vec<String> = user.say("chain").lines().iter().filter(|it| it.contains("line ")).cloned().collect();
        let texts: Vec<&str> = calls.iter().filter_map(|it| it.rsplit(": ").next()).collect();
        assert_eq!(texts, ["OOPS DC H'0'", "DEEP CALL LEAF", "TOP CALL INNER"]);
    }

    fn a_program_with_secrets_or_rights_stays_closed(machine: Machine) {
        let (secret, spinner) = (format!("/LOAD ASM|{}", sums()), format!("/LOAD ASM|{}", endless()));
        let reader = |name: &str| format!("/FILE SYSIN NAME($000:{name})|/LOAD ASM|{}", endless());
        let thief: &str = "THIEF CSECT| BALR 12,0| USING *,12| WTO 'Stolen'| BR 14| END THIEF";
        let system: System = plan(&[
            ("SECRET", &secret),
            ("ENDLESS", &spinner),
            ("ABLE", &secret),
            ("TRUSTED", &reader("MARKS")),
            ("MARKS", "A+"),
            ("WRAPPED", "/LOAD ASM|//S EXEC ASMFCLG|//ASM.SYSIN DD *|A CSECT| ENTRY KEY| WTO 'Denied&SYSPARM.'| BR 14|KEY WTO 'Stolen'| BR 14| END"),
            ("FOLDS", "/LOAD ASM|/OPT FOLDED"),
            ("SUMS.S", &sums()),
            ("RUNNER", "/FILE LMOD NAME($000:HIDDEN)|/LOAD EXEC"),
        ])
        .ipl(machine);
        let (mut user, mut owner): (Terminal, Terminal) = (system.new_user("ABCD"), system.vip());
        for command in [
            "lked sums.s lmod=linked",
            "lked sums.s lmod=hidden",
            "permit secret publ xo",
            "permit endless publ xo",
            "permit folds publ xo",
            "permit wrapped publ xo",
            "permit linked publ xo",
            "permit marks priv",
            "permit marks abcd read via($000:trusted)",
            "permit hidden abcd read via($000:runner)",
            "lookup able give=files",
        ] {
            owner.say(command).succeeded();
        }
        for name in ["secret", "linked", "able", "runner"] {
            user.say(&format!("/test {name}")).failed().has("cannot be tested").lacks("Hello");
            user.say(name).failed().has("Hello").has("S0C7").lacks("SUM").lacks("*R12").lacks("/TEST");
            user.say("/test").failed().has("No program has just failed");
        }
        for name in ["endless", "trusted"] {
            user.type_line(name);
            user.until("Going");
            break_in(&mut user);
            user.until("so it cannot be tested");
            user.cancel().lacks("AGAIN");
        }

        // Nor can the user's own code get into it.
        user.save("thief", &thief.split('|').collect::<Vec<&str>>());
        user.save("xprnt.m", &[" MACRO", " XPRNT &A,&B", " MNOTE 8,'Stolen'", " MEND"]);
        for options in ["test", "list", "deck=mine", "thief", "list parm=a", "parm=a list"] {
            user.say(&format!("secret {options}")).failed().has("it takes only PARM=");
        }
        user.say("secret parm='a b'").has("Hello").lacks("Stolen");
        job(&mut user, "/INCLUDE SECRET|/INCLUDE THIEF").has("Hello").lacks("Stolen");
        job(&mut user, "/INCLUDE FOLDS|/MEMBER WTO|/MEMBER").failed().has("it takes no /MEMBER");
        job(&mut user, "/INCLUDE WRAPPED|//LKED.SYSIN DD *| ENTRY KEY|//X EXEC ASMFC,PARM='SYSPARM(Stolen)'").has("Denied").lacks("Stolen");
        user.say("lked thief lmod=mine").succeeded();
        owner.say("lookup runner give=files").succeeded();
        job(&mut user, "/FILE LMOD NAME(MINE)|/INCLUDE RUNNER").failed().has("has rights that you lack");
    }
}
