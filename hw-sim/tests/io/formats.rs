//! Images that Hercules's utilities write or read, and images that are damaged.

use std::fs;

use crate::support::program::{Ccw, SLI, chain, count_field, find};
use crate::support::rig::*;
use crate::support::{aws, ebcdic, is_installed, utility};

#[test]
fn dasdls_lists_a_data_set_of_dasdloads_that_a_channel_program_has_renamed() {
    for model in ["2314", "3330", "3350", "3380"].into_iter().filter(|_| is_installed("dasdload")) {
        let plan =
            format!("WORK01 {model} 3\nSYSVTOC VTOC TRK 1\nBEFORE EMPTY TRK 2 0 0 PS FB 80 800\n");
        let folder = folder_with(&[("plan", plan.as_bytes())]);
        utility(folder.path(), "dasdload plan ckd 0");
        let mut rig = Rig::open(folder, &format!("130 {model} ckd"), simulated()).unwrap();
        rig.run(0x130, &chain(find(0, 0, 3).into_iter().chain([Ccw::input(0x06, 80)])));
        let label = rig.data(3).to_vec();
        assert_eq!(label[..10], ebcdic("VOL1WORK01"));
        let [seek, _, again] = find(label[12], label[14], 0);
        let search = Ccw::out(0x29, &ebcdic(&format!("{:44}", "BEFORE")));
        let by_name = [seek, Ccw::input(0x12, 8), search, Ccw::tic(-2), Ccw::input(0x06, 96)];
        assert_eq!((rig.run(0x130, &chain(by_name)).unit, rig.data(4)[0]), (ENDED, 0xF1));
        let [seek, search, _] = find(label[12], label[14], rig.data(1)[4]);
        let renamed = [&ebcdic(&format!("{:44}", "AFTER")), rig.data(4)].concat();
        assert_eq!(
            rig.run(0x130, &chain([seek, search, again, Ccw::out(0x0D, &renamed)])).unit,
            ENDED
        );
        let listing = utility(rig.folder.path(), "dasdls ckd");
        assert!(listing.contains("AFTER") && !listing.contains("BEFORE"), "{listing}");
    }
}

#[test]
fn hetmap_reads_a_tape_that_was_written_here() {
    if !is_installed("hetmap") {
        return;
    }
    let mut rig = Rig::new("180 3420 new.aws", &[("new.aws", &[])]);
    let (block, mark) = (|length| Ccw::out(0x01, &vec![5; length]), Ccw::control(0x1F));
    let program = chain([block(18), block(65_535), block(300), mark.clone(), block(80), mark]);
    assert_eq!(rig.run(0x180, &program).unit, ENDED);
    let map = utility(rig.folder.path(), "hetmap -f new.aws");
    let figures = |title: &str| -> Vec<&str> {
        map.lines().filter_map(|line| line.strip_prefix(title)?.trim().strip_prefix(": ")).collect()
    };
    assert_eq!(figures("Blocks"), ["3", "1", "4"], "{map}");
    assert_eq!(
        (figures("Min Blocksize"), figures("Max Blocksize")),
        (vec!["18", "80"], vec!["65535", "80"])
    );
}

#[test]
fn a_torn_tape_is_read_as_far_as_it_goes_and_the_place_is_named() {
    let whole = aws(&[vec![1; 80], vec![], vec![2; 80]]);
    let mut rig = Rig::new("180 3420 torn.aws", &[("torn.aws", &whole[..whole.len() - 1])]);
    assert_eq!(rig.read(0x180, 0x02), (ENDED, vec![1; 80]));
    assert_eq!(rig.read(0x180, 0x02), (ENDED | UNIT_EXCEPTION, vec![]));
    assert_eq!(rig.read(0x180, 0x02), (ENDED | UNIT_CHECK, vec![]));
    let notice = rig.machine.notice().unwrap();
    assert!(notice.contains("torn.aws: at offset 92"), "{notice}");
}

#[test]
fn a_damaged_volume_is_reported_with_its_offset() {
    let opening = |statement: &str, image: &[u8]| {
        Rig::open(folder_with(&[("v", image)]), statement, simulated())
    };
    let refused = |statement, image: &[u8], cause| {
        let error = opening(statement, image).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    };
    refused("160 3370 v", &[0; 700], "v: at offset 700");
    refused("160 3370 absent", &[], "absent: ");
    refused("130 3330 v", &[0; 2000], "v: at offset 0");
    if is_installed("dasdinit") {
        let folder = folder_with(&[]);
        utility(folder.path(), "dasdinit ckd 3330 WORK01 1");
        let mut image = fs::read(folder.path().join("ckd")).unwrap();
        refused("130 3350 v", &image, "v: at offset");
        refused("130 3330 v", &image[..image.len() - 1], "v: at offset");
        image[517..525].copy_from_slice(&count_field(0, 0, 0, 0, 60_000));
        let mut rig = opening("130 3330 v", &image).unwrap();
        assert_ne!(rig.run(0x130, &[Ccw::input(0x16, 16).with(SLI)]).unit & UNIT_CHECK, 0);
        assert!(rig.machine.notice().unwrap().contains("v: at offset 517"));
    }
}

#[test]
fn a_text_deck_reads_the_same_however_it_was_saved() {
    let cards = ["ONE     TWO", "", "three"].map(|text| ebcdic(&format!("{text:80}")));
    for deck in [
        "ONE     TWO\n\nthree\n",
        "\u{FEFF}ONE\tTWO  \r\n\r\nthree",
        "ONE     TWO\n\nthree\n\u{1A}",
    ] {
        let mut rig = Rig::new("00C 3505 deck ascii eof", &[("deck", deck.as_bytes())]);
        for card in &cards {
            assert_eq!(rig.read(0x00C, 0x02), (ENDED, card.clone()), "{deck:?}");
        }
        assert_eq!(rig.read(0x00C, 0x02).0, ENDED | UNIT_EXCEPTION);
    }
}
