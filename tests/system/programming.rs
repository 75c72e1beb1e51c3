//! ASM, OSTRAP and the debugger.

use music_abi::file::AccessControl;
use system_tests::{Machine, Plan, Reply, System, Terminal, on_both_machines};

/// A program with these statements, of which `|` ends each, and then these constants.
fn program(code: &str, constants: &str) -> String {
    let body: String = format!(
        "MAIN CSECT| SAVE (14,12)| LR R12,R15| USING MAIN,R12| ST R13,AREA+4| LA R13,AREA|{code}| L R13,AREA+4"
    );
    format!("{body}| RETURN (14,12),RC=0|AREA DS 18F|OUT DC CL12' '|{constants}| YREGS| END")
        .replace('|', "\n")
}

fn run(system: &System, code: &str, constants: &str) -> Reply {
    system.batch(&format!("/LOAD ASM\n{}", program(code, constants)))
}

fn words(reply: &Reply) -> String {
    reply.lines().iter().flat_map(|line| line.split_whitespace()).collect::<Vec<_>>().join(" ")
}

const SHOW: &str = " XDECO R2,OUT| XPRNT OUT,12";

on_both_machines! {
    fn the_examples_run(machine: Machine) {
        let system: System = Plan::new().ipl(machine);
        let mut user: Terminal = system.new_user("ABCD");
        assert_eq!(user.say("asm hello.s").succeeded().body(), ["Hello, world"]);
        user.say("asm primes.s").has("  2  3  5  7 11 13").has(" 83 89 97").succeeded();
        user.say_all(&["asm guess.s", "what"]).has("no number");
        let (mut least, mut most): (u32, u32) = (1, 100);
        while least <= most {
            let guess: u32 = least.midpoint(most);
            match user.say(&guess.to_string()).body()[0] {
                "Higher" => least = guess + 1,
                "Lower" => most = guess - 1,
                answer => return assert_eq!(answer, "That is it!"),
            }
        }
        panic!("the game has no answer");
    }

    fn a_failure_explains_itself(machine: Machine) {
        let system: System = Plan::new().ipl(machine);
        let failed: Reply = run(&system, "ADD AP SUM,BAD", "SUM DC PL2'7'|BAD DC C'AB'").has("RC=16.");
        let failed: Reply = failed.has("*Abend S0C7, data exception").has("ADD, line 7: ADD AP SUM,BAD");
        failed.has(", SUM: 007C").has(", BAD: C1C2").has("*R12");
        run(&system, " L R3,=X'00900000'| ST R3,0(R3)", "").has("S0C4").has("line 8").has("outside the region");
        run(&system, " SVC 99", "").has("SVC 99 is not simulated").has("line 7");
        run(&system, " ABEND 12", "").has("U0012");
        run(&system, " LHI R1,2| L R1,LOST| WTO 'no'", "").has("*Line 7: LHI is").has("*Line 8: LOST is not").has("RC=8.");
    }
}

#[test]
fn the_services_of_os() {
    let system: System = Plan::new().ipl(Machine::HwSim);
    let cases: [(&str, &str, &str); 8] = [
        (
            " GETMAIN R,LV=70000| LR R3,R1| MVI 0(R3),X'C1'| TPUT (R3),1| FREEMAIN R,LV=70000,A=(R3)| GETMAIN RC,LV=9000000| LR R2,R15|$",
            "",
            "A 4",
        ),
        (
            " TIME DEC| LR R3,R0| XHEXO R1,OUT| SRL R3,16| XPRNT OUT,8| XHEXO R3,OUT| XPRNT OUT+4,4",
            "",
            "0125015F 0915",
        ),
        (
            " TIME BIN| LR R3,R0| STIMER WAIT,BINTVL=T| TIME BIN| SR R0,R3| SRDL R0,32| D R0,=F'100'| LR R2,R1|$",
            "T DC F'300'",
            "3",
        ),
        (
            " CALL SUB,(ONE,OUT),VL| LR R2,R15|$| LINK EP=SUB,PARAM=(ONE)| LR R2,R15|$",
            "ONE DC F'41'| LTORG|SUB CSECT| L 1,0(1)| L 15,0(1)| LA 15,1(15)| BR 14",
            "42 42",
        ),
        (" SPIE FIX,((7,9),11)| SR R5,R5| DR R6,R5| LR R2,R4|$", "FIX LH R4,6(R1)| BR R14", "9"),
        (
            " POST ECB,5| WAIT ECB=ECB| LH R2,ECB+2|$| ENQ (Q,Q,E,8,STEP)| DEQ (Q,Q,8,STEP)",
            "ECB DC F'0'|Q DC CL8'PLOTTER'",
            "5",
        ),
        (" XDECI R2,IN|$| XDECI R2,0(R1)|$| XHEXI R2,0(R1)|$", "IN DC C'  12 -7 FF.'", "12 -7 255"),
        (" LA R3,MSG| WTO MF=(E,(R3))| WTO 'it''s'", "MSG WTO 'listed',MF=L", "listed it's"),
    ];
    for (code, constants, shown) in cases {
        assert_eq!(
            words(&run(&system, &code.replace('$', SHOW), constants)),
            format!("{shown} RC=0."),
            "{code}"
        );
    }
}

