//! `cargo xtask bench profile MEMBER LINE...`: where the guest's instructions go.
//!
//! The lines are typed as `$000`, on a site that has the test programs TRIAL and WORK and the file BIG
//! of 1 MiB. Addresses below the nucleus are taken to be in MEMBER. The dialogue goes to standard error.

use crate::files::text;
use anyhow::{Context, Result, bail, ensure};
use hw_sim::Stop;
use music_abi::file::AccessControl;
use music_abi::module::{FunctionMap, Module};
use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};
use system_tests::{Machine, Plan, System, Terminal};

/// A prime, so that the samples do not keep step with a loop.
const PERIOD: u64 = 101;
const NUCLEUS: u32 = 0x80_0000;
const SHOWN: usize = 30;
/// How long one line may take, by the virtual clock.
const LONGEST: Duration = Duration::from_secs(120);

/// How often the PSW was found at each address.
type Samples = BTreeMap<u32, u64>;

/// Runs the system until it wants the next line.
fn sample(system: &System, user: &mut Terminal, samples: &mut Samples) -> Result<()> {
    let end: SystemTime = system.now() + LONGEST;
    while !user.is_invited() {
        ensure!(system.now() < end, "no line was asked for in {} s", LONGEST.as_secs());
        let stretch = |machine: &mut hw_sim::Machine| {
            for _ in 0..1000 {
                match machine.run(PERIOD) {
                    Stop::BudgetSpent if machine.psw().is_waiting() => {}
                    Stop::BudgetSpent => *samples.entry(machine.psw().address()).or_default() += 1,
                    Stop::EnabledWait => {
                        machine.sleep(Duration::from_millis(1));
                        break;
                    }
                    stop => bail!("the machine stopped: {stop:X?}"),
                }
            }
            Ok(())
        };
        system.simulator(stretch).transpose()?;
        eprint!("{}", user.printed());
    }
    Ok(())
}

pub fn profile(member: &str, lines: &[String]) -> Result<()> {
    let plan: Plan = Plan::new().program("TRIAL").program("WORK");
    let plan: Plan = plan.file("$000:BIG", AccessControl::PRIVATE, &text(1 << 20));
    let program: Vec<u8> =
        plan.system().member(member).with_context(|| format!("{member} is no member"))?.into();
    let nucleus: Vec<u8> = plan.system().nucleus().into();
    let system: System = plan.ipl(Machine::HwSim);
    let mut user: Terminal = system.administrator();
    // Signing on has left its last invitation unread.
    system.pass(Duration::from_secs(1));
    user.printed();
    let mut samples: Samples = Samples::new();
    for line in lines {
        eprintln!("{line}");
        user.type_line(line);
        sample(&system, &mut user, &mut samples)?;
    }
    let mut maps = [Module::parse(&program)?, Module::parse(&nucleus)?]
        .map(|module| FunctionMap::in_storage(module.map));
    let mut functions: BTreeMap<String, u64> = BTreeMap::new();
    for (&address, count) in &samples {
        let function = maps[usize::from(address >= NUCLEUS)].function_at(address);
        let place: &str = if address >= NUCLEUS { "nucleus" } else { member };
        let name: &str = function.as_ref().map_or("(elsewhere)", |function| &function.name);
        *functions.entry(format!("{place:8} {name}")).or_default() += count;
    }
    let mut ranked: Vec<(String, u64)> = functions.into_iter().collect();
    ranked.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let total: u64 = samples.values().sum();
    println!("About {} instructions", total * PERIOD);
    for (name, count) in ranked.iter().take(SHOWN) {
        println!("{:5.1}% {name}", 100.0 * *count as f64 / total as f64);
    }
    Ok(())
}
