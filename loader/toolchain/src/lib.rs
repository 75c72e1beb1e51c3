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
mod compiler;
mod error;
mod library;
mod target;

use std::collections::{BTreeMap, BTreeSet};
use std::env;
use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::SystemTime;

use cargo::Artifacts;
use compiler::Compiler;
pub use compiler::TOOLCHAIN_FILE;
pub use error::Error;
use error::at;

/// The name by which rustc calls the linker.
pub const LINKER: &str = "s370-link";

/// The linker is built under the guest's profile too, so that the two share their procedural macros.
const PROFILE: &str = "guest";
/// But it is to be quick to build, and only quick enough to run.
const FOR_LINKER: [&str; 5] = [
    "opt-level=0",
    "codegen-units=256",
    "package.s370-link.opt-level=1",
    "overflow-checks=true",
    "build-override.overflow-checks=false",
];

/// Hears each line that says what the build is doing.
type Progress<'a> = dyn Fn(&str) + 'a;

/// A set of packages to be compiled for the System/370.
pub struct Guest<'a> {
    root: PathBuf,
    directory: PathBuf,
    packages: Vec<String>,
    wants_default: bool,
    /// A linker to use, in place of building the workspace's.
    linker: Option<PathBuf>,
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
            wants_default: false,
            linker: None,
            progress: Box::new(|_| {}),
        }
    }

    /// Adds packages, all of whose binaries are to be built.
    pub fn packages(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.packages.extend(names.into_iter().map(Into::into));
        self
    }

    /// With no package named, builds those that `cargo build` would.
    pub fn default_members(mut self) -> Self {
        self.wants_default = true;
        self
    }

    /// Has the build use `s370` in this folder, and not in the workspace's `target`.
    pub fn target_dir(mut self, folder: impl AsRef<Path>) -> Self {
        let folder: PathBuf = self.root.join(folder);
        // The standard library's source may go there, and cargo wants its plainest path.
        let plain = fs::create_dir_all(&folder).and_then(|()| folder.canonicalize());
        self.directory = plain.unwrap_or(folder).join("s370");
        self
    }

    /// For a workspace that lacks the linker's source: a program that links when it is called by
    /// the name [`LINKER`].
    pub fn linker(mut self, program: impl Into<PathBuf>) -> Self {
        self.linker = Some(program.into());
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
        let compiler: Compiler = Compiler::find(&self.root, &self.progress)?;
        let linker: Artifacts = match &self.linker {
            Some(program) => self.lend_linker(program).map(|()| Artifacts::default())?,
            None => self.build_linker(&compiler)?,
        };
        let guest: Artifacts =
            cargo::run(&mut self.cargo_for_guest(&compiler, "build")?, &self.progress)?;
        let settings = ["Cargo.toml", ".cargo/config.toml"].map(|file| self.root.join(file));
        let mut sources: BTreeSet<PathBuf> =
            settings.into_iter().filter(|it| it.exists()).collect();
        sources.extend(linker.sources()?.into_iter().chain(guest.sources()?));
        sources.retain(|path| path.starts_with(&self.root) && !path.starts_with(&self.directory));
        Ok(Built { modules: guest.executables, sources: sources.into_iter().collect() })
    }

    /// Runs clippy on the packages as they are compiled for the guest. A warning is an error.
    pub fn clippy(&self) -> Result<(), Error> {
        let _lock: File = self.lock()?;
        let compiler: Compiler = Compiler::find(&self.root, &self.progress)?;
        let mut clippy: Command = self.cargo_for_guest(&compiler, "clippy")?;
        cargo::run(clippy.args(["--", "-D", "warnings"]), &self.progress).map(drop)
    }

    fn lock(&self) -> Result<File, Error> {
        if self.packages.is_empty() && !self.wants_default {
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

    fn cargo(&self, compiler: &Compiler, subcommand: &str) -> Command {
        let mut command: Command = cargo::command(compiler, subcommand);
        command.args(["--profile", PROFILE, "--target-dir"]).arg(&self.directory);
        // Only the guest needs this, but the macros that it shares are rebuilt whenever it changes.
        command.env("RUSTC_BOOTSTRAP", "1");
        command
    }

    fn linker_folder(&self) -> PathBuf {
        self.directory.join(if self.linker.is_some() { "lent" } else { PROFILE })
    }

    /// Gives `program` the linker's name.
    fn lend_linker(&self, program: &Path) -> Result<(), Error> {
        let folder: PathBuf = self.linker_folder();
        // If the last link stays, making the next says why.
        let _ = fs::remove_file(folder.join(LINKER));
        fs::create_dir_all(&folder)
            .and_then(|()| std::os::unix::fs::symlink(program, folder.join(LINKER)))
            .map_err(at(&folder))
    }

    /// Builds the linker, and discards the modules that an older one made, which cargo would keep.
    fn build_linker(&self, compiler: &Compiler) -> Result<Artifacts, Error> {
        let mut command: Command = self.cargo(compiler, "build");
        command.args(FOR_LINKER.map(|setting| format!("--config=profile.{PROFILE}.{setting}")));
        let artifacts: Artifacts = cargo::run(command.args(["--package", LINKER]), &self.progress)?;
        let modified = |path: &Path| -> Result<SystemTime, Error> {
            fs::metadata(path).and_then(|about| about.modified()).map_err(at(path))
        };
        let built: SystemTime = modified(&self.linker_folder().join(LINKER))?;
        let outputs: PathBuf = self.directory.join(target::NAME).join(PROFILE).join("deps");
        for path in fs::read_dir(outputs).into_iter().flatten().flatten().map(|entry| entry.path())
        {
            if path.extension().is_none() && path.is_file() && modified(&path)? < built {
                fs::remove_file(&path).map_err(at(&path))?;
            }
        }
        Ok(artifacts)
    }

    fn cargo_for_guest(&self, compiler: &Compiler, subcommand: &str) -> Result<Command, Error> {
        let library: PathBuf = library::find(compiler, &self.directory, &self.progress)?;
        let mut command: Command = self.cargo(compiler, subcommand);
        command.arg("--target").arg(target::describe(&self.directory)?);
        let mut path: OsString = self.linker_folder().into();
        path.extend([":".into(), env::var_os("PATH").unwrap_or_default()]);
        command.env("PATH", path);
        command.args([
            "-Zjson-target-spec",
            "-Zbuild-std=core,alloc",
            "-Zbuild-std-features=compiler-builtins-mem",
        ]);
        command.args(self.packages.iter().flat_map(|package| ["--package", package]));
        command.env("__CARGO_TESTS_ONLY_SRC_ROOT", &library);
        // A panic names its source file; the builder's folders are of no use in the guest.
        let mut flags: Vec<String> =
            vec![format!("--remap-path-prefix={}=library", library.display())];
        flags.extend(
            cargo::registry()
                .map(|sources| format!("--remap-path-prefix={}=crates", sources.display())),
        );
        if self.linker.is_none() {
            // The system's own panics show a backtrace, and never the file and line.
            flags.push("-Zlocation-detail=none".into());
        }
        command.env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1F"));
        Ok(command)
    }
}
