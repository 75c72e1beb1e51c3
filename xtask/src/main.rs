//! Developer chores: `cargo xtask test`, `lint`, `soak`, `bench`, `dist` and `try-install`.

mod cycles;
mod dist;

use anyhow::{Context, Result, ensure};
use clap::{Args, Parser};
use s370_toolchain::Guest;
use std::env;
use std::path::Path;
use std::process::{Command, ExitCode, ExitStatus};

/// The packages that hold the guest's programs. The rest of the guest is their dependencies.
const GUEST: [&str; 3] = ["nucleus", "utilities", "test-programs"];

/// Developer chores
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Chore {
    /// Run every test, on hw-sim and on Hercules
    Test(Rest),
    /// Check formatting and the order of modules, and run clippy on the host's code and the guest's
    Lint,
    /// Run every test, the long ones with their full counts
    Soak(Rest),
    /// Measure the figures of docs/performance.md
    Bench(Rest),
    /// Make the archive of a release, in target/dist
    Dist,
    /// Install the last commit from git with an empty cache, and from its archive, and use both
    TryInstall,
}

#[derive(Args)]
struct Rest {
    /// Names to select, and options to pass on
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<String>,
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is in the workspace")
}

fn cargo(arguments: &str) -> Command {
    let mut command: Command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    command.current_dir(root()).args(arguments.split(' '));
    // What `cargo run` sets for this package would make build scripts that watch it run again.
    for (name, _) in env::vars_os() {
        let prefixes: [&str; 2] = ["CARGO_PKG_", "CARGO_MANIFEST_"];
        if prefixes.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
            command.env_remove(name);
        }
    }
    command
}

fn run(command: &mut Command) -> Result<()> {
    let words: Vec<_> = command.get_args().map(|word| word.to_string_lossy()).collect();
    let shown: String = format!("cargo {}", words.join(" "));
    eprintln!("$ {shown}");
    let status: ExitStatus = command.status().context("cannot run cargo")?;
    ensure!(status.success(), "`{shown}` failed");
    Ok(())
}

fn test(rest: &Rest) -> Command {
    let mut command: Command = cargo("test --workspace --no-fail-fast --");
    command.args(&rest.arguments);
    command
}

fn lint() -> Result<()> {
    run(&mut cargo("fmt --all --check"))?;
    cycles::check(root())?;
    run(&mut cargo("clippy --workspace --all-targets -- -D warnings"))?;
    eprintln!("$ cargo clippy, for the System/370");
    Ok(Guest::new(root()).packages(GUEST).clippy()?)
}

fn main() -> ExitCode {
    let outcome: Result<()> = match Chore::parse() {
        Chore::Test(rest) => run(&mut test(&rest)),
        Chore::Lint => lint(),
        Chore::Soak(rest) => run(test(&rest).env("SOAK", "1")),
        Chore::Bench(rest) => run(&mut cargo("build --release --package music --package bench"))
            .and_then(|()| run(cargo("run --release --package bench --").args(rest.arguments))),
        Chore::Dist => dist::archive().map(|archive| println!("{}", archive.display())),
        Chore::TryInstall => dist::try_installing(),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("xtask: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
