//! The instruction table, after Appendix B of the Principles of Operation (GA22-7000).

/// The shape of an instruction's operands, as they are written in assembler.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    /// `R1,R2`. In BCR the first is a mask.
    Rr,
    /// `R1`.
    R,
    /// `I`.
    I,
    /// `R1,D2(X2,B2)`. In BC the first is a mask.
    Rx,
    /// `R1,R3,D2(B2)`. In CLM, STCM and ICM the second is a mask.
    Rs,
    /// `R1,D2(B2)`.
    Shift,
    /// `D1(B1),I2`.
    Si,
    /// `D2(B2)`.
    S,
    /// No operands, in four bytes.
    None,
    /// `R1,R2`, in four bytes.
    Rre,
    /// `D1(L,B1),D2(B2)`.
    Ss,
    /// `D1(L1,B1),D2(L2,B2)`.
    Ss2,
    /// `D1(L1,B1),D2(B2),I3`.
    Srp,
}

/// The least state in which an instruction may be executed.
enum State {
    Problem,
    Supervisor,
}

macro_rules! instructions {
    ($($name:ident $opcode:literal $format:ident $state:ident $title:literal;)*) => {
        /// An operation, named by its mnemonic.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        #[repr(u8)]
        pub enum Op {
            $(#[doc = $title] $name,)*
        }

        impl Op {
            /// Every operation, in order of operation code.
            pub const ALL: &'static [Op] = &[$(Op::$name),*];

            /// The mnemonic, in upper case.
            #[inline(always)]
            pub const fn mnemonic(self) -> &'static str {
                match self { $(Op::$name => stringify!($name),)* }
            }

            /// The operation code: one byte (`0x5A`) or two (`0xB205`).
            #[inline(always)]
            pub const fn opcode(self) -> u16 {
                match self { $(Op::$name => $opcode,)* }
            }

            /// The shape of the operands.
            #[inline(always)]
            pub const fn format(self) -> Format {
                match self { $(Op::$name => Format::$format,)* }
            }

            /// Whether it causes a privileged-operation exception in the problem state.
            #[inline(always)]
            pub const fn is_privileged(self) -> bool {
                matches!(match self { $(Op::$name => State::$state,)* }, State::Supervisor)
            }

            /// The operation whose [`opcode`](Op::opcode) this is.
            #[inline(always)]
            pub const fn from_opcode(opcode: u16) -> Option<Op> {
                match opcode {
                    $($opcode => Some(Op::$name),)*
                    _ => None,
                }
            }
        }
    };
}

