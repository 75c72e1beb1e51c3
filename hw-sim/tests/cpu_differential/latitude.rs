//! The differences that the Principles of Operation explains: first where it lets two correct
//! machines differ, then where Hercules 3.13 departs from it and hw-sim does not.
//!
//! Each rule that applies takes over from Hercules's outcome just the part that it is about.

use s370_isa::Op;

use crate::generate::Trial;
use crate::record::Outcome;

type Rule = fn(&Trial, &mut Outcome, &Outcome);

pub const RULES: &[(&str, Rule)] = &[
    ("the clock and the CPU timer tell the time", time),
    ("of exceptions with equal priority, any may be indicated", equal_priority),
    ("a comparison may or may not fetch beyond the first unequal byte", unneeded_bytes),
    ("the length code of an instruction that cannot be fetched is 1, 2 or 3", unfetched),
    ("after termination, results are unpredictable", terminated),
    ("after an interrupted MVCL or CLCL, the condition code is unpredictable", interrupted),
    ("reference and change bits may be set for an access that is not completed", recording),
    ("Hercules: the length code is that of the instruction, or of the EX", length_code),
    ("Hercules: the monitor class and code are stored in BC mode too", monitor),
    ("Hercules: an instruction that turns PER off still reports its own events", last_event),
    ("Hercules: there is no event for an instruction that could not be fetched", no_fetch),
    ("Hercules: a nullified or suppressed ED or EDMK leaves its pattern as it was", nullified_edit),
    ("Hercules: CS and CDS that find a difference do not alter storage", unswapped),
    ("Hercules: a store into any byte of the PER area is an event", later_byte),
    ("Hercules: an MVCL that ends in an exception reports what it has stored", partial_move),
];

const PROTECTION: u8 = 0x04;
const ADDRESSING: u8 = 0x05;
const SPECIFICATION: u8 = 0x06;
const DATA: u8 = 0x07;
const DECIMAL_DIVIDE: u8 = 0x0B;
const TRANSLATION_SPECIFICATION: u8 = 0x12;
const MONITOR_EVENT: u8 = 0x40;
const BRANCH_EVENT: u16 = 0x8000;
const FETCH_EVENT: u16 = 0x4000;
const ALTERATION_EVENT: u16 = 0x2000;

fn is_access(exception: u8) -> bool {
    matches!(exception, PROTECTION | ADDRESSING | 0x10..=0x12)
}

/// Takes over the bits of the PSW that `mask` selects.
fn adopt_psw(ours: &mut Outcome, theirs: &Outcome, mask: u64) {
    ours.registers.psw = ours.registers.psw & !mask | theirs.registers.psw & mask;
}

fn adopt_interruption(ours: &mut Outcome, theirs: &Outcome) {
    ours.registers.psw = theirs.registers.psw;
    (ours.codes, ours.checked) = (theirs.codes.clone(), theirs.checked);
}

fn adopt_length(ours: &mut Outcome, theirs: &Outcome) {
    ours.codes.program_length = theirs.codes.program_length;
    adopt_psw(ours, theirs, if ours.is_extended() { 0 } else { 0xC000_0000 });
}

fn time(trial: &Trial, ours: &mut Outcome, theirs: &Outcome) {
    let pairs = ours.windows.as_flattened().iter().zip(theirs.windows.as_flattened());
    if matches!(trial.op, Some(Op::STCK | Op::STPT)) && pairs.filter(|(a, b)| a != b).count() <= 8 {
        ours.windows = theirs.windows;
    }
}

fn equal_priority(trial: &Trial, ours: &mut Outcome, theirs: &Outcome) {
    let of_data = matches!(theirs.exception(), DATA | DECIMAL_DIVIDE);
    // One obstacle, such as the length of the segment table, may stand before several pages.
    let same_obstacle = [&*ours, theirs].iter().all(|outcome| {
        matches!(outcome.exception(), 0x10 | 0x11)
            && trial.absent_blocks.contains(&outcome.codes.untranslated.get())
    });
    let of_access = is_access(theirs.exception()) && trial.operand_obstacles > 1 || same_obstacle;
    let differ = ours.exception() != theirs.exception()
        || ours.codes.untranslated != theirs.codes.untranslated;
    if is_access(ours.exception()) && (of_data || of_access) && differ {
        adopt_interruption(ours, theirs);
    }
}

fn unneeded_bytes(trial: &Trial, ours: &mut Outcome, theirs: &Outcome) {
    let unequal = theirs.exception() == 0 && theirs.condition_code() != 0;
    if trial.op == Some(Op::CLM) && unequal && ours.exception() != 0 && trial.operand_obstacles > 0
    {
        adopt_interruption(ours, theirs);
    }
}

fn unfetched(trial: &Trial, ours: &mut Outcome, theirs: &Outcome) {
    let exception = ours.exception();
    let odd = exception == SPECIFICATION && ours.instruction_address() % 2 == 1;
    if (odd || is_access(exception) && trial.code_obstacles > 0)
        && ours.length() == 4
        && ours.instruction_address() == theirs.instruction_address()
    {
        adopt_length(ours, theirs);
        adopt_psw(ours, theirs, 0xFF_FFFF);
    }
}

