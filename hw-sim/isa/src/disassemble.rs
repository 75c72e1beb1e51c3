//! Instructions as assembler source.

use core::fmt::{self, Display, Formatter};

use crate::{Address, EXTENDED_MNEMONICS, Instruction, Operands};

impl Display for Address {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.base {
            0 => write!(f, "{}", self.displacement),
            base => write!(f, "{}({base})", self.displacement),
        }
    }
}

/// `D(N,B)`, where N is an index register or a length.
struct Qualified(Address, u16);

impl Display for Qualified {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Qualified(Address { displacement, base }, qualifier) = *self;
        match (qualifier, base) {
            (0, 0) => write!(f, "{displacement}"),
            (0, _) => write!(f, "{displacement}(,{base})"),
            (_, 0) => write!(f, "{displacement}({qualifier})"),
            _ => write!(f, "{displacement}({qualifier},{base})"),
        }
    }
}

impl Display for Instruction {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let operands = self.operands();
        let extended = EXTENDED_MNEMONICS.iter().find(|entry| {
            entry.op == self.op()
                && matches!(operands, Operands::Rr { r1, .. } | Operands::Rx { r1, .. } if r1 == entry.mask)
        });
        let name = extended.map_or(self.op().mnemonic(), |entry| entry.name);
        if operands != Operands::None {
            write!(f, "{name:<5} ")?;
        }
        match operands {
            Operands::None => f.write_str(name),
            Operands::Rr { r2, .. } if extended.is_some() => write!(f, "{r2}"),
            Operands::Rx { x2, a2, .. } if extended.is_some() => Qualified(a2, x2.into()).fmt(f),
            Operands::Rr { r1, r2 } | Operands::Rre { r1, r2 } => write!(f, "{r1},{r2}"),
            Operands::R { r1: only } | Operands::I { i: only } => write!(f, "{only}"),
            Operands::Rx { r1, x2, a2 } => write!(f, "{r1},{}", Qualified(a2, x2.into())),
            Operands::Rs { r1, r3, a2 } => write!(f, "{r1},{r3},{a2}"),
            Operands::Shift { r1, a2 } => write!(f, "{r1},{a2}"),
            Operands::Si { a1, i2 } => write!(f, "{a1},X'{i2:02X}'"),
            Operands::S { a2 } => a2.fmt(f),
            Operands::Ss { a1, length, a2 } => write!(f, "{},{a2}", Qualified(a1, length)),
            Operands::Ss2 { a1, length1, a2, length2 } => {
                write!(f, "{},{}", Qualified(a1, length1.into()), Qualified(a2, length2.into()))
            }
            Operands::Srp { a1, length1, a2, i3 } => {
                write!(f, "{},{a2},{i3}", Qualified(a1, length1.into()))
            }
        }
    }
}
