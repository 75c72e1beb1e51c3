//! Keeps the base register right.
//!
//! R15 holds the address of the current segment wherever a label needs it. A call destroys it, but
//! leaves in R14 an address that reaches everything further on, the literal pool included. So the
//! code after a call uses R14, and loads R15 again only when it must.

use std::collections::{BTreeSet, HashMap, HashSet};

use music_abi::module::FrameRule;
use s370_isa::{Instruction, Op};

use super::code::{Item, Literal, branch, branch_register, open_rx, rr};
use super::ir::{BASE, Callee, LINK, Label, Mask, R0, Reg};
use super::segment::Segments;
use crate::program::PartId;

/// Labels from here on are stubs.
const FIRST_STUB_LABEL: u32 = 1 << 31;

/// A register, and the offset in the segment to which it points.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Base {
    pub register: Reg,
    pub offset: u32,
}

const SEGMENT_START: Base = Base { register: BASE, offset: 0 };

#[derive(Clone, Copy)]
pub enum Referent {
    Literal(Literal),
    Label(Label),
}

/// A base and displacement to be filled in.
pub struct Fixup {
    pub offset: usize,
    pub base: Base,
    pub referent: Referent,
}

#[derive(Default)]
pub struct Segment {
    pub bytes: Vec<u8>,
    pub fixups: Vec<Fixup>,
    pub literals: BTreeSet<Literal>,
    pub rules: Vec<(u32, FrameRule)>,
}

/// A function as System/370 code.
pub struct Translation {
    pub(super) id: PartId,
    pub(super) segments: Vec<Segment>,
    /// Each label's segment, and its offset there.
    pub(super) labels: HashMap<Label, (usize, u32)>,
    /// The stubs by which jump tables reach their labels, if there are several segments.
    pub(super) entry_stubs: HashMap<Label, Label>,
}

struct Writer {
    function: Translation,
    segment: Segment,
    base: Base,
    /// The segment of each label.
    homes: HashMap<Label, usize>,
    /// The labels after which a base is needed before any call.
    needy: HashSet<Label>,
    stubs: u32,
}

pub fn assign(id: PartId, Segments { segments, entries }: Segments) -> Translation {
    let function: Translation = Translation {
        id,
        segments: Vec::new(),
        labels: HashMap::new(),
        entry_stubs: HashMap::new(),
    };
    let mut writer: Writer = Writer {
        function,
        segment: Segment::default(),
        base: SEGMENT_START,
        homes: HashMap::new(),
        needy: HashSet::new(),
        stubs: FIRST_STUB_LABEL,
    };
    let needs: Vec<Vec<bool>> = segments.iter().map(|items| needs_base(items)).collect();
    for (index, items) in segments.iter().enumerate() {
        for (item, &needed) in items.iter().zip(&needs[index]) {
            if let Item::Label(label) = *item {
                writer.homes.insert(label, index);
                writer.needy.extend(needed.then_some(label));
            }
        }
    }
    for (items, needs) in segments.iter().zip(&needs) {
        writer.write(items, needs);
        for item in items.iter().filter(|_| segments.len() > 1) {
            if let Item::Label(label) = *item
                && entries.contains(&label)
            {
                writer.entry_stub(label);
            }
        }
        writer.function.segments.push(std::mem::take(&mut writer.segment));
    }
    writer.function
}

/// For each item, whether a base is needed from there on before the next call.
fn needs_base(items: &[Item]) -> Vec<bool> {
    let mut needed: bool = false;
    let visit = |item: &Item| {
        needed = match item {
            Item::WithLiteral(..) | Item::Branch(..) | Item::Dispatch(_) => true,
            Item::Call { callee, .. } | Item::TailCall(callee) => {
                matches!(callee, Callee::Direct(_))
            }
            Item::Leave(_) => false,
            Item::Label(_) | Item::Plain(_) | Item::LinkLost | Item::Rule(_) => needed,
        };
        needed
    };
    let mut needs: Vec<bool> = items.iter().rev().map(visit).collect();
    needs.reverse();
    needs
}

