//! The `music` command.

mod access;
mod asm;
mod attach;
mod copy;
mod init;
mod input;
mod keyboard;
mod line_editor;
mod maintain;
mod operate;
mod report;
mod run;
mod session;
mod signals;
mod submit;

use anyhow::{Context, Result};
use chrono::NaiveDate;
use clap::{Args, CommandFactory, Parser, Subcommand};
use music::{Generation, Site};
use music_abi::user::Userid;
use std::env;
use std::fmt::Display;
use std::io::{self, Write};
use std::net::IpAddr;
use std::path::PathBuf;
use std::process::ExitCode;

const EXAMPLES: &str = "\
With no command, it makes the site if there is none, starts it and attaches this terminal.
A password comes from MUSIC_PASSWORD, else from a prompt.

Examples:
  music                                 sign on at this terminal
  music start &                         serve terminals at 127.0.0.1:3270
  echo sysdate | music run              run one command as $000
  music put notes.txt NOTES             copy a file in
  music submit job.txt                  run a batch job and print its output
  music stop";

/// MUSIC/SP, the time-sharing system, on an emulated IBM System/370
#[derive(Parser)]
#[command(name = "music", version, after_help = EXAMPLES)]
struct Arguments {
    /// The site's folder [default: MUSIC_DIR, else "music" in your data folder]
    #[arg(long, global = true)]
    dir: Option<PathBuf>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Make a site: its volumes and machine.cnf
    Init {
        /// Line terminals
        #[arg(long, value_name = "N", default_value_t = Generation::default().lines)]
        tty: u16,
        /// 3270 displays [default: 32, or 8 in 2 MiB]
        #[arg(long, value_name = "N")]
        displays: Option<u16>,
        /// Main storage, from 2 to 16
        #[arg(long, value_name = "MIB", default_value_t = Generation::default().storage)]
        storage: u32,
        /// The type of the disks
        #[arg(long, value_name = "TYPE", default_value = "3370", value_parser = ["3370", "3330", "3350", "3380"])]
        device: String,
        /// Volumes with page and swap space, from 1 to 3, each on its own channel
        #[arg(long, value_name = "N", default_value_t = Generation::default().paging)]
        paging: usize,
        /// A generation option, such as MAXRRS=392; may be repeated
        #[arg(long = "option", value_name = "KEY=N")]
        options: Vec<String>,
    },
    /// Run the site, with the operator's console on standard input and output
    Start {
        /// The port for terminals; 0 takes any free one [default: machine.cnf's, 3270]
        #[arg(long, value_name = "P")]
        port: Option<u16>,
        /// The IP address to listen on [default: machine.cnf's, 127.0.0.1]
        #[arg(long, value_name = "ADDR", value_parser = ip_address)]
        listen: Option<IpAddr>,
    },
    /// Shut the running site down
    Stop,
    /// Give the running site one operator command
    Console {
        /// The command
        #[arg(required = true)]
        command: Vec<String>,
    },
    /// Sign on, type each line of a file at the next prompt, and print the transcript
    Run {
        #[command(flatten)]
        user: User,
        /// What to type [default: standard input]
        file: Option<PathBuf>,
    },
    /// Run a deck's jobs in batch, print their output, and exit with the highest return code
    Submit {
        #[command(flatten)]
        user: User,
        /// The deck; without an /ID statement it is one job of the user's [default: standard input]
        deck: Option<PathBuf>,
    },
    /// Assemble and run a program, print its output, and exit with its return code
    Asm {
        #[command(flatten)]
        user: User,
        #[command(flatten)]
        options: asm::Options,
    },
    /// Show each userid's sessions, time and charges
    Report {
        #[command(flatten)]
        user: User,
        /// The form of the report
        #[arg(long, value_enum, default_value = "table")]
        format: report::Form,
        /// The first day to count, like 2026-12-24
        #[arg(long, value_name = "DAY", value_parser = report::day)]
        from: Option<NaiveDate>,
        /// The last day to count
        #[arg(long, value_name = "DAY", value_parser = report::day)]
        to: Option<NaiveDate>,
    },
    /// Copy a file, or the files of a folder, into the Save Library
    Put {
        #[command(flatten)]
        how: Copying,
        /// The file or folder; - is standard input
        hostfile: PathBuf,
        /// The copy's name, or an owner or directory for it, like ABCD: [default: the file's own]
        name: Option<String>,
    },
    /// Copy a file, or those that fit a pattern, out of the Save Library
    Get {
        #[command(flatten)]
        how: Copying,
        /// The file's name, or a pattern with * and ?
        name: String,
        /// The file or folder to write [default: standard output]
        hostfile: Option<PathBuf>,
    },
    /// Give $000 of a stopped site the password in MUSIC_PASSWORD, or else a random one
    ResetPassword,
    /// Undo a stopped site's last SYSGEN1
    BackOut {
        /// Undo the last EDTCAT instead
        #[arg(long)]
        catalog: bool,
    },
    /// Print the completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Audit a stopped site's volumes
    Check,
    /// Rebuild a stopped site's file index and space maps from the files' headers
    Repair,
    /// Give a stopped site another volume, with 127 MiB of library space
    AddSpace {
        /// Leave the space for ULINIT to initialize
        #[arg(long)]
        blank: bool,
    },
}