#[test]
fn structured_macros_choose_and_repeat() {
    let system: System = Plan::new().ipl(Machine::HwSim);
    let cases: [(&str, &str); 5] = [
        (" DO FROM=(R2,3)|$| ENDDO", "3 2 1"),
        (" DO FROM=(R2,1),TO=(R5,7),BY=(R4,3)|$| ENDDO", "1 4 7"),
        (" SR R2,R2| DO UNTIL=(C,R2,GE,=F'2')| LA R2,1(R2)|$| ENDDO", "1 2"),
        (
            " DO FROM=(R2,6)| IF (C,R2,GT,=F'1'),AND,(C,R2,EQ,=F'5'),OR,(C,R2,LT,=F'3'),THEN|$| ENDIF| ENDDO",
            "5 2",
        ),
        (
            " DO FROM=(R2,4)| SELECT C,R2,EQ| WHEN (=F'1',=F'4')|$| WHEN =F'3'| ITERATE| OTHRWISE| WTO 'x'| ENDSEL| ENDDO",
            "4 x 1",
        ),
    ];
    for (code, shown) in cases {
        assert_eq!(
            words(&run(&system, &code.replace('$', SHOW), "")),
            format!("{shown} RC=0."),
            "{code}"
        );
    }
}

#[test]
fn qsam_reads_and_writes_what_file_statements_name() {
    let code: &str = " OPEN (IN,,PRINT,(OUTPUT))|NEXT GET IN| MVC LINE+1(20),0(R1)| PUT PRINT,LINE| B NEXT|DONE CLOSE (IN,,PRINT)";
    let source: String = program(
        code,
        "LINE DC CL21'0'|IN DCB DDNAME=SYSIN,MACRF=GL,EODAD=DONE|PRINT DCB DDNAME=OUT,MACRF=(PM),RECFM=FBA,LRECL=21",
    );
    let system: System =
        Plan::new().file("$000:COPIER", AccessControl::PRIVATE, &source).ipl(Machine::HwSim);
    assert_eq!(
        system.batch("/LOAD ASM\n/INCLUDE COPIER\n/DATA\none\ntwo").lines(),
        ["one", "", "two", "RC=0."]
    );
    system
        .batch(
            "/FILE SYSIN NAME(HELLO.S) SHR\n/FILE OUT NAME(KEPT) NEW\n/LOAD ASM\n/INCLUDE COPIER",
        )
        .has("RC=0.");
    system.batch("list kept").has("0HELLO    CSECT");
    system.batch("/FILE OUT NAME(KEPT) NEW(REPL)\n/LOAD ASM\n/INCLUDE COPIER\nthree").has("RC=0.");
    system.batch("list kept").has("0three");
}

#[test]
fn decks_and_macros_are_found_by_name() {
    let files = [
        ("TWICE", "TWICE CSECT\n USING *,15\n L 1,WHERE\n L 15,0(1)\n BR 14\nWHERE DC A(VALUE)\nVALUE DC F'84'\n END".into()),
        ("SHOW.M", " MACRO\n SHOW &R\n XDECO &R,OUT\n XPRNT OUT,12\n MEND".into()),
        ("MAIN", program(" CALL TWICE| SHOW R15", "")),
    ];
    let system: System = files
        .iter()
        .fold(Plan::new(), |plan, (name, text)| {
            plan.file(&format!("$000:{name}"), AccessControl::PRIVATE, text)
        })
        .ipl(Machine::HwSim);
    let mut terminal: Terminal = system.administrator();
    terminal.say("asm main").has("TWICE is not defined").failed();
    terminal
        .say("asm twice deck=twice.obj list")
        .has("000000 5810F00C")
        .has("WHERE        4 0000000C     6 3")
        .succeeded();
    terminal.say("asm main").has("          84").succeeded();
}

#[test]
fn a_program_is_stopped_watched_and_mended() {
    let source: String = program(
        " LA R2,3|LOOP AP SUM,=P'2'| BCT R2,LOOP|LAST AP SUM,BAD| UNPK OUT(3),SUM| OI OUT+2,X'F0'| XPRNT OUT,3",
        "SUM DC PL2'0'|BAD DC X'00'",
    );
    let system: System =
        Plan::new().file("$000:SUMS", AccessControl::PRIVATE, &source).ipl(Machine::HwSim);
    let mut terminal: Terminal = system.administrator();
    terminal.say("asm sums test").has("line 2");
    terminal.say_all(&["at loop", "go", "go", "regs"]).has("LOOP, line 8").has(" 00000002 ");
    terminal.say("step 2").has("LOOP, line 8");
    terminal.say_all(&["off", "watch sum 2", "go"]).has("004C has become 006C").has("line 9");
    terminal
        .say_all(&["off", "list sum 2", "list nothing", "go"])
        .has("006C")
        .has("NOTHING is no label")
        .has("S0C7");
    terminal.say_all(&["set bad 1c", "go"]).has("007").succeeded();
}