instructions! {
    SPM 0x04 R Problem "Set program mask";
    BALR 0x05 Rr Problem "Branch and link";
    BCTR 0x06 Rr Problem "Branch on count";
    BCR 0x07 Rr Problem "Branch on condition";
    SSK 0x08 Rr Supervisor "Set storage key";
    ISK 0x09 Rr Supervisor "Insert storage key";
    SVC 0x0A I Problem "Supervisor call";
    BASR 0x0D Rr Problem "Branch and save";
    MVCL 0x0E Rr Problem "Move long";
    CLCL 0x0F Rr Problem "Compare logical long";
    LPR 0x10 Rr Problem "Load positive";
    LNR 0x11 Rr Problem "Load negative";
    LTR 0x12 Rr Problem "Load and test";
    LCR 0x13 Rr Problem "Load complement";
    NR 0x14 Rr Problem "And";
    CLR 0x15 Rr Problem "Compare logical";
    OR 0x16 Rr Problem "Or";
    XR 0x17 Rr Problem "Exclusive or";
    LR 0x18 Rr Problem "Load";
    CR 0x19 Rr Problem "Compare";
    AR 0x1A Rr Problem "Add";
    SR 0x1B Rr Problem "Subtract";
    MR 0x1C Rr Problem "Multiply";
    DR 0x1D Rr Problem "Divide";
    ALR 0x1E Rr Problem "Add logical";
    SLR 0x1F Rr Problem "Subtract logical";
    LPDR 0x20 Rr Problem "Load positive (long)";
    LNDR 0x21 Rr Problem "Load negative (long)";
    LTDR 0x22 Rr Problem "Load and test (long)";
    LCDR 0x23 Rr Problem "Load complement (long)";
    HDR 0x24 Rr Problem "Halve (long)";
    LRDR 0x25 Rr Problem "Load rounded (extended to long)";
    MXR 0x26 Rr Problem "Multiply (extended)";
    MXDR 0x27 Rr Problem "Multiply (long to extended)";
    LDR 0x28 Rr Problem "Load (long)";
    CDR 0x29 Rr Problem "Compare (long)";
    ADR 0x2A Rr Problem "Add normalized (long)";
    SDR 0x2B Rr Problem "Subtract normalized (long)";
    MDR 0x2C Rr Problem "Multiply (long)";
    DDR 0x2D Rr Problem "Divide (long)";
    AWR 0x2E Rr Problem "Add unnormalized (long)";
    SWR 0x2F Rr Problem "Subtract unnormalized (long)";
    LPER 0x30 Rr Problem "Load positive (short)";
    LNER 0x31 Rr Problem "Load negative (short)";
    LTER 0x32 Rr Problem "Load and test (short)";
    LCER 0x33 Rr Problem "Load complement (short)";
    HER 0x34 Rr Problem "Halve (short)";
    LRER 0x35 Rr Problem "Load rounded (long to short)";
    AXR 0x36 Rr Problem "Add normalized (extended)";
    SXR 0x37 Rr Problem "Subtract normalized (extended)";
    LER 0x38 Rr Problem "Load (short)";
    CER 0x39 Rr Problem "Compare (short)";
    AER 0x3A Rr Problem "Add normalized (short)";
    SER 0x3B Rr Problem "Subtract normalized (short)";
    MER 0x3C Rr Problem "Multiply (short to long)";
    DER 0x3D Rr Problem "Divide (short)";
    AUR 0x3E Rr Problem "Add unnormalized (short)";
    SUR 0x3F Rr Problem "Subtract unnormalized (short)";
    STH 0x40 Rx Problem "Store halfword";
    LA 0x41 Rx Problem "Load address";
    STC 0x42 Rx Problem "Store character";
    IC 0x43 Rx Problem "Insert character";
    EX 0x44 Rx Problem "Execute";
    BAL 0x45 Rx Problem "Branch and link";
    BCT 0x46 Rx Problem "Branch on count";
    BC 0x47 Rx Problem "Branch on condition";
    LH 0x48 Rx Problem "Load halfword";
    CH 0x49 Rx Problem "Compare halfword";
    AH 0x4A Rx Problem "Add halfword";
    SH 0x4B Rx Problem "Subtract halfword";
    MH 0x4C Rx Problem "Multiply halfword";
    BAS 0x4D Rx Problem "Branch and save";
    CVD 0x4E Rx Problem "Convert to decimal";
    CVB 0x4F Rx Problem "Convert to binary";
    ST 0x50 Rx Problem "Store";
    N 0x54 Rx Problem "And";
    CL 0x55 Rx Problem "Compare logical";
    O 0x56 Rx Problem "Or";
    X 0x57 Rx Problem "Exclusive or";
    L 0x58 Rx Problem "Load";
    C 0x59 Rx Problem "Compare";
    A 0x5A Rx Problem "Add";
    S 0x5B Rx Problem "Subtract";
    M 0x5C Rx Problem "Multiply";
    D 0x5D Rx Problem "Divide";
    AL 0x5E Rx Problem "Add logical";
    SL 0x5F Rx Problem "Subtract logical";
    STD 0x60 Rx Problem "Store (long)";
    MXD 0x67 Rx Problem "Multiply (long to extended)";
    LD 0x68 Rx Problem "Load (long)";
    CD 0x69 Rx Problem "Compare (long)";
    AD 0x6A Rx Problem "Add normalized (long)";
    SD 0x6B Rx Problem "Subtract normalized (long)";
    MD 0x6C Rx Problem "Multiply (long)";
    DD 0x6D Rx Problem "Divide (long)";
    AW 0x6E Rx Problem "Add unnormalized (long)";
    SW 0x6F Rx Problem "Subtract unnormalized (long)";
    STE 0x70 Rx Problem "Store (short)";
    LE 0x78 Rx Problem "Load (short)";
    CE 0x79 Rx Problem "Compare (short)";
    AE 0x7A Rx Problem "Add normalized (short)";
    SE 0x7B Rx Problem "Subtract normalized (short)";
    ME 0x7C Rx Problem "Multiply (short to long)";
    DE 0x7D Rx Problem "Divide (short)";
    AU 0x7E Rx Problem "Add unnormalized (short)";
    SU 0x7F Rx Problem "Subtract unnormalized (short)";
    SSM 0x80 S Supervisor "Set system mask";
    LPSW 0x82 S Supervisor "Load PSW";
    DIAG 0x83 Rs Supervisor "Diagnose";
    WRD 0x84 Si Supervisor "Write direct";
    RDD 0x85 Si Supervisor "Read direct";
    BXH 0x86 Rs Problem "Branch on index high";
    BXLE 0x87 Rs Problem "Branch on index low or equal";
    SRL 0x88 Shift Problem "Shift right single logical";
    SLL 0x89 Shift Problem "Shift left single logical";
    SRA 0x8A Shift Problem "Shift right single";
    SLA 0x8B Shift Problem "Shift left single";
    SRDL 0x8C Shift Problem "Shift right double logical";
    SLDL 0x8D Shift Problem "Shift left double logical";
    SRDA 0x8E Shift Problem "Shift right double";
    SLDA 0x8F Shift Problem "Shift left double";
    STM 0x90 Rs Problem "Store multiple";
    TM 0x91 Si Problem "Test under mask";
    MVI 0x92 Si Problem "Move (immediate)";
    TS 0x93 S Problem "Test and set";
    NI 0x94 Si Problem "And (immediate)";
    CLI 0x95 Si Problem "Compare logical (immediate)";
    OI 0x96 Si Problem "Or (immediate)";
    XI 0x97 Si Problem "Exclusive or (immediate)";
    LM 0x98 Rs Problem "Load multiple";
    SIO 0x9C00 S Supervisor "Start I/O";
    SIOF 0x9C01 S Supervisor "Start I/O fast release";
    TIO 0x9D00 S Supervisor "Test I/O";
    CLRIO 0x9D01 S Supervisor "Clear I/O";
    HIO 0x9E00 S Supervisor "Halt I/O";
    HDV 0x9E01 S Supervisor "Halt device";
    TCH 0x9F00 S Supervisor "Test channel";
    STNSM 0xAC Si Supervisor "Store then and system mask";
    STOSM 0xAD Si Supervisor "Store then or system mask";
    SIGP 0xAE Rs Supervisor "Signal processor";
    MC 0xAF Si Problem "Monitor call";
    LRA 0xB1 Rx Supervisor "Load real address";
    STIDP 0xB202 S Supervisor "Store CPU ID";
    STIDC 0xB203 S Supervisor "Store channel ID";
    SCK 0xB204 S Supervisor "Set clock";
    STCK 0xB205 S Problem "Store clock";
    SCKC 0xB206 S Supervisor "Set clock comparator";
    STCKC 0xB207 S Supervisor "Store clock comparator";
    SPT 0xB208 S Supervisor "Set CPU timer";
    STPT 0xB209 S Supervisor "Store CPU timer";
    SPKA 0xB20A S Supervisor "Set PSW key from address";
    IPK 0xB20B None Supervisor "Insert PSW key";
    PTLB 0xB20D None Supervisor "Purge TLB";
    SPX 0xB210 S Supervisor "Set prefix";
    STPX 0xB211 S Supervisor "Store prefix";
    STAP 0xB212 S Supervisor "Store CPU address";
    RRB 0xB213 S Supervisor "Reset reference bit";
    IPTE 0xB221 Rre Supervisor "Invalidate page table entry";
    STCTL 0xB6 Rs Supervisor "Store control";
    LCTL 0xB7 Rs Supervisor "Load control";
    CS 0xBA Rs Problem "Compare and swap";
    CDS 0xBB Rs Problem "Compare double and swap";
    CLM 0xBD Rs Problem "Compare logical characters under mask";
    STCM 0xBE Rs Problem "Store characters under mask";
    ICM 0xBF Rs Problem "Insert characters under mask";
    MVN 0xD1 Ss Problem "Move numerics";
    MVC 0xD2 Ss Problem "Move (characters)";
    MVZ 0xD3 Ss Problem "Move zones";
    NC 0xD4 Ss Problem "And (characters)";
    CLC 0xD5 Ss Problem "Compare logical (characters)";
    OC 0xD6 Ss Problem "Or (characters)";
    XC 0xD7 Ss Problem "Exclusive or (characters)";
    TR 0xDC Ss Problem "Translate";
    TRT 0xDD Ss Problem "Translate and test";
    ED 0xDE Ss Problem "Edit";
    EDMK 0xDF Ss Problem "Edit and mark";
    MVCIN 0xE8 Ss Problem "Move inverse";
    SRP 0xF0 Srp Problem "Shift and round decimal";
    MVO 0xF1 Ss2 Problem "Move with offset";
    PACK 0xF2 Ss2 Problem "Pack";
    UNPK 0xF3 Ss2 Problem "Unpack";
    ZAP 0xF8 Ss2 Problem "Zero and add";
    CP 0xF9 Ss2 Problem "Compare decimal";
    AP 0xFA Ss2 Problem "Add decimal";
    SP 0xFB Ss2 Problem "Subtract decimal";
    MP 0xFC Ss2 Problem "Multiply decimal";
    DP 0xFD Ss2 Problem "Divide decimal";
}

