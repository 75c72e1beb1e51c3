//! Macros, conditional assembly, the rarer constants, and object decks.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use s370_asm::{assemble, deck};

/// The bytes of statements, of which `|` ends each, in hexadecimal; or their faults.
fn code(source: &str) -> String {
    match assemble(&source.replace('|', "\n")) {
        Ok(object) => object.flat(0).unwrap().iter().map(|byte| format!("{byte:02X}")).collect(),
        Err(errors) => errors.to_string(),
    }
}

#[test]
fn macros_and_conditional_assembly_generate_statements() {
    let cases: [(&str, &str); 10] = [
        (" DC (N)X'AA'|T DC H'1'|N EQU *-T", "AAAA0001"),
        (
            " MACRO|&L PAIR &A,&B=7|&L DC AL1(&A,&B)| MEND|X PAIR 1| PAIR B=3,2| DC AL1(*-X)",
            "0107020304",
        ),
        (
            " MACRO| ALL|.N AIF (&I EQ N'&SYSLIST).E|&I SETA &I+1| DC AL1(&SYSLIST(&I,1))| AGO .N|.E MEND| ALL",
            "line 8: &I is not defined",
        ),
        (
            " MACRO| ALL| LCLA &I|.N AIF (&I EQ N'&SYSLIST).E|&I SETA &I+1| DC AL1(&SYSLIST(&I,1))| AGO .N|.E MEND| ALL 1,(2,9),3",
            "010203",
        ),
        (
            " MACRO| FACT &N| GBLA &F| AIF (&N GT 1).M|&F SETA 1| MEXIT|.M ANOP|&K SETA &N-1| FACT &K|&F SETA &F*&N| MEND| GBLA &F| FACT 5| DC AL1(&F)",
            "78",
        ),
        ("&S SETC 'ABCD'(2,2).(2)'1'|&N SETA K'&S| DC C'&S.&N'", "C2C3F1F1F4"),
        (
            " MACRO| OF &X|&T SETC T'&X|&L SETA L'&X| DC C'&T',AL1(&L)| MEND| OF LATER|LATER DS 0PL5",
            "D705",
        ),
        (
            " LCLB &B(3)|&B(2) SETB (NOT ('A' GT 'B') AND 1 LT 2)| DC AL1(&B(1),&B(2))| AGO (2).A,.B|.A DC X'AA'|.B DC X'BB'",
            "0001BB",
        ),
        ("COPY2 OPSYN LR| COPY2 1,2| DC C'A&&B'", "1812C150C2"),
        (
            " DC FS4'1.5',HE2'3',X'01 02',FD'-2',L'1'",
            "00000018012C0102FFFFFFFFFFFFFFFE41100000000000003300000000000000",
        ),
    ];
    for (source, wanted) in cases {
        assert_eq!(code(source), wanted, "{source}");
    }
}

#[test]
fn a_runaway_or_a_mistake_is_stopped_and_named() {
    let cases: [(&str, &str); 7] = [
        (".A AGO .A", "line 1: conditional assembly has branched more often than ACTR allows"),
        (" MACRO| M| M| MEND| M", "line 5: macros nest at most 100 deep"),
        (
            " ACTR 99999999|.A AGO .A",
            "line 2: an assembly has at most 100000 statements, and takes at most 1000000 steps",
        ),
        (
            "&S SETC 'AB'|.A ANOP|&S SETC '&S&S'| AGO .A",
            "the length of a string 8192 is not between 0 and 4096",
        ),
        (" MNOTE 8,'It''s wrong'", "line 1: It's wrong"),
        (" USING *,15| IF (LTR,1,1,Z)| ENDDO", "line 3: this ENDDO has no DO"),
        (" WTO 'A',COLOUR=RED", "line 1: WTO has no operand COLOUR= here"),
    ];
    for (source, wanted) in cases {
        assert!(code(source).contains(wanted), "{source}: {}", code(source));
    }
}

const LINKED: &str = "ONE CSECT\n ENTRY IN\n DC 20F'1'\nIN DC A(TWO+2),V(FAR),AL3(IN)\nTWO CSECT\n DC A(IN)\n END IN";

#[test]
fn a_deck_gives_back_its_program() {
    let object = assemble(LINKED).unwrap();
    let cards: Vec<deck::Card> = deck::write(&object).unwrap();
    assert_eq!(
        cards[0][..32],
        *b"\x02\xC5\xE2\xC4@@@@@@\0\x10@@\0\x01\xD6\xD5\xC5@@@@@\0\0\0\0\0\0\0\x5B"
    );
    let mut reader = deck::Reader::default();
    let read = cards.iter().find_map(|card| reader.take(card).unwrap()).unwrap();
    assert_eq!(read.linked(0x1000, &|_| Some(0x7000)), object.linked(0x1000, &|_| Some(0x7000)));
    assert_eq!((read.export("IN"), read.start.map(|start| start.offset)), (Some(80), Some(80)));
}

#[test]
fn nothing_makes_the_macro_processor_or_the_deck_reader_panic() {
    let mut runner = TestRunner::new_with_rng(
        Config::with_cases(3000),
        TestRng::deterministic_rng(RngAlgorithm::ChaCha),
    );
    let operand: &str =
        "(&A|&SYSLIST|T'|L'|N'|[()',.*é -]|1|99999|EQ|AND|C|FROM=|WHILE=|\\.A){0,9}";
    let line: String = format!(
        "(&A|\\.A|X|) (MACRO|MEND|M|AIF|AGO|SETA|SETC|LCLA|GBLC|MNOTE|IF|DO|ENDDO|SELECT|WHEN|SAVE|DCB|DC|XPRNT) {operand}\n"
    );
    let (cards, sources) = (
        deck::write(&assemble(LINKED).unwrap()).unwrap(),
        proptest::string::string_regex(&format!("({line}){{1,6}}")).unwrap(),
    );
    let check = |(source, changes): (String, [(usize, u8); 3])| {
        let lines: u32 = source.lines().count() as u32;
        prop_assert!(
            assemble(&source)
                .err()
                .iter()
                .flat_map(|errors| &errors.0)
                .all(|error| (1..=lines).contains(&error.line))
        );
        let (mut damaged, mut reader) = (cards.clone(), deck::Reader::default());
        changes.iter().for_each(|&(at, byte)| damaged[at / 32 % cards.len()][at % 32] = byte);
        let objects = damaged.iter().filter_map(|card| reader.take(card).ok()?);
        prop_assert!(
            objects
                .filter_map(|object| object.linked(0, &|_| Some(0)).ok())
                .all(|image| image.len() <= 4 << 20)
        );
        Ok(())
    };
    runner.run(&(sources, any::<[(usize, u8); 3]>()), check).unwrap();
}