fn terminated(trial: &Trial, ours: &mut Outcome, theirs: &Outcome) {
    let terminating = matches!(theirs.exception(), PROTECTION | ADDRESSING | DATA);
    if matches!(trial.op, Some(Op::ED | Op::EDMK)) && terminating {
        // So it is open whether storage has been altered.
        if ours.exception() == theirs.exception() && has_only_our_alteration(ours, theirs) {
            adopt_interruption(ours, theirs);
        }
        ours.windows[..2].copy_from_slice(&theirs.windows[..2]);
        ours.registers.general[1] = theirs.registers.general[1];
    }
}

fn interrupted(trial: &Trial, ours: &mut Outcome, theirs: &Outcome) {
    if matches!(trial.op, Some(Op::MVCL | Op::CLCL)) && is_access(ours.exception()) {
        adopt_psw(ours, theirs, if ours.is_extended() { 3 << 44 } else { 3 << 28 });
    }
}

fn recording(trial: &Trial, ours: &mut Outcome, theirs: &Outcome) {
    let bits = match ours.exception() {
        exception if is_access(exception) || exception == DATA || exception == DECIMAL_DIVIDE => 6,
        _ if trial.op == Some(Op::CLM) => 4,
        _ => 0,
    };
    for (ours, theirs) in ours.keys.iter_mut().zip(theirs.keys) {
        *ours = *ours & !bits | theirs & bits;
    }
}

/// It is wrong for EX in BC mode, and for an instruction-fetching or branching event.
fn length_code(trial: &Trial, ours: &mut Outcome, theirs: &Outcome) {
    let event = ours.codes.events & (BRANCH_EVENT | FETCH_EVENT) != 0;
    if trial.executed && !ours.is_extended() && ours.length() == 4 || event {
        adopt_length(ours, theirs);
    }
}

fn monitor(_: &Trial, ours: &mut Outcome, theirs: &Outcome) {
    if ours.exception() == MONITOR_EVENT && !ours.is_extended() {
        ours.codes.monitor_class = theirs.codes.monitor_class;
        ours.codes.monitor_code = theirs.codes.monitor_code;
    }
}

fn unswapped(trial: &Trial, ours: &mut Outcome, theirs: &Outcome) {
    if matches!(trial.op, Some(Op::CS | Op::CDS)) && ours.condition_code() == 1 {
        ours.keys.iter_mut().zip(theirs.keys).for_each(|(ours, theirs)| *ours |= theirs & 2);
        if theirs.codes.events & ALTERATION_EVENT != 0 {
            adopt_interruption(ours, theirs);
        }
    }
}

fn last_event(trial: &Trial, ours: &mut Outcome, theirs: &Outcome) {
    let masks = matches!(trial.op, Some(Op::SSM | Op::STNSM | Op::LPSW | Op::LCTL));
    if masks && ours.codes.events != 0 && theirs.codes.events == 0 {
        adopt_interruption(ours, theirs);
    }
}

fn no_fetch(trial: &Trial, ours: &mut Outcome, theirs: &Outcome) {
    let hindered = trial.code_obstacles > 0 || ours.exception() == TRANSLATION_SPECIFICATION;
    let unfetched = is_access(ours.exception()) && hindered;
    let alike = ours.exception() == theirs.exception();
    if unfetched && alike && ours.codes.events == 0 && theirs.codes.events == FETCH_EVENT {
        (ours.codes.events, ours.codes.event_address) =
            (theirs.codes.events, theirs.codes.event_address);
        ours.codes.program = theirs.codes.program;
    }
}

fn nullified_edit(trial: &Trial, ours: &mut Outcome, theirs: &Outcome) {
    if matches!(trial.op, Some(Op::ED | Op::EDMK)) && matches!(ours.exception(), 0x10..=0x12) {
        ours.windows[..2].copy_from_slice(&theirs.windows[..2]);
        ours.registers.general[1] = theirs.registers.general[1];
    }
}

fn has_only_our_alteration(ours: &Outcome, theirs: &Outcome) -> bool {
    ours.codes.events == theirs.codes.events | ALTERATION_EVENT
        && ours.codes.events != theirs.codes.events
}

fn later_byte(trial: &Trial, ours: &mut Outcome, theirs: &Outcome) {
    let into_operand = trial.case.registers.control[10].get().wrapping_sub(trial.operand.0);
    let starts_inside = (1..trial.operand.1).contains(&(into_operand & 0xFF_FFFF));
    let is_prone = matches!(trial.op, Some(Op::STCTL | Op::OC | Op::XC));
    if is_prone && starts_inside && has_only_our_alteration(ours, theirs) {
        adopt_interruption(ours, theirs);
    }
}

fn partial_move(trial: &Trial, ours: &mut Outcome, theirs: &Outcome) {
    let has_moved = theirs.registers.general != trial.case.registers.general;
    let alike = is_access(ours.exception()) && ours.exception() == theirs.exception();
    if trial.op == Some(Op::MVCL) && has_moved && alike && has_only_our_alteration(ours, theirs) {
        adopt_interruption(ours, theirs);
    }
}
