//! SIGKILL, under a load of several users.

use crate::{Folder, PASSWORD, Started};
use hw_sim::Output;
use music::telnet;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;
use std::{env, fs, thread};

const USERS: [&str; 3] = ["AA", "BB", "CC"];

/// Generation `n` of a user's file. Some take several writes.
fn text(user: &str, n: usize) -> String {
    (0..[3, 700, 40][n % 3])
        .map(|line| format!("{user} {n} {line} {}\n", "xy".repeat(30)))
        .collect()
}

/// Saves generation after generation until the line drops, counting each that is acknowledged.
fn work(address: SocketAddr, user: &str, saved: &AtomicUsize) -> Option<()> {
    let (keyboard, mut printer) = telnet::connect(address).ok()?;
    let mut prompt = || loop {
        match printer.wait(None)? {
            Output::Prompt { .. } => return Some(()),
            Output::Line(line) => assert!(!line.starts_with("*Job failed"), "{line}"),
            Output::Closed => return None,
            _ => (),
        }
    };
    prompt()?;
    let mut say = |line: &str| keyboard.type_line(line).ok().and_then(|()| prompt());
    say(&format!("/id {user}"))?;
    say(PASSWORD)?;
    loop {
        let next: usize = saved.load(Ordering::Relaxed) + 1;
        format!("/input\n{}/end\n/save kept replace", text(user, next))
            .lines()
            .try_for_each(&mut say)?;
        saved.store(next, Ordering::Relaxed);
    }
}

#[test]
fn whatever_was_acknowledged_is_there_and_whole() {
    let (folder, saved): (Folder, [AtomicUsize; 3]) = (Folder::with_site(), Default::default());
    for user in USERS {
        folder.run(&format!("codupd\nADD {user} PW({PASSWORD})\nend")).succeeded();
        folder.feed(&["put", "-", &format!("{user}:KEPT")], text(user, 0).as_bytes()).succeeded();
    }
    let total = || saved.iter().map(|count| count.load(Ordering::Relaxed)).sum::<usize>();
    for kill in 0..if env::var("SOAK").as_deref() == Ok("1") { 100 } else { 8 } {
        let (started, before): (Started, usize) = (folder.start(), total());
        let contact: String = fs::read_to_string(folder.path("site/running")).unwrap();
        let address: SocketAddr = contact.lines().next().unwrap().parse().unwrap();
        thread::scope(|threads| {
            let workers = [0, 1, 2].map(|n| {
                let saved: &AtomicUsize = &saved[n];
                threads.spawn(move || work(address, USERS[n], saved))
            });
            while total() < before + 2 && !workers.iter().any(|worker| worker.is_finished()) {
                thread::sleep(Duration::from_millis(1));
            }
            thread::sleep(Duration::from_micros(kill * 7919 % 60_000));
            drop(started);
        });
        assert!(total() >= before + 2);
        folder.music(&["check"]).succeeded();
        for (user, saved) in USERS.iter().zip(&saved) {
            let found: String = folder.music(&["get", &format!("{user}:KEPT")]).succeeded().text();
            let acknowledged: usize = saved.load(Ordering::Relaxed);
            let generation = (acknowledged..=acknowledged + 1).find(|&n| found == text(user, n));
            saved.store(generation.expect("the old file or the new"), Ordering::Relaxed);
        }
    }
}
