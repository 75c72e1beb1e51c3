//! TRIAL: does what the first word of its argument says, with the numbers that follow.
#![cfg_attr(target_os = "none", no_std, no_main)]

use core::hint::black_box;
use core::time::Duration;
use music_abi::job::Counter;
use music_rt::prelude::*;
use music_rt::{job, println, terminal};

music_rt::main!(run);

fn run() -> Result<(), String> {
    let argument = job::argument();
    let mut words = argument.split(' ');
    let action = words.next().unwrap_or_default();
    let numbers: Vec<u32> = words.filter_map(|word| word.parse().ok()).collect();
    match (action, &numbers[..]) {
        ("panic", _) => println!("{}", look_up(&numbers)),
        ("recurse", _) => println!("{}", recurse(0)),
        ("churn", &[k, seed, rounds]) => churn(k, seed, rounds),
        ("doze", &[k, seed, rounds]) => doze(k, seed, rounds),
        ("converse", &[k, seed]) => converse(k, seed),
        ("flood", &[lines]) => (0..lines).for_each(|n| println!("FLOOD {n:06} {:60}|", "")),
        ("sleep", &[millis]) => job::delay(Duration::from_millis(millis.into())),
        ("open", &[files, opens]) => {
            let reads = |n: u32| reads_to_open(&format!("F{}", n * (files / opens)));
            println!("MOST {}", (0..opens).map(reads).max().unwrap_or(0));
        }
        ("counters", _) => {
            let values = (0..).map_while(|n| job::counter(Counter(n)).ok());
            println!("COUNTERS{}", values.map(|value| format!(" {value}")).collect::<String>());
        }
        _ => return Err(format!("TRIAL cannot {argument}")),
    }
    Ok(())
}

fn reads_to_open(name: &str) -> u32 {
    let starts = || job::counter(Counter::DISK_IOS).unwrap();
    let before = starts();
    let _open = music_rt::files::File::open(name).unwrap();
    starts() - before
}

#[inline(never)]
fn look_up(numbers: &[u32]) -> u32 {
    numbers[black_box(7)]
}

#[inline(never)]
fn recurse(depth: u32) -> u32 {
    let frame = black_box([depth; 50]);
    if frame[0] == u32::MAX { 0 } else { recurse(depth + 1) ^ black_box(frame)[1] }
}

/// So many K, of which one word in each half K is used.
struct Field(Vec<[u32; 128]>);

impl Field {
    fn new(k: u32, seed: u32) -> Self {
        let mut rows: Vec<[u32; 128]> = vec![[0; 128]; 2 * k as usize];
        rows.iter_mut().zip(0..).for_each(|(row, n)| row[0] = seed ^ n);
        Self(rows)
    }

    /// Changes every word, and gives a number that depends on all of them.
    fn stir(&mut self, mut sum: u32) -> u32 {
        for row in &mut self.0 {
            sum = sum.rotate_left(5).wrapping_add(row[0]);
            row[0] = sum;
        }
        sum
    }
}

fn churn(k: u32, seed: u32, rounds: u32) {
    let mut field = Field::new(k, seed);
    println!("SUM {}", (0..rounds).fold(0, |sum, _| field.stir(sum)));
}

/// As `churn`, but the job is dormant after each round, and so can be swapped out.
fn doze(k: u32, seed: u32, rounds: u32) {
    let mut field = Field::new(k, seed);
    let round = |sum, _| {
        job::delay(Duration::from_millis(1));
        field.stir(sum)
    };
    println!("SUM {}", (0..rounds).fold(0, round));
}

fn converse(k: u32, seed: u32) {
    let (mut field, mut sum) = (Field::new(k, seed), 0);
    while terminal::read_line() != "end" {
        sum = field.stir(sum);
        println!("SUM {sum}");
    }
}
