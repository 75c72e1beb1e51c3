//! Machine instructions: their operands, and the choice of base registers.

use s370_isa::{Address, ExtendedMnemonic, Format, Instruction, Op, Operands};

use crate::Cause;
use crate::assembler::{Assembler, Pass};
use crate::cursor::Cursor;
use crate::error::within;
use crate::expression::Value;

/// What may come before the base register in a storage operand's parentheses.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Qualifier {
    None,
    Index,
    /// A length of at most so many bytes.
    Length(i64),
}

/// ASSIST's operations, which OSTRAP carries out: their first 12 bits, and the usual length of those
/// that move a line.
const ASSIST: [(&str, u16, u16); 8] = [
    ("XREAD", 0xE00, 80),
    ("XPRNT", 0xE02, 133),
    ("XPNCH", 0xE04, 80),
    ("XDUMP", 0xE06, 4),
    ("XDECO", 0x520, 0),
    ("XDECI", 0x530, 0),
    ("XHEXI", 0x610, 0),
    ("XHEXO", 0x620, 0),
];

/// The commoner instructions of 370-XA, ESA and z/Architecture.
const LATER: &str = "AFI AG AGF AGFR AGHI AGR AHI ALC ALCR ALFI ARK ASI AY BAKR BASSM BRAS BRASL BRC BRCL BRCT BRXH BRXLE BSM \
    CFI CG CGHI CGR CHI CIJ CKSM CLCLE CLFI CLG CLGR CLST CRJ CSCH CUSE CVBG CVDG CY DL DLR DSG DSGR EAR IILF IPM J JAS JCT JE JH \
    JL JM JNE JNH JNL JNM JNO JNP JNZ JO JP JZ LAE LAM LARL LAY LB LG LGF LGFI LGFR LGHI LGR LHI LHR LLC LLGC LLGT LLH LMG LOC LOCR \
    LRV LT LTG LTGR LY MGHI MHI ML MLR MS MSG MSGR MSR MVCLE MVHI MVST NILF NILH NILL OILF OILH OILL PKA PR RISBG RLL SAC SAM24 \
    SAM31 SAM64 SG SGR SLB SLBR SLFI SLLG SQDR SQER SRAG SRLG SRST SSCH STAM STG STMG STY TMH TML TMLH TMLL TP TRTR TSCH UNPKA XGR XILF";

fn is_later(mnemonic: &str) -> bool {
    LATER.split_whitespace().any(|later| later == mnemonic)
}

fn find(mnemonic: &str) -> Option<(Op, Option<u8>)> {
    let extended = || ExtendedMnemonic::find(mnemonic).map(|found| (found.op, Some(found.mask)));
    Op::from_mnemonic(mnemonic).map(|op| (op, None)).or_else(extended)
}

pub fn is_instruction(mnemonic: &str) -> bool {
    find(mnemonic).is_some() || ASSIST.iter().any(|it| it.0 == mnemonic)
}

impl Assembler {
    fn assist(
        &mut self,
        name: &str,
        code: u16,
        usual: u16,
        cursor: &mut Cursor,
    ) -> Result<(), Cause> {
        let halfword = |address: Address| u16::from(address.base) << 12 | address.displacement;
        self.align(2)?;
        self.label(name, if usual == 0 { 4 } else { 6 })?;
        if code == 0xE06 && cursor.is_omitted() {
            return self.emit(&[0xE1, 0x60, 0, 0, 0, 0]);
        }
        let register: u8 = if usual == 0 { self.register_and_comma(cursor)? } else { 0 };
        let (address, index) = self.storage(cursor, Qualifier::Index)?;
        let mut length: u16 = usual;
        if usual != 0 && cursor.eat(",") {
            length = if cursor.eat("(") {
                let register: u8 = self.register(cursor)?;
                cursor.close().map(|()| u16::from(register) << 12)?
            } else {
                halfword(self.address(cursor)?)
            };
        }
        cursor.end()?;
        let halfwords: [u16; 3] =
            [(code | u16::from(register)) << 4 | index, halfword(address), length];
        self.emit(&halfwords.map(u16::to_be_bytes).as_flattened()[..if usual == 0 { 4 } else { 6 }])
    }

    pub fn instruction(
        &mut self,
        name: &str,
        mnemonic: &str,
        cursor: &mut Cursor,
    ) -> Result<(), Cause> {
        let Some((op, mask)) = find(mnemonic) else {
            return match ASSIST.iter().find(|it| it.0 == mnemonic) {
                Some(&(_, code, length)) => self.assist(name, code, length, cursor),
                None if is_later(mnemonic) => Err(Cause::LaterArchitecture(mnemonic.into())),
                None => Err(Cause::UnknownOperation(mnemonic.escape_debug().collect())),
            };
        };
        self.align(2)?;
        self.label(name, op.length() as u32)?;
        let operands: Operands = self.operands(op.format(), mask, cursor)?;
        if operands != Operands::None {
            cursor.end()?;
        }
        self.emit(&Instruction::new(op, operands)?.encode())
    }

