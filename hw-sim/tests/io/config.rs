//! The configuration file.

use std::path::Path;

use hw_sim::Config;

use crate::support::rig::*;

fn parse(text: &str) -> Result<Config, String> {
    Config::parse(text, Path::new("m.cnf")).map_err(|error| error.to_string())
}

#[test]
fn a_bad_line_is_reported_with_its_file_number_and_cause() {
    let cases = [
        ("MAINSIZE lots", "MAINSIZE \"LOTS\" is not a number"),
        ("CPUSERIAL 1234567", "up to 6 hexadecimal digits"),
        ("CODEPAGE klingon", "is not one of"),
        ("WOBBLE 1", "unknown statement \"WOBBLE\""),
        ("0160 3999 disk", "unknown device type \"3999\""),
        ("0160 3370", "needs the name of a file"),
        ("0180 3420 tape sideways", "no option \"sideways\""),
        ("0300-0200 3215", "not a range"),
        ("0009 3215", "defined twice"),
        ("1000.9000 3270", "limited to 8192 devices"),
        ("# hw-sim: nosync 0009", "nosync is for disks"),
        ("INCLUDE absent.cnf", "absent.cnf"),
    ];
    for (line, cause) in cases {
        let error = parse(&format!("0009 3215\n\n{line}\n")).unwrap_err();
        assert!(error.starts_with("m.cnf:3: ") && error.contains(cause), "{line}: {error}");
    }
}

#[test]
fn what_only_hercules_knows_gets_a_warning() {
    let lines = [
        "PANRATE FAST",
        "NUMCPU 2",
        "MAINSIZE 64",
        "ARCHMODE ESA/390",
        "0E20 3088 CTCI",
        "0160 3370 d syncio",
    ];
    let config = parse(&lines.join("\n")).unwrap();
    assert_eq!(config.warnings().len(), lines.len());
    for (index, warning) in config.warnings().iter().enumerate() {
        assert!(warning.starts_with(&format!("m.cnf:{}: ", index + 1)), "{warning}");
    }
}

#[test]
fn files_as_people_save_them_mean_the_same() {
    let clean = "MAINSIZE 4\nCNSLPORT 3277\n0300.4 3215 noprompt\n000C 3505 \"my deck\" ascii\n";
    let untidy = "\u{FEFF}mainsize\t4  \r\n* a comment\r\ncnslport 3277 # here\r\n\r\n300-303\t3215 NOPROMPT\r\n  00c 3505 \"my deck\" ASCII";
    assert_eq!(format!("{:?}", parse(untidy).unwrap()), format!("{:?}", parse(clean).unwrap()));
    assert_eq!(parse(clean).unwrap().console_port().to_string(), "127.0.0.1:3277");
}

#[test]
fn symbols_and_includes_name_files_and_a_loop_of_includes_ends() {
    let files = [
        ("more", &b"0160.2 3370 $(KIND)$(CUU)"[..]),
        ("d160", &[0; 512]),
        ("d161", &[0; 512]),
        ("loop", b"INCLUDE loop"),
    ];
    let mut rig = Rig::new("DEFSYM KIND d\nINCLUDE more", &files);
    assert_eq!([rig.give(TIO, 0x161), rig.give(TIO, 0x162)], [0, 3]);
    let error = Config::load(&rig.folder.path().join("loop")).unwrap_err().to_string();
    assert!(error.contains("more than 64 files"), "{error}");
}
