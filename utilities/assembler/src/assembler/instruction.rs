//! Instructions and their operands.

use s370_isa::{Address, Format, Instruction, Op, Operands};

use super::{Assembler, Pass};
use crate::Cause;
use crate::cursor::Cursor;
use crate::error::within;
use crate::mnemonic::{self, Form, Mnemonic, XDUMP, is_operation};
use crate::value::Value;

/// What may come before the base register in a storage operand's parentheses.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Qualifier {
    None,
    Index,
    /// A length of at most so many bytes.
    Length(i64),
}

/// XDUMP without operands, which shows the registers.
const XDUMP_REGISTERS: u16 = 0xE160;

pub fn halfword(address: Address) -> u16 {
    u16::from(address.base) << 12 | address.displacement
}

/// Why `word`, which `next` follows, is no operation.
pub fn unknown(word: &str, next: &str) -> Cause {
    if mnemonic::is_later(word) {
        Cause::LaterArchitecture(word.into())
    } else if is_operation(&next.to_ascii_uppercase()) && next.len() > 1 {
        Cause::IndentedName(word.escape_debug().collect())
    } else {
        Cause::UnknownOperation(word.escape_debug().collect())
    }
}

impl Assembler {
    pub fn instruction(
        &mut self,
        name: &str,
        mnemonic: Mnemonic,
        cursor: &mut Cursor,
    ) -> Result<(), Cause> {
        self.align(2)?;
        self.label(name, mnemonic.length())?;
        self.describe(name, b'I', None);
        if self.pass == Pass::Place && !cursor.rest().as_bytes().contains(&b'=') {
            // The first pass needs nothing of the operands but their literals.
            return self.reserve(mnemonic.length().into());
        }
        let (op, mask): (Op, Option<u8>) = match mnemonic {
            Mnemonic::Machine(op, mask) => (op, mask),
            Mnemonic::Other(code, form) => {
                let halfwords = self.halfwords(code, form, cursor)?.map(u16::to_be_bytes);
                return self.emit(&halfwords.as_flattened()[..mnemonic.length() as usize]);
            }
        };
        let operands: Operands = self.operands(op.format(), mask, cursor)?;
        if operands != Operands::None {
            cursor.end()?;
        }
        self.emit(&Instruction::new(op, operands)?.encode())
    }

    /// An instruction that the machine's table lacks.
    fn halfwords(&mut self, code: u16, form: Form, cursor: &mut Cursor) -> Result<[u16; 3], Cause> {
        let halfwords: [u16; 3] = match form {
            Form::Area(_) if code == XDUMP && cursor.is_omitted() => {
                return Ok([XDUMP_REGISTERS, 0, 0]);
            }
            Form::Area(usual) => self.area(code, usual, cursor)?,
            Form::Rx | Form::NumberOrWord => {
                let register: u16 = self.register_and_comma(cursor)?.into();
                let (address, index) = self.storage(cursor, Qualifier::Index)?;
                let is_number: bool = form != Form::Rx && address.base == 0 && index == 0;
                let code: u16 = if is_number { Op::LA.opcode() << 8 } else { code };
                [code | register << 4 | index, halfword(address), 0]
            }
            Form::S => [code, halfword(self.address(cursor)?), 0],
            Form::OneRegister => [code, (self.register(cursor)? << 4).into(), 0],
            Form::TwoRegisters => {
                [code, (self.register_and_comma(cursor)? << 4 | self.register(cursor)?).into(), 0]
            }
            Form::Sse => {
                let first: Address = self.address(cursor)?;
                cursor.comma()?;
                [code, halfword(first), halfword(self.address(cursor)?)]
            }
            Form::Keyed => {
                let (first, r1) = self.storage(cursor, Qualifier::Index)?;
                cursor.comma()?;
                let second: Address = self.address(cursor)?;
                cursor.comma()?;
                [
                    code | r1 << 4 | u16::from(self.register(cursor)?),
                    halfword(first),
                    halfword(second),
                ]
            }
        };
        cursor.end().map(|()| halfwords)
    }

    /// ASSIST's area and its length, which may be a register in parentheses. That of a literal is
    /// the literal's own, unless it is given.
    fn area(&mut self, code: u16, usual: u8, cursor: &mut Cursor) -> Result<[u16; 3], Cause> {
        let mut literal: Cursor = *cursor;
        let own: Option<Value> = if literal.eat("=") { self.literal(&mut literal)? } else { None };
        let (address, index) = self.storage(cursor, Qualifier::Index)?;
        let length: u16 = if !cursor.eat(",") {
            within("the length", own.map_or(usual.into(), |it| it.length), 0..=4095)?
        } else if let Some(register) = crate::operands::inside(cursor.rest()).map(Cursor::new)
            && let Ok(register) = self.register(&mut { register })
        {
            cursor.skip(cursor.rest().len());
            u16::from(register) << 12
        } else {
            halfword(self.address(cursor)?)
        };
        Ok([code | index, halfword(address), length])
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
            None => self.usings.resolve(value, text)?,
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
}
