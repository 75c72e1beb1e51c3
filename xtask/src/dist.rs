//! The archive of a release, and the trial of both ways to install one.

use crate::{cargo, root, run};
use anyhow::{Context, Result, ensure};
use std::env::consts::{ARCH, OS};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::Instant;
use std::{env, fs};
use tempfile::TempDir;

const BUILD: &str = "build --release --locked";
const PROGRAMS: [&str; 2] = ["music", "hw-sim"];
const PAPERS: [&str; 4] = ["README.md", "LICENSE-APACHE", "LICENSE-MIT", "docs"];
const COMPLETIONS: [(&str, &str); 3] =
    [("bash", "music.bash"), ("zsh", "_music"), ("fish", "music.fish")];

/// What `command` prints, if it succeeds.
fn output(command: &mut Command) -> Result<String> {
    let Output { status, stdout, stderr } =
        command.output().with_context(|| format!("cannot run {command:?}"))?;
    let [printed, errors] = [&stdout, &stderr].map(|bytes| String::from_utf8_lossy(bytes));
    ensure!(status.success(), "{command:?} failed:\n{printed}{errors}");
    Ok(printed.into())
}

/// Builds the release, and gives the path of its archive.
pub fn archive() -> Result<PathBuf> {
    let target: PathBuf = root().join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()));
    pack(cargo(BUILD), root(), &target)
}

/// Has `build` compile the workspace in `source` into `target`, and packs the result.
fn pack(mut build: Command, source: &Path, target: &Path) -> Result<PathBuf> {
    run(build.args(PROGRAMS.iter().flat_map(|program| ["--package", program])))?;
    let name: String = format!("music-{}-{ARCH}-{OS}", env!("CARGO_PKG_VERSION"));
    let (built, dist) = (target.join("release"), target.join("dist"));
    let folder: PathBuf = dist.join(&name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fs::create_dir_all(folder.join("completions"))?;
    let parts = PROGRAMS.iter().map(|it| built.join(it)).chain(PAPERS.map(|it| source.join(it)));
    output(Command::new("cp").arg("-R").args(parts).arg(&folder))?;
    for (shell, file) in COMPLETIONS {
        let script: String =
            output(Command::new(folder.join("music")).args(["completions", shell]))?;
        fs::write(folder.join("completions").join(file), script)?;
    }
    let archive: PathBuf = dist.join(format!("{name}.tar.gz"));
    output(Command::new("tar").arg("-czf").arg(&archive).arg("-C").arg(&dist).arg(&name))?;
    Ok(archive)
}

/// Installs the last commit from git with an empty cargo cache, makes its archive, removes the
/// source and the build, and uses the `music` that each gave.
pub fn try_installing() -> Result<()> {
    let scratch: TempDir = TempDir::with_prefix("music-install-")?;
    let [home, build, installed, unpacked] =
        ["cargo", "build", "installed", "unpacked"].map(|name| scratch.path().join(name));
    [&home, &unpacked].into_iter().try_for_each(fs::create_dir)?;
    // Where crates come from is no part of the cache.
    let usual = env::var_os("CARGO_HOME").map(PathBuf::from);
    let usual: Option<PathBuf> = usual.or_else(|| Some(env::home_dir()?.join(".cargo")));
    if let Some(settings) = usual.map(|it| it.join("config.toml")).filter(|it| it.exists()) {
        fs::copy(settings, home.join("config.toml"))?;
    }
    let isolated = |arguments: &str, folder: &Path| {
        let mut command: Command = cargo(arguments);
        command.current_dir(folder).env("CARGO_HOME", &home).env("CARGO_TARGET_DIR", &build);
        command
    };

    let url: String = format!("file://{}", root().display());
    let mut install: Command = isolated("install --locked music --git", scratch.path());
    let start: Instant = Instant::now();
    run(install.arg(url).arg("--root").arg(&installed))?;
    eprintln!("The cold build took {} s", start.elapsed().as_secs());
    // In cargo's own checkout the guest has been built already.
    let checkout: PathBuf = only_entry(&only_entry(&home.join("git/checkouts"))?)?;
    let archive: PathBuf = pack(isolated(BUILD, &checkout), &checkout, &build)?;
    output(Command::new("tar").arg("-xzf").arg(archive).arg("-C").arg(&unpacked))?;
    [&home.join("git"), &build].into_iter().try_for_each(fs::remove_dir_all)?;

    for folder in [installed.join("bin"), only_entry(&unpacked)?] {
        try_music(&folder.join("music"), &build)?;
        eprintln!("{} made a site, and ran CODUPD, ACTDMP and a new program", folder.display());
    }
    Ok(())
}

fn only_entry(folder: &Path) -> Result<PathBuf> {
    let mut entries = fs::read_dir(folder).with_context(|| folder.display().to_string())?;
    Ok(entries.next().with_context(|| format!("{} is empty", folder.display()))??.path())
}

fn try_music(program: &Path, build: &Path) -> Result<()> {
    const SCRIPT: &str = "codupd add abcd pw(sample)\n/id abcd\nsample\nhello Ada\n\
                          /id $000\nTRIAL\n/vip on\nactdmp\nlist $act:act.rcds\n";
    let folder: TempDir = TempDir::with_prefix("music-trial-")?;
    fs::write(folder.path().join("script"), SCRIPT)?;
    let music = |arguments: &str| {
        let mut command: Command = Command::new(program);
        command.args(arguments.split(' ')).current_dir(folder.path()).env_remove("CARGO");
        command.envs([("MUSIC_DIR", "site"), ("MUSIC_PASSWORD", "TRIAL")]);
        output(command.env("CARGO_TARGET_DIR", build))
    };
    for command in ["init", "new hello", "build hello", "put hello/target/music/hello"] {
        music(command)?;
    }
    fs::write(folder.path().join("permit"), "permit hello publ")?;
    music("run permit")?;
    let transcript: String = music("run script")?;
    let (_, records) = transcript.split_once("list $act:act.rcds").unwrap_or_default();
    ensure!(transcript.contains("Hello, Ada!") && records.contains("ABCD"), "{transcript}");
    music("check").map(drop)
}
