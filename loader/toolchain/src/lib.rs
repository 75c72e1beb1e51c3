//! Runs cargo for the System/370, from a build script, a test or a command.
//!
//! ```no_run
//! let built = s370_toolchain::Guest::new("/path/to/workspace").packages(["nucleus"]).build()?;
//! let module: Vec<u8> = std::fs::read(&built.modules["nucleus"]).unwrap();
//! # Ok::<(), s370_toolchain::Error>(())
//! ```
//!
//! Everything goes in `target/s370`: the standard library's source if it had to be fetched, the
//! linker, the target's description and the guest's own output. Nothing there depends on who calls,
//! so all callers share one build.

mod cargo;
mod error;
mod library;
mod target;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::SystemTime;

use cargo::Artifacts;
pub use error::Error;
use error::at;

const LINKER: &str = "s370-link";

/// Hears each line that says what the build is doing.
type Progress<'a> = dyn Fn(&str) + 'a;

/// A set of packages to be compiled for the System/370.
pub struct Guest<'a> {
    root: PathBuf,
    directory: PathBuf,
    packages: Vec<String>,
    progress: Box<Progress<'a>>,
}

/// What a build made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Built {
    /// The load module of each binary, by the binary's name.
    pub modules: BTreeMap<String, PathBuf>,
    /// The workspace's files on which the modules depend, for `cargo::rerun-if-changed`.
    pub sources: Vec<PathBuf>,
}

impl<'a> Guest<'a> {
    /// For the workspace whose `Cargo.toml` is in `root`.
    pub fn new(root: impl AsRef<Path>) -> Self {
        // Cargo would take two spellings of one path for two builds.
        let root: PathBuf = root.as_ref().canonicalize().unwrap_or_else(|_| root.as_ref().into());
        Self {
            directory: root.join("target").join("s370"),
            root,
            packages: Vec::new(),
            progress: Box::new(|_| {}),
        }
    }

    /// Adds packages, all of whose binaries are to be built.
    pub fn packages(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.packages.extend(names.into_iter().map(Into::into));
        self
    }

    /// Has `progress` hear each step, and each line of cargo's own report.
    pub fn progress(mut self, progress: impl Fn(&str) + 'a) -> Self {
        self.progress = Box::new(progress);
        self
    }

    /// Compiles and links the packages.
    pub fn build(&self) -> Result<Built, Error> {
        let _lock: File = self.lock()?;
        let linker: Artifacts = self.build_linker()?;
        let guest: Artifacts = cargo::run(&mut self.cargo_for_guest("build")?, &self.progress)?;
        let mut sources: BTreeSet<PathBuf> = BTreeSet::from([self.root.join("Cargo.toml")]);
        sources.extend(linker.sources()?.into_iter().chain(guest.sources()?));
        sources.retain(|path| path.starts_with(&self.root) && !path.starts_with(&self.directory));
        Ok(Built { modules: guest.executables, sources: sources.into_iter().collect() })
    }

    /// Runs clippy on the packages as they are compiled for the guest. A warning is an error.
    pub fn clippy(&self) -> Result<(), Error> {
        let _lock: File = self.lock()?;
        cargo::run(self.cargo_for_guest("clippy")?.args(["--", "-D", "warnings"]), &self.progress)
            .map(drop)
    }

    fn lock(&self) -> Result<File, Error> {
        if self.packages.is_empty() {
            return Err(Error::NoPackages);
        }
        fs::create_dir_all(&self.directory).map_err(at(&self.directory))?;
        let path: PathBuf = self.directory.join("lock");
        let file: File = File::create(&path).map_err(at(&path))?;
        if file.try_lock().is_err() {
            (self.progress)("Waiting for another System/370 build");
            file.lock().map_err(at(&path))?;
        }
        Ok(file)
    }

    fn cargo(&self, subcommand: &str, profile: &str) -> Command {
        let mut command: Command = cargo::command(&self.root, subcommand);
        command.args(["--profile", profile, "--target-dir"]).arg(&self.directory);
        command
    }

    fn linker(&self) -> PathBuf {
        self.directory.join("linker").join(format!("{LINKER}{}", std::env::consts::EXE_SUFFIX))
    }

    /// Builds the linker, and discards the modules that an older one made, which cargo would keep.
    fn build_linker(&self) -> Result<Artifacts, Error> {
        let artifacts: Artifacts =
            cargo::run(self.cargo("build", "linker").args(["--package", LINKER]), &self.progress)?;
        let modified = |path: &Path| -> Result<SystemTime, Error> {
            fs::metadata(path).and_then(|about| about.modified()).map_err(at(path))
        };
        let built: SystemTime = modified(&self.linker())?;
        let outputs: PathBuf = self.directory.join(target::NAME).join("guest").join("deps");
        for path in fs::read_dir(outputs).into_iter().flatten().flatten().map(|entry| entry.path())
        {
            if path.extension().is_none() && path.is_file() && modified(&path)? < built {
                fs::remove_file(&path).map_err(at(&path))?;
            }
        }
        Ok(artifacts)
    }

    fn cargo_for_guest(&self, subcommand: &str) -> Result<Command, Error> {
        let library: PathBuf = library::find(&self.root, &self.directory, &self.progress)?;
        let mut command: Command = self.cargo(subcommand, "guest");
        command.arg("--target").arg(target::describe(&self.directory, &self.linker())?);
        command.args([
            "-Zjson-target-spec",
            "-Zbuild-std=core,alloc",
            "-Zbuild-std-features=compiler-builtins-mem",
        ]);
        command.args(self.packages.iter().flat_map(|package| ["--package", package]));
        command.env("RUSTC_BOOTSTRAP", "1").env("__CARGO_TESTS_ONLY_SRC_ROOT", &library);
        // A panic names its source file; the builder's folders are of no use in the guest.
        let mut flags: Vec<String> =
            vec![format!("--remap-path-prefix={}=library", library.display())];
        flags.extend(
            cargo::registry()
                .map(|sources| format!("--remap-path-prefix={}=crates", sources.display())),
        );
        command.env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1F"));
        Ok(command)
    }
}