    /// The operands of an instruction. An extended mnemonic supplies the first as `mask`.
    fn operands(
        &mut self,
        format: Format,
        mask: Option<u8>,
        cursor: &mut Cursor,
    ) -> Result<Operands, Cause> {
        let leading =
            |cursor: &mut Cursor| mask.map_or_else(|| self.register_and_comma(cursor), Ok);
        Ok(match format {
            Format::None => Operands::None,
            Format::R => Operands::R { r1: self.register(cursor)? },
            Format::I => Operands::I { i: self.immediate(cursor)? },
            Format::Rr => Operands::Rr { r1: leading(cursor)?, r2: self.register(cursor)? },
            Format::Rre => Operands::Rre { r1: leading(cursor)?, r2: self.register(cursor)? },
            Format::Rs => Operands::Rs {
                r1: leading(cursor)?,
                r3: leading(cursor)?,
                a2: self.address(cursor)?,
            },
            Format::Shift => Operands::Shift { r1: leading(cursor)?, a2: self.address(cursor)? },
            Format::S => Operands::S { a2: self.address(cursor)? },
            Format::Rx => {
                let r1: u8 = leading(cursor)?;
                let (a2, x2) = self.storage(cursor, Qualifier::Index)?;
                Operands::Rx { r1, x2: x2 as u8, a2 }
            }
            Format::Si => {
                let a1: Address = self.address(cursor)?;
                cursor.comma()?;
                Operands::Si { a1, i2: self.immediate(cursor)? }
            }
            Format::Ss => {
                let (a1, length) = self.storage(cursor, Qualifier::Length(256))?;
                cursor.comma()?;
                Operands::Ss { a1, length, a2: self.address(cursor)? }
            }
            Format::Ss2 => {
                let (a1, length1) = self.storage(cursor, Qualifier::Length(16))?;
                cursor.comma()?;
                let (a2, length2) = self.storage(cursor, Qualifier::Length(16))?;
                Operands::Ss2 { a1, length1: length1 as u8, a2, length2: length2 as u8 }
            }
            Format::Srp => {
                let (a1, length1) = self.storage(cursor, Qualifier::Length(16))?;
                cursor.comma()?;
                let a2: Address = self.address(cursor)?;
                cursor.comma()?;
                Operands::Srp {
                    a1,
                    length1: length1 as u8,
                    a2,
                    i3: self.absolute(cursor, "the rounding digit", 0..=9)?,
                }
            }
        })
    }

    fn register(&self, cursor: &mut Cursor) -> Result<u8, Cause> {
        self.absolute(cursor, "the register or mask", 0..=15)
    }

    fn register_and_comma(&self, cursor: &mut Cursor) -> Result<u8, Cause> {
        let register: u8 = self.register(cursor)?;
        cursor.comma().map(|()| register)
    }

    fn immediate(&self, cursor: &mut Cursor) -> Result<u8, Cause> {
        self.absolute(cursor, "the immediate byte", 0..=255)
    }

    /// A storage operand with neither index nor length.
    pub fn address(&mut self, cursor: &mut Cursor) -> Result<Address, Cause> {
        self.storage(cursor, Qualifier::None).map(|(address, _)| address)
    }

    /// A storage operand, and its index register or length.
    fn storage(
        &mut self,
        cursor: &mut Cursor,
        qualifier: Qualifier,
    ) -> Result<(Address, u16), Cause> {
        let start: Cursor = *cursor;
        let mut value: Option<Value> =
            if cursor.eat("=") { self.literal(cursor)? } else { self.expression(cursor)? };
        if matches!(cursor.peek(), Some('+' | '-')) {
            // Only a literal leaves these.
            let offset: i32 = self.absolute(cursor, "the offset from a literal", -4095..=4095)?;
            value = value.map(|value| Value { offset: value.offset + offset, ..value });
        }
        let text: &str = cursor.since(start);
        let (mut explicit, mut base): (Option<u16>, Option<u8>) = (None, None);
        if cursor.eat("(") {
            explicit = match qualifier {
                Qualifier::None => None,
                _ if cursor.peek() == Some(',') => None,
                Qualifier::Index => Some(self.register(cursor)?.into()),
                Qualifier::Length(most) => Some(self.absolute(cursor, "the length", 0..=most)?),
            };
            if qualifier == Qualifier::None || cursor.eat(",") {
                base = Some(self.register(cursor)?);
            }
            cursor.close()?;
        }
        let Some(value) = value.filter(|_| self.pass == Pass::Write) else {
            return Ok((Address::default(), 1));
        };
        let address: Address = match base {
            Some(base) => Address::new(value.absolute("the displacement", 0..=4095)?, base),
            None => self.resolve(value).ok_or_else(|| Cause::NotAddressable(text.into()))?,
        };
        Ok(match (qualifier, explicit) {
            // A length of zero is assembled as one, for an EXECUTE to fill in.
            (Qualifier::Length(_), Some(length)) => (address, length.max(1)),
            (Qualifier::Length(most), None) => {
                (address, within("the implied length", value.length.max(1), 1..=most)?)
            }
            _ => (address, explicit.unwrap_or(0)),
        })
    }

    /// The base that gives the least displacement; of equals, the highest register.
    fn resolve(&self, value: Value) -> Option<Address> {
        let reach = |base: Value, register: u8| -> Option<Address> {
            let displacement: u16 = value.offset.checked_sub(base.offset)?.try_into().ok()?;
            (base.anchor == value.anchor && displacement < 4096)
                .then_some(Address::new(displacement, register))
        };
        let based = (0..16)
            .rev()
            .filter_map(|register: u8| reach(self.usings[usize::from(register)]?, register));
        based.chain(reach(Value::number(0), 0)).min_by_key(|address| address.displacement)
    }
}