#[derive(Args)]
struct User {
    /// The userid to sign on with
    #[arg(long = "user", value_name = "U", default_value = "$000")]
    userid: Userid,
}

#[derive(Args)]
struct Copying {
    #[command(flatten)]
    user: User,
    /// Copy the bytes exactly, and not as text
    #[arg(long)]
    binary: bool,
}

impl Copying {
    fn form(&self) -> copy::Form {
        if self.binary { copy::Form::Binary } else { copy::Form::Text }
    }
}

fn ip_address(text: &str) -> Result<IpAddr, std::net::AddrParseError> {
    if text == "localhost" { "127.0.0.1" } else { text }.parse()
}

/// A variable of the environment, unless it is empty.
fn variable(name: &str) -> Option<std::ffi::OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

fn default_folder() -> Result<PathBuf> {
    let folder = variable("MUSIC_DIR").map(PathBuf::from);
    let folder = folder.or_else(|| Some(dirs::data_dir()?.join("music")));
    folder.context("there is no home folder; name the site's folder with --dir")
}

/// Tells the person at the host something. If nobody is there, the work goes on.
fn note(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

fn obey(arguments: Arguments) -> Result<ExitCode> {
    let site: Site = Site::at(arguments.dir.map_or_else(default_folder, Ok)?);
    let done: Result<()> = match arguments.command {
        None => attach::attach(&site),
        Some(Command::Init { tty, displays, storage, device, paging, options }) => {
            let mut generation: Generation = Generation::default();
            // Each display has a screen's buffer in the nucleus.
            let displays = displays.unwrap_or(if storage > 2 { generation.displays } else { 8 });
            (generation.lines, generation.displays, generation.storage) = (tty, displays, storage);
            (generation.device, generation.paging) = (u16::from_str_radix(&device, 16)?, paging);
            generation.options = options;
            init::init(&site, &generation).map(drop)
        }
        Some(Command::Start { port, listen }) => operate::start(&site, listen, port),
        Some(Command::Stop) => operate::stop(&site),
        Some(Command::Console { command }) => operate::console(&site, &command.join(" ")),
        Some(Command::Run { user, file }) => run::run(&site, user.userid, file.as_deref()),
        Some(Command::Put { how, hostfile, name }) => {
            copy::put(&site, how.user.userid, how.form(), &hostfile, name.as_deref())
        }
        Some(Command::Get { how, name, hostfile }) => {
            copy::get(&site, how.user.userid, how.form(), &name, hostfile.as_deref())
        }
        Some(Command::Check) => maintain::check(&site),
        Some(Command::Repair) => maintain::repair(&site),
        Some(Command::AddSpace { blank }) => maintain::add_space(&site, blank),
        Some(Command::Submit { user, deck }) => {
            return submit::submit(&site, user.userid, deck.as_deref());
        }
        Some(Command::Report { user, format, from, to }) => {
            report::report(&site, user.userid, format, [from, to])
        }
        Some(Command::Asm { user, options }) => return asm::asm(&site, user.userid, &options),
        Some(Command::Completions { shell }) => {
            let mut script: Vec<u8> = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "music", &mut script);
            Ok(io::stdout().write_all(&script)?)
        }
        Some(Command::ResetPassword) => maintain::reset_password(&site),
        Some(Command::BackOut { catalog }) => maintain::back_out(&site, catalog),
    };
    done.map(|()| ExitCode::SUCCESS)
}

fn main() -> ExitCode {
    match obey(Arguments::parse()) {
        Ok(status) => status,
        Err(error) => {
            note(format!("music: {error:#}").replace(char::is_control, " "));
            ExitCode::FAILURE
        }
    }
}
