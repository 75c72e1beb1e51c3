//! `music put` and `music get`, which do the same whether or not the site is running.

use crate::{Folder, Outcome};
use std::fs;

#[test]
fn files_come_back_as_they_went_in() {
    let folder: Folder = Folder::with_site();
    let text: String =
        format!("| [ ] ! ^ {{ }} \\ ~\n\n/cancel\n*Go\n\x0Cdéjà ÿ\n{}\n\n", "long".repeat(8190));
    let binary: Vec<u8> =
        (0..70_000_u32).map(|n| (n * 7 + n / 256) as u8).chain([0x40; 9]).collect();
    folder.stopped_and_running(|| {
        let files: [(&[&str], &[u8]); 4] =
            [(&[], text.as_bytes()), (&[], b""), (&["--binary"], b""), (&["--binary"], &binary)];
        for (form, bytes) in files {
            folder.feed(&[&["put", "-", "copy"], form].concat(), bytes).succeeded();
            assert!(folder.music(&[&["get", "COPY"], form].concat()).succeeded().bytes == bytes);
        }
        folder.music(&["get", "copy"]).refused("get it with --binary");
        folder.feed(&["put", "-", "copy"], b"caf\xE9\t1 \r\n2").succeeded();
        assert!(folder.run("list copy").succeeded().text().contains("\ncafé    1\n2\n*End"));
    });
}

#[test]
fn a_folder_goes_in_and_a_pattern_comes_out() {
    let folder: Folder = Folder::with_site();
    fs::create_dir(folder.path("in")).unwrap();
    for name in ["a.txt", "b.txt", "c.asm", ".hidden"] {
        fs::write(folder.path("in").join(name), name).unwrap();
    }
    folder.stopped_and_running(|| {
        folder.music(&["put", "in"]).succeeded();
        folder.music(&["get", "*.txt", "out"]).succeeded();
        assert_eq!(fs::read_dir(folder.path("out")).unwrap().count(), 2);
        folder.music(&["get", "$000:C.ASM", "out"]).succeeded();
        for name in ["a.txt", "b.txt", "c.asm"] {
            assert_eq!(
                fs::read_to_string(folder.path("out").join(name)).unwrap(),
                format!("{name}\n")
            );
        }
        fs::remove_dir_all(folder.path("out")).unwrap();
        folder.music(&["get", "*.cob", "out"]).refused("no file fits *.cob");
        folder.run("purge a.txt\npurge b.txt\npurge c.asm").succeeded();
    });
}

#[test]
fn a_refusal_names_its_cause_and_loses_nothing() {
    let folder: Folder = Folder::with_site();
    folder.run("codupd\nADD ABCD PW(OPENSESAME)\nend").succeeded();
    folder.feed(&["put", "-", "kept"], b"old").succeeded();
    fs::write(folder.path("kept"), "host").unwrap();
    folder.stopped_and_running(|| {
        folder.feed(&["put", "-", "kept"], "new\n→".as_bytes()).refused("line 2, column 1: '→'");
        folder.feed(&["put", "-", "two words"], b"new").refused("cannot have ' ' in it");
        folder.feed(&["put", "--user", "abcd", "-", "$000:KEPT"], b"new").refused("$000:KEPT");
        folder.music(&["get", "--user", "abcd", "$000:KEPT", "kept"]).refused("$000:KEPT");
        folder.music(&["get", "absent", "kept"]).refused("ABSENT: FILE NOT FOUND");
        Outcome::of(folder.command(&["get", "kept"]).env("MUSIC_PASSWORD", "WRONG"), b"")
            .refused("Sign-on refused");
        assert_eq!(folder.music(&["get", "kept"]).succeeded().text(), "old\n");
        assert_eq!(fs::read_to_string(folder.path("kept")).unwrap(), "host");
    });
}
