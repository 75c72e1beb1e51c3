//! Running a storage image from a restart to a disabled wait, on each machine.

use std::borrow::BorrowMut;
use std::fs;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use hw_sim::{Compilation, Config, Machine, Options, Stop};

const PATIENCE: Duration = Duration::from_secs(60);

/// Says so if it is not. In CI that is a failure.
pub fn hercules_is_installed() -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let found = std::env::split_paths(&path).any(|folder| folder.join("hercules").is_file());
    if !found {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "hercules is not installed");
        std::io::Write::write_all(&mut std::io::stderr(), b"SKIPPED: hercules is not installed\n")
            .ok();
    }
    found
}

/// What hw-sim and Hercules leave where the image was.
pub fn run_on_both(image: &[u8], storage: u32) -> [Vec<u8>; 2] {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &[u8]| fs::write(folder.path().join(name), text).unwrap();
    let devices = "001F 3215-C / noprompt";
    write(
        "machine.cnf",
        format!("ARCHMODE S/370\nNUMCPU 1\nCPUPRIO 0\nMAINSIZE {}\n{devices}\n", storage >> 20)
            .as_bytes(),
    );
    write("before", image);
    // Saving is rejected until the CPU has stopped, which is after the wait is announced. The
    // automatic operator can also miss the announcement, so the script tries each second.
    let save = format!("savecore after 0 {:X}", image.len() - 1);
    let rule = format!("hao tgt Disabled wait|rejected\nhao cmd {save}");
    let tries = format!("pause 1\n{save}\n").repeat(PATIENCE.as_secs() as usize);
    write(
        "start.rc",
        format!("ostailor quiet\n{rule}\nloadcore before 0\nrestart\n{tries}").as_bytes(),
    );
    let log = fs::File::create(folder.path().join("log")).unwrap();
    let mut hercules = Command::new("hercules")
        .args(["-d", "-f", "machine.cnf"])
        .env("HERCULES_RC", "start.rc")
        .current_dir(folder.path())
        .stdin(Stdio::null())
        .stderr(log.try_clone().unwrap())
        .stdout(log)
        .spawn()
        .unwrap();

    let ours = run_on_hw_sim(image, simulated(storage, Compilation::WhenHot));

    let start = Instant::now();
    let saved = || {
        fs::metadata(folder.path().join("after")).is_ok_and(|file| file.len() == image.len() as u64)
    };
    while !saved() && hercules.try_wait().unwrap().is_none() && start.elapsed() < PATIENCE {
        std::thread::sleep(Duration::from_millis(5));
    }
    hercules.kill().unwrap();
    hercules.wait().unwrap();
    let log = fs::read(folder.path().join("log")).unwrap();
    assert!(saved(), "Hercules did not finish:\n{}", String::from_utf8_lossy(&log));
    [ours.unwrap(), fs::read(folder.path().join("after")).unwrap()]
}

/// An hw-sim with so many bytes of storage, and a virtual clock.
pub fn simulated(storage: u32, compilation: Compilation) -> Machine {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, format!("MAINSIZE {}\n001F 3215-C\n", storage >> 20)).unwrap();
    let options = Options::default().virtual_clock(SystemTime::UNIX_EPOCH).compilation(compilation);
    Machine::new(&Config::load(file.path()).unwrap(), options).unwrap()
}

pub fn run_on_hw_sim(
    image: &[u8],
    mut machine: impl BorrowMut<Machine>,
) -> Result<Vec<u8>, String> {
    let machine: &mut Machine = machine.borrow_mut();
    machine.write_storage(0, image).unwrap();
    machine.restart();
    match machine.run(100_000_000) {
        Stop::DisabledWait(_) => Ok(machine.read_storage(0, image.len()).unwrap().to_vec()),
        other => Err(format!("{other:?} at {}", machine.psw())),
    }
}
