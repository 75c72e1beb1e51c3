//! Bytes worked out from the Principles of Operation keep the table honest.

use s370_isa::{Address, DecodeError, ExtendedMnemonic, Instruction, Op, Operands};

#[test]
fn each_format_reads_and_writes_the_manuals_bytes() {
    let cases: &[(&str, &[u8])] = &[
        ("AR    1,2", &[0x1A, 0x12]),
        ("BR    14", &[0x07, 0xFE]),
        ("BCR   3,14", &[0x07, 0x3E]),
        ("SPM   4", &[0x04, 0x40]),
        ("SVC   126", &[0x0A, 0x7E]),
        ("A     1,8(2,3)", &[0x5A, 0x12, 0x30, 0x08]),
        ("BNE   4095(,12)", &[0x47, 0x70, 0xCF, 0xFF]),
        ("STM   14,12,12(13)", &[0x90, 0xEC, 0xD0, 0x0C]),
        ("SLL   5,3", &[0x89, 0x50, 0x00, 0x03]),
        ("NI    1(8),X'FE'", &[0x94, 0xFE, 0x80, 0x01]),
        ("SIOF  0(1)", &[0x9C, 0x01, 0x10, 0x00]),
        ("PTLB", &[0xB2, 0x0D, 0x00, 0x00]),
        ("IPTE  3,4", &[0xB2, 0x21, 0x00, 0x34]),
        ("MVC   1(256,11),0(11)", &[0xD2, 0xFF, 0xB0, 0x01, 0xB0, 0x00]),
        ("AP    0(3,12),3(4,13)", &[0xFA, 0x23, 0xC0, 0x00, 0xD0, 0x03]),
        ("SRP   0(5,1),63,5", &[0xF0, 0x45, 0x10, 0x00, 0x00, 0x3F]),
    ];
    for &(source, bytes) in cases {
        let decoded = Instruction::decode(bytes).unwrap();
        assert_eq!(decoded.to_string(), source);
        let rebuilt = Instruction::new(decoded.op(), decoded.operands()).unwrap();
        assert_eq!(&*rebuilt.encode(), bytes);
    }
}

#[test]
fn every_operation_is_found_by_name_and_by_code() {
    for &op in Op::ALL {
        assert_eq!(Op::from_mnemonic(&op.mnemonic().to_lowercase()), Some(op));
        assert_eq!(Op::from_opcode(op.opcode()), Some(op));
        assert_eq!(ExtendedMnemonic::find(op.mnemonic()), None);
    }
}

#[test]
fn what_does_not_fit_is_named() {
    let far = Operands::S { a2: Address::new(4096, 1) };
    let refusal = |op: Op| Instruction::new(op, far).unwrap_err().to_string();
    assert_eq!(refusal(Op::LPSW), "displacement 4096 is not between 0 and 4095");
    assert_eq!(refusal(Op::L), "L takes operands of format Rx");
    assert_eq!(Instruction::decode(&[0x58, 0x10]), Err(DecodeError::Truncated));
    assert_eq!(Instruction::decode(&[0, 0]), Err(DecodeError::UnknownOperation));
}
