//! What an instruction's mnemonic stands for.

use s370_isa::{EXTENDED_MNEMONICS, Op};

/// The operands of an instruction that is not in [`Op`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// `R1,D2(X2,B2)`.
    Rx,
    /// `D2(B2)`.
    S,
    /// `R1`, in four bytes.
    OneRegister,
    /// `R1,R2`, in four bytes.
    TwoRegisters,
    /// `D1(B1),D2(B2)`.
    Sse,
    /// `D1(R1,B1),D2(B2),R3`.
    Keyed,
    /// ASSIST's `D1(X1,B1),length`, with the length that it has if none is given.
    Area(u8),
    /// As L, but as LA if the operand is a plain number. The structured macros need it.
    NumberOrWord,
}

#[derive(Clone, Copy)]
pub enum Mnemonic {
    /// An instruction of the machine. An extended mnemonic supplies its mask.
    Machine(Op, Option<u8>),
    /// Another, with its first two bytes.
    Other(u16, Form),
}

pub const XDUMP: u16 = 0xE060;

/// ASSIST's operations, which OSTRAP carries out, and then the System/370's optional facilities.
const OTHERS: [(&str, u16, Form); 30] = [
    ("XREAD", 0xE000, Form::Area(80)),
    ("XPRNT", 0xE020, Form::Area(133)),
    ("XPNCH", 0xE040, Form::Area(80)),
    ("XDUMP", XDUMP, Form::Area(4)),
    ("XDECO", 0x5200, Form::Rx),
    ("XDECI", 0x5300, Form::Rx),
    ("XHEXI", 0x6100, Form::Rx),
    ("XHEXO", 0x6200, Form::Rx),
    ("#L", 0x5800, Form::NumberOrWord),
    ("RIO", 0x9C02, Form::S),
    ("CLRCH", 0x9F01, Form::S),
    ("CONCS", 0xB200, Form::S),
    ("DISCS", 0xB201, Form::S),
    ("PC", 0xB218, Form::S),
    ("SAC", 0xB219, Form::S),
    ("IVSK", 0xB223, Form::TwoRegisters),
    ("IAC", 0xB224, Form::OneRegister),
    ("SSAR", 0xB225, Form::OneRegister),
    ("EPAR", 0xB226, Form::OneRegister),
    ("ESAR", 0xB227, Form::OneRegister),
    ("PT", 0xB228, Form::TwoRegisters),
    ("ISKE", 0xB229, Form::TwoRegisters),
    ("RRBE", 0xB22A, Form::TwoRegisters),
    ("SSKE", 0xB22B, Form::TwoRegisters),
    ("TB", 0xB22C, Form::TwoRegisters),
    ("MVCK", 0xD900, Form::Keyed),
    ("MVCP", 0xDA00, Form::Keyed),
    ("MVCS", 0xDB00, Form::Keyed),
    ("LASP", 0xE500, Form::Sse),
    ("TPROT", 0xE501, Form::Sse),
];

/// The mnemonics of 370-XA, ESA and z/Architecture, apart from those for vectors.
const LATER: &str = include_str!("later.txt");

/// A mnemonic in upper case as one number, or 0 if it is too long to be one.
const fn key(text: &str) -> u32 {
    let (bytes, mut key, mut at): (&[u8], u32, usize) = (text.as_bytes(), 0, 0);
    while at < bytes.len() {
        if at == 5 || !matches!(bytes[at], b'!'..=b'_') {
            return 0;
        }
        (key, at) = (key << 6 | (bytes[at] - b' ') as u32, at + 1);
    }
    key
}

const COUNT: usize = Op::ALL.len() + EXTENDED_MNEMONICS.len() + OTHERS.len();

const fn row(at: usize) -> (u32, Mnemonic) {
    let (machine, extended): (usize, usize) = (Op::ALL.len(), EXTENDED_MNEMONICS.len());
    if at < machine {
        (key(Op::ALL[at].mnemonic()), Mnemonic::Machine(Op::ALL[at], None))
    } else if at < machine + extended {
        let it = EXTENDED_MNEMONICS[at - machine];
        (key(it.name), Mnemonic::Machine(it.op, Some(it.mask)))
    } else {
        let (name, code, form) = OTHERS[at - machine - extended];
        (key(name), Mnemonic::Other(code, form))
    }
}

/// All three tables, sorted by key.
static SORTED: [(u32, Mnemonic); COUNT] = {
    let (mut rows, mut done): ([(u32, Mnemonic); COUNT], usize) = ([row(0); COUNT], 0);
    while done < COUNT {
        let (new, mut at) = (row(done), done);
        assert!(new.0 != 0);
        while at > 0 && rows[at - 1].0 > new.0 {
            (rows[at], at) = (rows[at - 1], at - 1);
        }
        (rows[at], done) = (new, done + 1);
    }
    rows
};

impl Mnemonic {
    /// `text` is in upper case.
    pub fn find(text: &str) -> Option<Self> {
        SORTED.binary_search_by_key(&key(text), |row| row.0).ok().map(|at| SORTED[at].1)
    }

    pub fn length(self) -> u32 {
        match self {
            Self::Machine(op, _) => op.length() as u32,
            Self::Other(code, _) => s370_isa::instruction_length((code >> 8) as u8) as u32,
        }
    }
}

pub fn is_later(text: &str) -> bool {
    LATER.split_ascii_whitespace().any(|later| later == text)
}

/// The operations that are not instructions, in order.
const DIRECTIVES: [&str; 37] = [
    "ACONTROL", "AEJECT", "AMODE", "ASPACE", "CCW", "CCW0", "CEJECT", "CNOP", "COM", "CSECT",
    "CXD", "DC", "DROP", "DS", "DSECT", "DXD", "EJECT", "END", "ENTRY", "EQU", "EXTRN", "ICTL",
    "ISEQ", "LOCTR", "LTORG", "MHELP", "ORG", "POP", "PRINT", "PUSH", "RMODE", "RSECT", "SPACE",
    "START", "TITLE", "USING", "WXTRN",
];

/// Whether a word in upper case is an instruction or a directive.
pub fn is_operation(word: &str) -> bool {
    Mnemonic::find(word).is_some() || DIRECTIVES.binary_search(&word).is_ok()
}
