//! TRIAL: does what the first word of its argument says, with the numbers that follow.
#![cfg_attr(target_os = "none", no_std, no_main)]

use core::hint::black_box;
use core::time::Duration;
use music_abi::Text;
use music_abi::job::Counter;
use music_abi::resource::{self, TapeRequest, tape};
use music_abi::screen::Control;
use music_abi::svc::Svc;
use music_rt::prelude::*;
use music_rt::{job, panel, println, svc, terminal};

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
        ("enq", &[action]) => {
            let name: resource::Name =
                argument.rsplit(' ').next().unwrap_or_default().parse().unwrap();
            println!("CODE {}", svc::call_with(Svc::Enqueue, action, &name).code);
            terminal::read_line();
        }
        ("hold", _) => {
            let ask =
                |action, name| svc::call_with(Svc::Enqueue, action, &resource::Name::of(name)).code;
            println!(
                "CODES {:?}",
                [
                    ask(2, "A"),
                    ask(1, "B"),
                    ask(1, "D") + ask(1, "E") + ask(1, "C"),
                    ask(3, "A"),
                    ask(3, "A"),
                    ask(1, "C"),
                    ask(4, "A"),
                    ask(9, "A")
                ]
            );
        }
        ("svcs", &[count]) => (0..count).for_each(|_| job::delay(Duration::ZERO)),
        ("naps", &[count]) => (0..count).for_each(|_| job::delay(Duration::from_millis(1))),
        ("tape", _) => tape(),
        ("wild", &[seed, calls]) => wild(seed, calls),
        ("scribble", &[seed, streams]) => scribble(seed, streams),
        ("chain", &[0]) => println!("LAST LINK"),
        ("chain", &[links]) => {
            job::chain(Text::<40>::of(&format!("TRIAL chain {}", links - 1)).trimmed())
        }
        ("open", &[files, opens]) => {
            let reads = |n: u32| reads_to_open(&format!("F{}", n * (files / opens)));
            println!("MOST {}", (0..opens).map(reads).max().unwrap_or(0));
        }
        ("userids", &[userids, looks]) => {
            let reads = |n: u32| reads_to_look_up(&format!("U{}", n * (userids / looks)));
            println!("MOST {}", (0..looks).map(reads).max().unwrap_or(0));
        }
        ("counters", _) => {
            let values = (0..).map_while(|n| job::counter(Counter(n)).ok());
            println!("COUNTERS{}", values.map(|value| format!(" {value}")).collect::<String>());
        }
        _ => return Err(format!("TRIAL cannot {argument}")),
    }
    Ok(())
}

/// Writes two blocks and a tape mark, and shows the codes and lengths of reading them back.
fn tape() {
    let give = |command: u8, block: &mut [u8]| {
        let (length, buffer) = ((block.len() as u32).into(), svc::address_mut(block).into());
        svc::call_with(
            Svc::Tape,
            0,
            &TapeRequest { drive: 0, command, spare: [0; 2], buffer, length },
        )
    };
    let mut long: Vec<u8> = (0..20_000_u32).map(|n| (n % 251) as u8).collect();
    let written = [
        give(tape::WRITE, &mut long),
        give(tape::WRITE, &mut [7; 18]),
        give(tape::WRITE_MARK, &mut []),
        give(tape::REWIND, &mut []),
    ];
    let mut blocks = [(); 3].map(|()| vec![0; 30_000]);
    let read = blocks.each_mut().map(|block| give(tape::READ, block)).map(|it| (it.code, it.value));
    println!("TAPE {:?} {read:?} {}", written.map(|it| it.code), blocks[0].starts_with(&long));
}

/// Issues SVCs whose arguments are random, but often addresses of small random numbers.
fn generator(mut seed: u32) -> impl FnMut() -> u32 {
    move || {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        seed.rotate_left(16)
    }
}

/// Sends the 3270 random data streams, rich in orders, and waits for no answer.
fn scribble(seed: u32, streams: u32) {
    let mut random = generator(seed);
    let taken = (0..streams).filter(|_| {
        let control = Control::from_bits_truncate(random() as u16) - Control::NO_WRITE;
        let most = if random().is_multiple_of(8) { 7000 } else { 40 };
        let length = random() % most;
        let stream: Vec<u8> = (0..length).map(|_| (random() % 0x60) as u8).collect();
        panel::fsio(control | Control::NO_READ, 1, &stream, &mut []).is_ok()
    });
    println!("SCRIBBLED {}", taken.count());
}

fn wild(seed: u32, calls: u32) {
    let mut random = generator(seed);
    let mut block = [0_u32; 160];
    for _ in 0..calls {
        let here = svc::address_mut(&mut block);
        let mut word = || match random() % 8 {
            0 => random(),
            1 | 2 => here + random() % 256,
            3 => (random() % 16) << 24 | (here + random() % 256),
            4 => (random() % 16) << 24 | (random() % 256),
            5 => 0,
            _ => random() % 40,
        };
        block.fill_with(&mut word);
        let r0 = word() % 200;
        let number = 128 + (random() % 25) as u8;
        if let Some(call) =
            Svc::from_number(number).filter(|&call| call != Svc::ReadLine && call != Svc::Always)
        {
            svc::call(
                call,
                r0,
                if random().is_multiple_of(200) { random() } else { svc::address_mut(&mut block) },
            );
        }
    }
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

fn reads_to_look_up(userid: &str) -> u32 {
    use music_abi::code::{CodeRequest, Operation};
    let mut request = CodeRequest::new(Operation::GET, userid.parse().unwrap());
    let before = job::counter(Counter::DISK_IOS).unwrap();
    assert_eq!(svc::call_with_mut(Svc::CodeTable, 0, &mut request).code, 0);
    job::counter(Counter::DISK_IOS).unwrap() - before
}
