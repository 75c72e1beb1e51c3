//! Userids, signing on, and the accounting of sessions.

use system_tests::{Machine, PASSWORD, Plan, Reply, System, on_both_machines};

on_both_machines! {
    fn a_userid_is_added_changed_shown_and_deleted(machine: Machine) {
        let system: System = Plan::new().ipl(machine);
        let (mut administrator, mut user) = (system.administrator(), system.terminal());
        administrator.codupd(&["ADD ABCD PW(FIRST) -", "NAME(J. Smith) PRIME(5)", "GET ABCD"])
            .succeeded().has("J. Smith").has("PRIME=5").lacks("FIRST");
        user.sign_on("abcd", "first").has("*Go");
        user.say("whoact").failed();
        user.say("/load").failed();
        user.say("/vip on").has("lacks the VIP privilege");
        administrator.codupd(&["CHANGE ABCD PW(SECOND) INFO LSCAN", "HELP"]).succeeded().has("DELETE");
        user.sign_off().has("service units");
        let wrong: Reply = user.sign_on("ABCD", "FIRST");
        user.sign_on("ABCD", "SECOND").has("*Userid last signed on");
        user.say("whoact").succeeded().has("ABCD").has("$000");
        user.say("codupd").failed().has("CODES");
        user.sign_off();
        administrator.codupd(&["DELETE ABCD"]).succeeded();
        assert_eq!(user.sign_on("ABCD", "SECOND"), wrong.has("*Sign-on refused"));
    }

    fn a_session_is_carried_over_until_it_ends(machine: Machine) {
        let system: System = Plan::new().ipl(machine);
        let (mut user, mut administrator) = (system.new_user("ABCD"), system.administrator());
        administrator.say("actdmp").failed().has("VIP");
        administrator.say("/vip on");
        let mut dump = || {
            administrator.say("actdmp").succeeded();
            administrator.say("/list $ACT:ACT.RCDS").succeeded()
        };
        dump().has("MUSL").lacks("RRRABCD");
        user.sign_off();
        user.sign_on("ABCD", PASSWORD);
        dump().has("RRRABCD");
        let again: Reply = dump();
        assert!(again.lines().iter().filter(|line| line.starts_with("RRRABCD")).count() <= 1);
    }
}