impl Writer {
    fn write(&mut self, items: &[Item], needs: &[bool]) {
        let mut far: Vec<(Label, Label)> = Vec::new();
        for (item, &needed) in items.iter().zip(needs) {
            match *item {
                Item::Label(label) => {
                    self.settle(needed);
                    self.place(label);
                }
                Item::LinkLost => self.settle(needed),
                Item::Rule(rule) => self.segment.rules.push((self.offset(), rule)),
                Item::Plain(instruction) => self.emit(instruction),
                Item::WithLiteral(instruction, literal) => {
                    self.refer(instruction, Referent::Literal(literal))
                }
                Item::Branch(instruction, target) if self.homes[&target] == self.index() => {
                    if self.needy.contains(&target) || self.function.labels.contains_key(&target) {
                        self.settle(true);
                    }
                    self.refer(instruction, Referent::Label(target));
                }
                Item::Branch(instruction, target) => {
                    self.settle(true);
                    let known: Option<Label> =
                        far.iter().find(|(to, _)| *to == target).map(|&(_, stub)| stub);
                    let stub: Label = known.unwrap_or_else(|| self.new_stub());
                    far.extend(known.is_none().then_some((target, stub)));
                    self.refer(instruction, Referent::Label(stub));
                }
                Item::Dispatch(instruction) => {
                    self.settle(true);
                    self.emit(instruction);
                }
                Item::Call { callee, .. } => {
                    self.load_entry(callee);
                    self.emit(rr(Op::BALR, LINK, BASE));
                    self.base = Base { register: LINK, offset: self.offset() };
                }
                Item::TailCall(callee) => {
                    self.load_entry(callee);
                    self.emit(branch_register(Mask::ALWAYS, BASE));
                }
                Item::Leave(bytes) => self.segment.bytes.extend(bytes),
            }
            if !item.falls_through() {
                self.base = SEGMENT_START;
            }
        }
        for (target, stub) in far {
            self.place(stub);
            self.enter(target);
        }
    }

    fn index(&self) -> usize {
        self.function.segments.len()
    }

    fn offset(&self) -> u32 {
        self.segment.bytes.len() as u32
    }

    fn new_stub(&mut self) -> Label {
        self.stubs += 1;
        Label(self.stubs)
    }

    fn place(&mut self, label: Label) {
        self.function.labels.insert(label, (self.index(), self.offset()));
    }

    fn emit(&mut self, instruction: Instruction) {
        self.segment.bytes.extend(&*instruction.encode());
    }

    fn refer(&mut self, instruction: Instruction, referent: Referent) {
        self.emit(instruction);
        self.segment.fixups.push(Fixup {
            offset: self.segment.bytes.len() - 2,
            base: self.base,
            referent,
        });
        if let Referent::Literal(literal) = referent {
            self.segment.literals.insert(literal);
        }
    }

    fn load_base(&mut self, segment: usize) {
        let literal: Literal = match segment {
            0 => Literal::Word(super::ir::Value { part: Some(self.function.id), offset: 0 }),
            _ => Literal::Segment(self.function.id, segment),
        };
        self.refer(open_rx(Op::L, BASE), Referent::Literal(literal));
        self.base = SEGMENT_START;
    }

    /// Stops relying on R14, and loads R15 if it is `needed`.
    fn settle(&mut self, needed: bool) {
        if needed && self.base != SEGMENT_START {
            self.load_base(self.index());
        }
        self.base = SEGMENT_START;
    }

    fn load_entry(&mut self, callee: Callee) {
        match callee {
            Callee::Direct(value) => {
                self.refer(open_rx(Op::L, BASE), Referent::Literal(Literal::Word(value)))
            }
            Callee::Register(reg) => self.emit(rr(Op::LR, BASE, reg)),
        }
    }

    /// Branches to a label with the base of its own segment.
    fn enter(&mut self, target: Label) {
        self.load_base(self.homes[&target]);
        self.refer(branch(Mask::ALWAYS), Referent::Label(target));
    }

    /// A jump table may be used from any segment, so its entries lead to code that finds its own base.
    fn entry_stub(&mut self, target: Label) {
        let stub: Label = self.new_stub();
        self.function.entry_stubs.insert(target, stub);
        self.place(stub);
        self.emit(rr(Op::BALR, BASE, R0));
        self.base = Base { register: BASE, offset: self.offset() };
        self.enter(target);
    }
}
