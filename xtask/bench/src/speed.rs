//! How fast the two machines run the same programs under MUSIC, with DAT on.

#[path = "../../../tests/programs/src/bin/work/compiled.rs"]
mod compiled;

use anyhow::{Result, ensure};
use std::hint::black_box;
use std::time::Instant;
use system_tests::{Machine, Plan, System, Terminal, TestSite, installed};

const TURNS: usize = 3;
const RUST_ROUNDS: u32 = 60;

/// Each load's title, its command, and at how many terminals that is typed at once.
const LOADS: [(&str, &str, usize); 7] = [
    ("integer, with calls", "work integer 400", 1),
    ("storage-to-storage text", "work text 600", 1),
    ("packed decimal", "work decimal 600", 1),
    ("floating point", "work floating 1000", 1),
    ("compiled Rust", "work rust 60", 1),
    ("paging", "trial churn 2000 1 60", 1),
    ("swapping", "trial doze 200 1 100", 16),
];

/// For each load, the seconds that it took, its answer, and the instructions if they are known.
type Turn = Vec<(f64, String, Option<u64>)>;

fn turn(site: TestSite, machine: Machine) -> (TestSite, Turn) {
    let system: System = site.ipl(machine);
    let mut users: Vec<Terminal> = (0..16).map(|_| system.administrator()).collect();
    let count = || system.simulator(|machine| machine.instructions());
    let results = LOADS.map(|(_, command, terminals)| {
        let (start, before): (Instant, Option<u64>) = (Instant::now(), count());
        let users: &mut [Terminal] = &mut users[..terminals];
        users.iter_mut().for_each(|user| user.type_line(command));
        let answers =
            users.iter_mut().map(|user| user.prompt().succeeded().line_with("SUM").to_owned());
        let answers: String = answers.collect();
        (start.elapsed().as_secs_f64(), answers, count().zip(before).map(|(now, then)| now - then))
    });
    (system.shut_down(), results.into())
}

pub fn median(figures: impl Iterator<Item = f64>) -> f64 {
    let mut figures: Vec<f64> = figures.collect();
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

pub fn measure() -> Result<()> {
    ensure!(installed("hercules"), "this benchmark is a comparison with Hercules");
    let plan: Plan = Plan::new().storage(3).terminals(16, 0).program("WORK").program("TRIAL");
    let (mut site, mut turns): (TestSite, [Vec<Turn>; 2]) = (plan.make(), Default::default());
    for index in 0..2 * TURNS {
        let results: Turn;
        (site, results) = turn(site, [Machine::HwSim, Machine::Hercules][index % 2]);
        turns[index % 2].push(results);
    }
    println!("| median of {TURNS} | hw-sim | million instructions a second | Hercules | ratio |");
    println!("|---|---|---|---|---|");
    let (mut product, mut rust): (f64, f64) = (1.0, 0.0);
    for (index, (title, command, _)) in LOADS.into_iter().enumerate() {
        let (_, answer, instructions) = &turns[0][0][index];
        ensure!(
            turns.iter().flatten().all(|turn| turn[index].1 == *answer),
            "{title}: the answers differ"
        );
        let [ours, theirs] =
            turns.each_ref().map(|turns| median(turns.iter().map(|turn| turn[index].0)));
        let (rate, ratio) = (instructions.unwrap_or(0) as f64 / ours / 1e6, theirs / ours);
        println!("| {title} | {ours:.3} s | {rate:.0} | {theirs:.3} s | {ratio:.1} |");
        product *= ratio;
        if command == format!("work rust {RUST_ROUNDS}") {
            let start: Instant = Instant::now();
            let sum: u32 = compiled::sort_and_hash(black_box(RUST_ROUNDS));
            rust = ours / start.elapsed().as_secs_f64();
            ensure!(*answer == format!("SUM {sum}"), "the native answer differs");
        }
    }
    println!(
        "\nThe geometric mean of the ratios is {:.1}.",
        product.powf(1.0 / LOADS.len() as f64)
    );
    println!("Compiled Rust takes {rust:.0} times as long on hw-sim as natively.");
    Ok(())
}
