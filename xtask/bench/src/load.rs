//! Many users at once: real TCP clients that sign on, and then type about every two seconds.

use crate::client::{Client, SUCCESS};
use crate::server::serve;
use anyhow::{Context, Result, ensure};
use std::net::SocketAddr;
use std::thread;
use std::time::{Duration, Instant};
use system_tests::{Machine, Plan, TestSite, installed, trial_sums};

const THINKING: Duration = Duration::from_secs(2);
const ROUNDS: usize = 8;
const FIELD_K: u32 = 200;

struct Scene {
    title: &'static str,
    storage: u32,
    users: usize,
    compute_jobs: usize,
    /// Whether the users are inside a program, and not at `*Go`.
    conversational: bool,
}

const SCENES: [Scene; 2] = [
    Scene {
        title: "500 users, 8 compute jobs, 16 MiB",
        storage: 16,
        users: 500,
        compute_jobs: 8,
        conversational: false,
    },
    Scene {
        title: "100 users in 200K programs, 4 MiB",
        storage: 4,
        users: 100,
        compute_jobs: 0,
        conversational: true,
    },
];

impl Client {
    /// The milliseconds that each answer took.
    fn work(&mut self, scene: &Scene, number: usize) -> Result<Vec<f64>> {
        thread::sleep(THINKING.mul_f64(number as f64 / scene.users as f64));
        let rounds =
            trial_sums(FIELD_K, number as u32).take(ROUNDS).enumerate().map(|(round, sum)| {
                let (line, wanted) =
                    if scene.conversational { ("go", &sum[..]) } else { ("sysdate", SUCCESS) };
                let start: Instant = Instant::now();
                ensure!(self.say(line)?.contains(wanted), "user {number} got a wrong answer");
                let time: Duration = start.elapsed();
                // From three quarters to five quarters of the usual time, so that the users bunch.
                thread::sleep(
                    THINKING.mul_f64(0.75 + ((number * 37 + round * 61) % 100) as f64 / 200.0),
                );
                Ok(time.as_secs_f64() * 1000.0)
            });
        rounds.collect()
    }
}

/// The cells of the scene's row.
fn play(scene: &Scene, address: SocketAddr) -> Result<String> {
    let call =
        |count: usize| (0..count).map(|_| Client::sign_on(address)).collect::<Result<Vec<_>>>();
    let (mut users, mut computers, mut watcher) =
        (call(scene.users)?, call(scene.compute_jobs)?, Client::sign_on(address)?);
    for (user, number) in users.iter_mut().zip(0..).filter(|_| scene.conversational) {
        user.say(&format!("trial converse {FIELD_K} {number}"))?;
    }
    computers.iter().try_for_each(|computer| computer.0.type_line("spin"))?;
    let times: Result<Vec<Vec<f64>>> = thread::scope(|scope| {
        let working: Vec<_> = users
            .iter_mut()
            .enumerate()
            .map(|(number, user)| scope.spawn(move || user.work(scene, number)))
            .collect();
        working.into_iter().map(|user| user.join().expect("a client does not panic")).collect()
    });
    let mut times: Vec<f64> = times?.concat();
    times.sort_by(f64::total_cmp);
    computers.iter().try_for_each(|computer| computer.0.type_line("/cancel"))?;
    let mut shares: Vec<f64> = Vec::new();
    for computer in &mut computers {
        computer.answer()?;
        let report: String = computer.say("/off")?;
        let units =
            report.split(" service units").next().and_then(|before| before.rsplit(' ').next());
        shares.push(units.context("no usage was reported")?.parse()?);
    }
    shares.sort_by(f64::total_cmp);
    let spread = shares
        .first()
        .zip(shares.last())
        .map(|(least, most)| format!("{:.1}%", 100.0 * (most - least) / most));
    let counts: String = watcher.say("counts")?;
    let swaps = counts
        .lines()
        .find(|line| line.contains("Regions read"))
        .and_then(|line| line.split_whitespace().nth(1));
    let [median, slow] = [50, 99].map(|percent| times[times.len() * percent / 100]);
    Ok(format!(
        "{median:.1} ms | {slow:.1} ms | {} | {}",
        spread.unwrap_or_default(),
        swaps.context("no counts")?
    ))
}

fn make(scene: &Scene) -> TestSite {
    let lines: u16 = (scene.users + scene.compute_jobs + 1) as u16;
    Plan::new().storage(scene.storage).terminals(lines, 0).program("TRIAL").program("SPIN").make()
}

fn on(machine: Machine, scene: &Scene) -> Result<String> {
    serve(&make(scene), machine, |address| play(scene, address))
}

pub fn measure() -> Result<()> {
    println!(
        "| load | machine | median answer | 99% within | spread of compute jobs' CPU | swap-ins |"
    );
    println!("|---|---|---|---|---|---|");
    for scene in &SCENES {
        println!("| {} | hw-sim | {} |", scene.title, on(Machine::HwSim, scene)?);
        if installed("hercules") {
            // Its console thread can stall under so many clients.
            let failure = |error| format!("failed: {error:#}").replace('\n', " ");
            println!("| | Hercules | {} |", on(Machine::Hercules, scene).unwrap_or_else(failure));
        }
    }
    Ok(())
}
