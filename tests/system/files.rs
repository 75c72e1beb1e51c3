//! The file commands, the job statements and MFIO, as users meet them.

use std::collections::BTreeMap;
use system_tests::{Machine, Plan, Reply, System, Terminal, on_both_machines, soak};

#[track_caller]
fn shows(user: &mut Terminal, command: &str, expected: &[&str]) {
    assert_eq!(user.say(command).succeeded().body(), expected, "{command}");
}

on_both_machines! {
    fn files_are_saved_listed_copied_renamed_and_purged(machine: Machine) {
        let system: System = Plan::new().ipl(machine);
        let user: &mut Terminal = &mut system.new_user("ABCD");
        user.say("/save a").failed().has("There is no input file");
        user.save("a.txt", &["one", "", "  three", "/list"]).succeeded();
        user.say("/save a.txt").failed().has("FILE ALREADY EXISTS (error 32); add REPLACE");
        shows(user, "/list a.txt 3 last", &["  three", "/list"]);
        shows(user, "/display a.txt,1-2", &["0001 one", "0002"]);
        shows(user, "disp * last", &["0004 /list"]);
        user.say("/list a.txt 9").failed().has("There is no line 9: the file has 4");
        user.say("/copy a.txt b lrecl(4)").failed().has("line 3 is too long");
        for command in ["copy a.txt b.txt recfm=f", "copy a.txt b.txt append", "rename b.txt c.txt"] {
            shows(user, command, &[]);
        }
        shows(user, "/lib", &["@INPUT", "A.TXT", "C.TXT"]);
        user.say("/lib c* full").has("C.TXT                    F        80       8        2");
        user.say("at c.txt").has("NAME=ABCD:C.TXT   PRIV").has("CREATOR: ABCD   LAST WRITER: ABCD");
        user.say("/rename a.txt c.txt").failed().has("error 32");
        user.say_all(&["/purge *", "no"]).failed().has("Nothing was purged");
        shows(user, "/lib ?.txt save(list)", &[]);
        shows(user, "/purge <list @*", &["ABCD:@INPUT purged"]);
        user.say("/purge nothing list").failed().has("NOTHING: FILE NOT FOUND (error 30)");
        shows(user, "/lib", &["*No file fits *"]);
        user.say("/lib $000:*").failed().has("NOT YOUR LIBRARY");
        shows(user, "/lib *:sysda* com", &["*COM:SYSDATE"]);
    }

    fn directories_hold_files(machine: Machine) {
        let system: System = Plan::new().ipl(machine);
        let user: &mut Terminal = &mut system.new_user("ABCD");
        user.save("src\\a", &["text"]).failed().has("SUBDIRECTORY DOES NOT EXIST");
        shows(user, "md src", &[]);
        shows(user, "cd src", &["ABCD:SRC\\"]);
        shows(user, "save a", &[]);
        shows(user, "lib", &["A"]);
        shows(user, "cd ..", &["ABCD:\\"]);
        shows(user, "list \\src\\a", &["text"]);
        user.say("rd src").failed().has("it is not empty");
        shows(user, "rename src\\a a", &[]);
        shows(user, "rd src", &[]);
        user.say("cd src").failed().has("error 36");
    }

    fn students_hand_work_in_and_cannot_read_it(machine: Machine) {
        let system: System = Plan::new().ipl(machine);
        let [mut teacher, mut student, mut stranger] = ["PROF", "CS01", "EE01"].map(|id| system.new_user(id));
        teacher.save("box", &[]).succeeded();
        teacher.save("handin shr xo", &["/FILE 2 NAME(PROF:BOX) APPEND", "/LOAD FPRINT", "UNITS=2", "WORK"]).succeeded();
        shows(&mut teacher, "/permit box cs* append via(handin)", &[]);
        shows(&mut teacher, "/permit box", &["PROF:BOX PRIV", "  CS* APPEND VIA(PROF:HANDIN)"]);
        for user in [&mut student, &mut stranger] {
            user.save("work", &["my answer"]).succeeded();
            for command in ["/list prof:box", "/copy work prof:box append", "/list prof:handin"] {
                user.say(command).failed().has("error 43");
            }
        }
        student.say("prof:handin").succeeded();
        stranger.say("prof:handin").failed().has("error 43");
        student.save("trick", &["/LOAD FPRINT", "/INCLUDE PROF:HANDIN"]).succeeded();
        student.say("trick").failed().lacks("UNITS");
        teacher.say("/list box").has("FILE CS01:WORK").has("my answer").lacks("EE01");
        shows(&mut teacher, "/permit box cs* none via(handin)", &[]);
        student.say("prof:handin").failed();
    }

    fn a_job_includes_files_up_to_a_limit(machine: Machine) {
        let system: System = Plan::new().ipl(machine);
        let user: &mut Terminal = &mut system.new_user("ABCD");
        user.save("inner", &["/include sysdate"]).succeeded();
        user.type_line("/input");
        user.until("*In Progress");
        user.type_line("/INC INNER");
        user.say("/endrun").succeeded().has("NUCLEUS LEVEL");
        user.save("again", &["/INCLUDE AGAIN"]).succeeded();
        user.say("/include again").failed().has("/INCLUDE may nest 10 files deep");
        user.save("wrong", &["/FILE 1 NAME(A) LRECL(X)"]).succeeded();
        user.say("wrong").failed().has("/FILE has a wrong or missing operand LRECL(X)");
    }

    fn mfio_answers_each_request(machine: Machine) {
        let system: System = Plan::new().program("MFTEST").ipl(machine);
        for user in &mut [system.new_user("ABCD"), system.administrator()] {
            user.save("job", &["/FILE MACLIB PDS(NO.*,*.MAC)", "/INCLUDE MFTEST", "DATA"]).succeeded();
            user.say("job").has("?");
            assert_eq!(user.say("typed").succeeded().body(), ["ON UNIT 6", "ON UNIT 7", "MFIO IS RIGHT"]);
            shows(user, "/list @hold", &["ON UNIT 10"]);
        }
    }

    fn several_users_at_once_agree_with_a_model(machine: Machine) {
        let system: System = Plan::new().ipl(machine);
        let mut users: [Terminal; 3] = ["AA", "BB", "CC"].map(|id| system.new_user(id));
        let mut models: [BTreeMap<String, Vec<String>>; 3] = Default::default();
        let mut random: fastrand::Rng = fastrand::Rng::with_seed(5);
        for (n, (user, model)) in users.iter_mut().zip(&mut models).enumerate() {
            let line: String = format!("{n} {}", "abc ".repeat(30));
            user.save("f0", &[line.trim()]).succeeded();
            model.extend(["@INPUT", "F0"].map(|name| (name.into(), vec![line.trim().into()])));
        }
        for _ in 0..soak(40, 2000) {
            let steps = models.each_mut().map(|model| step(&mut random, model));
            users.iter_mut().zip(&steps).for_each(|(user, (command, _))| user.type_line(command));
            for (user, (command, expected)) in users.iter_mut().zip(steps) {
                let reply: Reply = user.prompt();
                match expected {
                    Some(lines) => assert_eq!(reply.succeeded().body(), lines, "{command}"),
                    None => drop(reply.failed().has("(error 3")),
                }
            }
        }
        assert_eq!(music::check(&mut system.shut_down().disk()).faults, [""; 0]);
    }
}

/// A random command, and what it prints unless it fails.
fn step(
    random: &mut fastrand::Rng,
    model: &mut BTreeMap<String, Vec<String>>,
) -> (String, Option<Vec<String>>) {
    let [a, b] = [(); 2].map(|()| format!("F{}", random.u8(..4)));
    let (source, taken) = (model.get(&a).cloned(), model.contains_key(&b));
    let silent = |worked: bool| worked.then(Vec::new);
    match (random.u8(..7), source) {
        (0, _) => {
            model.insert(a.clone(), model["@INPUT"].clone());
            (format!("/save {a} repl"), silent(true))
        }
        (1 | 2, Some(lines)) if a != b && lines.len() < 500 => {
            model.entry(b.clone()).or_default().extend(lines);
            (format!("/copy {a} {b} append"), silent(true))
        }
        (3, Some(lines)) if a != b => {
            if !taken {
                model.remove(&a);
                model.insert(b.clone(), lines);
            }
            (format!("/rename {a} {b}"), silent(!taken))
        }
        (4, _) => (format!("/purge {a}"), silent(model.remove(&a).is_some())),
        (5, _) => ("/library".into(), Some(model.keys().cloned().collect())),
        (_, source) => (format!("/list {a}"), source),
    }
}