impl Op {
    /// The operation with this mnemonic, in either case. See also [`ExtendedMnemonic::find`].
    pub fn from_mnemonic(mnemonic: &str) -> Option<Op> {
        let named = |op: &Op| op.mnemonic().eq_ignore_ascii_case(mnemonic);
        Op::ALL.iter().copied().find(named)
    }

    /// The operation of the instruction that starts with these two bytes.
    #[inline(always)]
    pub const fn identify(first: u8, second: u8) -> Option<Op> {
        Op::from_opcode(match first {
            // The I/O instructions ignore bits 8-14.
            0x9C..=0x9E => u16::from_be_bytes([first, second & 1]),
            0x9F => 0x9F00,
            0xB2 => u16::from_be_bytes([first, second]),
            _ => first as u16,
        })
    }

    /// The instruction's length in bytes: 2, 4 or 6.
    #[inline(always)]
    pub const fn length(self) -> usize {
        instruction_length(self.first_bytes()[0])
    }

    /// The instruction's first two bytes, with zeros in any operand fields.
    #[inline(always)]
    pub(crate) const fn first_bytes(self) -> [u8; 2] {
        match self.opcode().to_be_bytes() {
            [0, only] => [only, 0],
            both => both,
        }
    }
}

/// The length in bytes of the instruction, valid or not, that starts with this byte.
#[inline(always)]
pub const fn instruction_length(first: u8) -> usize {
    match first >> 6 {
        0 => 2,
        3 => 6,
        _ => 4,
    }
}

