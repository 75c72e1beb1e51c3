//! HOSTCOPY: the guest's side of `music put` and `music get`. It has only its user's rights.
#![cfg_attr(target_os = "none", no_std, no_main)]

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use music_abi::Ebcdic;
use music_abi::ebcdic::{FROM_LATIN1, TO_LATIN1};
use music_abi::file::Attributes;
use music_abi::hostcopy::{BATCH, DATA, END, LINE_BYTES, MORE, split_record};
use music_abi::job::{MAX_LINE, ReadOptions};
use music_rt::files::{self, File};
use music_rt::prelude::*;
use music_rt::{job, println, terminal, translate};
use zerocopy::IntoBytes;

music_rt::main!(run);

type Failure = Box<dyn core::error::Error>;

fn run() -> Result<(), Failure> {
    let mut out: Sender = Sender::default();
    match job::argument().split_once(' ') {
        Some(("PUT", name)) => return receive(File::replace(name, &Attributes::TEXT)?),
        Some(("PUTBINARY", name)) => return receive(File::replace(name, &Attributes::BINARY)?),
        Some(("GET", name)) => {
            let mut file: File = File::open(name)?;
            while let Some(record) = file.read_record()? {
                out.record(record);
            }
        }
        Some(("NAMES", pattern)) => {
            files::names(pattern)?.iter().for_each(|n| out.record(n.text()))
        }
        _ => return Err("HOSTCOPY is run by the host's music put and music get".into()),
    }
    out.finish();
    Ok(())
}

fn receive(mut file: File) -> Result<(), Failure> {
    const GARBLED: &str = "The transfer was garbled, and nothing was stored";
    let (mut stream, mut total): (Vec<u8>, usize) = (Vec::new(), 0);
    let mut line: [u8; MAX_LINE] = [0; MAX_LINE];
    loop {
        println!("{MORE}");
        let (before, mut garbled, mut promised) = (stream.len(), false, None);
        for _ in 0..BATCH {
            let length: usize =
                terminal::read_into(Ebcdic::slice_mut(&mut line), ReadOptions::NO_PROMPT);
            let line: &mut [u8] = line.get_mut(..length).unwrap_or_default();
            translate(line, &TO_LATIN1);
            match &*line {
                [DATA, data @ ..] => garbled |= BASE64.decode_vec(data, &mut stream).is_err(),
                [END, count @ ..] => {
                    promised = Some(count.to_vec());
                    break;
                }
                _ => return Err(GARBLED.into()),
            }
        }
        if garbled {
            return Err(GARBLED.into());
        }
        total += stream.len() - before;
        let mut rest: &[u8] = &stream;
        while let Some((record, after)) = split_record(rest) {
            file.write_record(Ebcdic::slice(record))?;
            rest = after;
        }
        match promised {
            None => drop(stream.drain(..stream.len() - rest.len())),
            Some(count) if rest.is_empty() && count == total.to_string().as_bytes() => {
                return Ok(file.close()?);
            }
            Some(_) => return Err(GARBLED.into()),
        }
    }
}

#[derive(Default)]
struct Sender {
    unsent: Vec<u8>,
    total: usize,
}

impl Sender {
    fn record(&mut self, record: &[Ebcdic]) {
        self.unsent.extend((record.len() as u16).to_be_bytes());
        self.unsent.extend_from_slice(record.as_bytes());
        if self.unsent.len() >= LINE_BYTES {
            self.send(self.unsent.len() / LINE_BYTES * LINE_BYTES);
        }
    }

    fn send(&mut self, bytes: usize) {
        for chunk in self.unsent[..bytes].chunks(LINE_BYTES) {
            let mut line: [u8; MAX_LINE] = [DATA; MAX_LINE];
            let length: usize = 1 + BASE64.encode_slice(chunk, &mut line[1..]).unwrap_or_default();
            translate(&mut line[..length], &FROM_LATIN1);
            terminal::write_line(Ebcdic::slice(&line[..length]));
        }
        self.unsent.drain(..bytes);
        self.total += bytes;
    }

    fn finish(mut self) {
        self.send(self.unsent.len());
        println!("{}{}", char::from(END), self.total);
    }
}
