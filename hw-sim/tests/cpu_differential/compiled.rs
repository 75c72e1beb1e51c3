//! Compiled code against the interpreter. They must agree exactly, even on how many instructions
//! have run when an interruption comes.

use std::iter;

use fastrand::Rng;
use hw_sim::{Compilation, Machine};
use s370_isa::Op;

use crate::generate::{self, Trial};
use crate::machines::{self, simulated};
use crate::programs::{EXTENT, Program};
use crate::record::STORAGE;
use crate::{describe, image, outcomes, seeds, words};

/// Cranelift has no back end for some hosts, and there the interpreter does everything.
const HAS_BACK_END: bool = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));

#[test]
fn each_instruction_does_compiled_what_it_does_interpreted() {
    for seed in seeds(1, 200) {
        let mut rng: Rng = Rng::with_seed(seed);
        let mut trials: Vec<Trial> = (0..5000).map(|_| generate::trial(&mut rng)).collect();
        // The first pass only fills the TLB.
        trials.iter_mut().for_each(|trial| trial.case.passes.set(3));
        let image: Vec<u8> = image(&mut rng, &trials);
        let [ours, theirs] = [Compilation::Always, Compilation::Never]
            .map(|when| machines::run_on_hw_sim(&image, simulated(STORAGE, when)).unwrap());
        for (trial, (ours, theirs)) in trials.iter().zip(outcomes(&ours).zip(outcomes(&theirs))) {
            assert!(ours == theirs, "seed {seed}: {}", describe(trial, &ours, &theirs));
        }
    }
}

/// Otherwise the test above would compare the interpreter with itself.
#[test]
fn the_drivers_cases_run_compiled() {
    const CASES: usize = 100;
    let [whole, skipped] = [0, 2].map(|skip: u64| {
        let mut rng: Rng = Rng::with_seed(1);
        let is_plain = |it: &Trial| it.op == Some(Op::LR) && !it.executed && it.code_obstacles == 0;
        let mut trials: Vec<Trial> =
            iter::repeat_with(|| generate::trial(&mut rng)).filter(is_plain).take(CASES).collect();
        for trial in &mut trials {
            trial.case.passes.set(3);
            trial.case.registers.psw += skip;
        }
        let mut machine: Machine = simulated(STORAGE, Compilation::Always);
        machines::run_on_hw_sim(&image(&mut rng, &trials), &mut machine).unwrap();
        machine.compiled_instructions()
    });
    // Of the three passes, only a few are kept from compiled code, by PER.
    assert!(!HAS_BACK_END || whole >= skipped + 5 * CASES as u64 / 2, "{whole} and {skipped}");
}

#[test]
fn random_programs_do_compiled_what_they_do_interpreted() {
    let mut machines: [Machine; 2] =
        [Compilation::Always, Compilation::Never].map(|when| simulated(1 << 20, when));
    for seed in seeds(60, 6000) {
        let mut rng: Rng = Rng::with_seed(seed);
        let program: Program = Program::new(&mut rng);
        machines.iter_mut().for_each(Machine::clear);
        for round in 0..40 {
            let budget: u64 = rng.u64(1..10_000) >> rng.u8(..6);
            let setting: Rng = rng.fork();
            let [ours, theirs] = machines.each_mut().map(|machine| {
                program.start(&mut setting.clone(), machine, round == 0);
                let stop = machine.run(budget);
                machine.store_status();
                (stop, machine.instructions(), machine.psw())
            });
            assert_eq!(ours, theirs, "seed {seed}, round {round}");
            let [ours, theirs] =
                machines.each_ref().map(|machine| machine.read_storage(0, EXTENT).unwrap());
            if ours != theirs {
                let places: Vec<usize> =
                    (0..EXTENT).filter(|&at| ours[at] != theirs[at]).take(20).collect();
                panic!("seed {seed}, round {round}: storage differs at {places:X?}");
            }
        }
    }
    let [compiled, interpreted] = machines.each_ref().map(Machine::compiled_instructions);
    println!("{compiled} of {} instructions were compiled", machines[0].instructions());
    assert!(!HAS_BACK_END || compiled > machines[0].instructions() / 2);
    assert_eq!(interpreted, 0);
}

#[test]
fn compiled_code_sees_what_the_instruction_before_has_changed() {
    let source: &str = "\
LOW      CSECT
         USING LOW,0
         DC    X'00080000',A(START)
         ORG   LOW+104
         DC    X'00080000',A(CHECKED)
         ORG   LOW+512
RESULTS  DS    6F
START    LA    1,7
         EX    1,PATCH
FIRST    LA    2,0
         LM    6,9,MOVE
         MVCL  6,8
SECOND   LA    3,0
         MVC   THIRD+3(1),NEW+3
THIRD    LA    5,0
         L     6,NEWER
         STM   6,6,FOURTH
FOURTH   LA    6,0
         TR    FIFTH+3(1),NEW+3
FIFTH    LA    7,0
         L     4,MASK
         EX    0,SETMASK
         L     4,MOST
         AR    4,1
         SR    4,4
CHECKED  STM   2,7,RESULTS
         LPSW  WAIT
PATCH    MVI   FIRST+3,0
SETMASK  SPM   4
NEW      LA    3,9
NEWER    LA    6,8
MOVE     DC    A(SECOND,4,NEW,4)
MASK     DC    X'08000000'
MOST     DC    X'7FFFFFFF'
         DS    0D
WAIT     DC    X'000A000000000000'
         END
";
    let image: Vec<u8> = s370_asm::assemble(source).unwrap().flat(0).unwrap();
    let after: Vec<u8> =
        machines::run_on_hw_sim(&image, simulated(1 << 20, Compilation::Always)).unwrap();
    assert_eq!(words(&after[512..536]), [7, 9, 0x8000_0006, 9, 8, 9]);
}

#[test]
fn a_program_may_have_more_blocks_of_code_than_are_kept() {
    let source: &str = "\
LOW      CSECT
         USING LOW,0
         DC    X'00080000',A(START)
         ORG   LOW+512
RESULT   DS    F
START    LA    6,2
AGAIN    LM    3,5,BLOCKS
CALL     MVC   0(6,3),ROUTINE
         STC   6,3(,3)
         BALR  14,3
         BXLE  3,4,CALL
         BCT   6,AGAIN
         ST    2,RESULT
         LPSW  WAIT
ROUTINE  LA    2,0(,2)
         BR    14
BLOCKS   DC    A(2*2048,2048,1101*2048)
         DS    0D
WAIT     DC    X'000A000000000000'
         END
";
    let image: Vec<u8> = s370_asm::assemble(source).unwrap().flat(0).unwrap();
    for when in [Compilation::Always, Compilation::Never] {
        let after: Vec<u8> = machines::run_on_hw_sim(&image, simulated(4 << 20, when)).unwrap();
        assert_eq!(words(&after[512..516]), [1100 * (2 + 1)]);
    }
}
