//! CD, MD and RD.

use crate::program::Outcome;
use music_abi::file::request::Dirsrv;
use music_rt::prelude::*;
use music_rt::usage::Usage;
use music_rt::{files, usage};

pub fn change() -> Outcome {
    let name = files::directory(Dirsrv::DIRCD, usage!("cd").operands()?.text("directory"))?;
    println!("{name}{}", if name.is_directory() { "" } else { "\\" });
    Ok(())
}

pub fn make() -> Outcome {
    request(usage!("md"), Dirsrv::DIRMD)
}

pub fn remove() -> Outcome {
    request(usage!("rd"), Dirsrv::DIRRD)
}

fn request(usage: Usage, what: Dirsrv) -> Outcome {
    match files::directory(what, usage.operands()?.text("directory")) {
        Err(error) if error.code() == files::FileError::IN_USE => {
            Err(format!("{error}: it is not empty, or it is the current directory").into())
        }
        other => Ok(other.map(drop)?),
    }
}