/// A name for BC or BCR with a given mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExtendedMnemonic {
    /// The name, in upper case.
    pub name: &'static str,
    /// [`Op::BC`] or [`Op::BCR`].
    pub op: Op,
    /// The mask that the name stands for.
    pub mask: u8,
}

impl ExtendedMnemonic {
    /// The extended mnemonic with this name, in either case.
    pub fn find(name: &str) -> Option<ExtendedMnemonic> {
        let named = |entry: &ExtendedMnemonic| entry.name.eq_ignore_ascii_case(name);
        EXTENDED_MNEMONICS.iter().copied().find(named)
    }
}

#[inline(always)]
const fn extended(name: &'static str, op: Op, mask: u8) -> ExtendedMnemonic {
    ExtendedMnemonic { name, op, mask }
}

/// The extended branch mnemonics. Of two with one mask, the disassembler uses the first.
pub const EXTENDED_MNEMONICS: &[ExtendedMnemonic] = &[
    extended("B", Op::BC, 15),
    extended("BR", Op::BCR, 15),
    extended("NOP", Op::BC, 0),
    extended("NOPR", Op::BCR, 0),
    extended("BH", Op::BC, 2),
    extended("BHR", Op::BCR, 2),
    extended("BL", Op::BC, 4),
    extended("BLR", Op::BCR, 4),
    extended("BE", Op::BC, 8),
    extended("BER", Op::BCR, 8),
    extended("BNH", Op::BC, 13),
    extended("BNHR", Op::BCR, 13),
    extended("BNL", Op::BC, 11),
    extended("BNLR", Op::BCR, 11),
    extended("BNE", Op::BC, 7),
    extended("BNER", Op::BCR, 7),
    extended("BO", Op::BC, 1),
    extended("BOR", Op::BCR, 1),
    extended("BNO", Op::BC, 14),
    extended("BNOR", Op::BCR, 14),
    extended("BP", Op::BC, 2),
    extended("BPR", Op::BCR, 2),
    extended("BM", Op::BC, 4),
    extended("BMR", Op::BCR, 4),
    extended("BZ", Op::BC, 8),
    extended("BZR", Op::BCR, 8),
    extended("BNP", Op::BC, 13),
    extended("BNPR", Op::BCR, 13),
    extended("BNM", Op::BC, 11),
    extended("BNMR", Op::BCR, 11),
    extended("BNZ", Op::BC, 7),
    extended("BNZR", Op::BCR, 7),
];
