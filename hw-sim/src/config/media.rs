//! The arguments of devices that hold a file: `FILE [OPTION...]`.

use std::path::{Path, PathBuf};

use super::system::listed;
use crate::device::stacker::Destination;
use crate::device::{ckd, fba, printer, punch, reader, tape};

/// Options of disks that concern only how Hercules schedules its own work.
const TUNING: &str = "syncio syio nosyncio nosyio lazywrite nolazywrite fulltrackio fulltrkio ftio \
    nofulltrackio nofulltrkio noftio ktrace";
const MAX_LINES_PER_PAGE: u32 = 256;
const DEFAULT_TAPE_MARGIN: u64 = 128 * 1024;

pub(super) struct Arguments<'a> {
    pub(super) words: &'a [String],
    pub(super) folder: &'a Path,
    /// Warnings about options that have no effect here.
    pub(super) ignored: &'a mut Vec<String>,
}

/// One word after the file name: as typed, and as `name=value` in lower case.
struct Choice<'a> {
    word: &'a str,
    name: String,
    value: Option<&'a str>,
}

impl Choice<'_> {
    fn parts(&self) -> (&str, Option<&str>) {
        (&self.name, self.value)
    }

    fn number<T: std::str::FromStr>(&self) -> Result<T, String> {
        let number = self.value.and_then(|value| value.parse().ok());
        number.ok_or_else(|| format!("option {:?} needs a number", self.word))
    }
}

pub(super) fn unknown(option: &str) -> String {
    format!("this device has no option {option:?}")
}

impl<'a> Arguments<'a> {
    /// The file, unless it is left out or given as `*`.
    fn medium(&self) -> Option<PathBuf> {
        self.words.first().filter(|&name| name != "*").map(|name| self.folder.join(name))
    }

    fn file(&self) -> Result<PathBuf, String> {
        self.medium().ok_or_else(|| "this device needs the name of a file".to_owned())
    }

    fn choices(&self) -> impl Iterator<Item = Choice<'a>> + use<'a> {
        self.words.iter().skip(1).map(|word| {
            let (name, value) =
                word.split_once('=').map_or((&word[..], None), |(name, value)| (name, Some(value)));
            Choice { word, name: name.to_ascii_lowercase(), value }
        })
    }

    fn ignore(&mut self, choice: &Choice<'_>) {
        self.ignored.push(format!(
            "option {:?} does not apply to this machine and is ignored",
            choice.word
        ));
    }

    /// Whether the statement joins the device to a socket or a program, in place of a file.
    pub(super) fn is_piped(&self) -> bool {
        self.words.first().is_some_and(|name| name.starts_with('|'))
            || self.choices().any(|choice| choice.name == "sockdev")
    }

    pub(super) fn fixed_block(&mut self, model: u16) -> Result<fba::Setup, String> {
        let mut numbers = Vec::new();
        for choice in self.choices() {
            match choice.word.parse::<u32>() {
                Ok(number) if numbers.len() < 2 => numbers.push(number),
                _ if listed(TUNING, &choice.name) => self.ignore(&choice),
                _ => return Err(unknown(choice.word)),
            }
        }
        let (origin, blocks) = (numbers.first().copied().unwrap_or(0), numbers.get(1).copied());
        Ok(fba::Setup { model, path: self.file()?, origin, blocks })
    }

    pub(super) fn count_key_data(&mut self, model: u16) -> Result<ckd::Setup, String> {
        let mut setup = ckd::Setup { model, path: self.file()?, read_only: false };
        for choice in self.choices() {
            match choice.parts() {
                ("readonly" | "rdonly" | "ro", None) => setup.read_only = true,
                // To ignore this would be to change an image that was meant to stay as it is.
                ("sf", Some(_)) => {
                    return Err(
                        "shadow files are not modelled; work on a copy of the image".to_owned()
                    );
                }
                ("cu", Some(_)) | ("fakewrite" | "fakewrt" | "fw", None) => self.ignore(&choice),
                (name, None) if listed(TUNING, name) => self.ignore(&choice),
                _ => return Err(unknown(choice.word)),
            }
        }
        Ok(setup)
    }

    pub(super) fn tape(&mut self) -> Result<tape::Setup, String> {
        let mut setup = tape::Setup {
            path: self.medium(),
            read_only: false,
            capacity: None,
            margin: DEFAULT_TAPE_MARGIN,
        };
        for choice in self.choices() {
            let size = |unit: u64| {
                choice
                    .number()
                    .map(|size: u64| Some(size.saturating_mul(unit)).filter(|&size| size > 0))
            };
            match choice.parts() {
                ("ro" | "noring", None) | ("readonly", Some("1")) => setup.read_only = true,
                ("rw" | "ring", None) | ("readonly", Some("0")) => setup.read_only = false,
                ("maxsize", _) => setup.capacity = size(1)?,
                ("maxsizek", _) => setup.capacity = size(1 << 10)?,
                ("maxsizem", _) => setup.capacity = size(1 << 20)?,
                ("eotmargin", _) => setup.margin = choice.number()?,
                ("awstape" | "noautomount", None) | ("compress" | "idrc", Some("0")) => {}
                (
                    "compress" | "idrc" | "method" | "level" | "chunksize" | "strictsize"
                    | "deonirq",
                    Some(_),
                ) => self.ignore(&choice),
                _ => return Err(unknown(choice.word)),
            }
        }
        Ok(setup)
    }

    pub(super) fn reader(&mut self, model: u16) -> Result<reader::Setup, String> {
        let mut setup = reader::Setup {
            model,
            decks: Vec::from_iter(self.medium()),
            ..reader::Setup::default()
        };
        for choice in self.choices() {
            match choice.parts() {
                (code @ ("ascii" | "ebcdic"), None) => {
                    if setup
                        .text
                        .replace(code == "ascii")
                        .is_some_and(|text| text != (code == "ascii"))
                    {
                        return Err("a deck cannot be both ascii and ebcdic".to_owned());
                    }
                }
                (end @ ("eof" | "intrq"), None) => setup.end_of_file = end == "eof",
                ("multifile", None) => setup.joined = true,
                ("trunc", None) => setup.truncate = true,
                ("autopad", None) => setup.pad = true,
                _ => setup.decks.push(self.folder.join(choice.word)),
            }
        }
        Ok(setup)
    }

    fn destination(&self) -> Result<Destination, String> {
        let chosen = |name: &str| self.choices().any(|choice| choice.parts() == (name, None));
        Ok(Destination { path: self.file()?, keep: chosen("noclear"), crlf: chosen("crlf") })
    }

    pub(super) fn punch(&mut self, model: u16) -> Result<punch::Setup, String> {
        let mut setup = punch::Setup { model, destination: self.destination()?, text: false };
        for choice in self.choices() {
            match choice.parts() {
                (code @ ("ascii" | "ebcdic"), None) => setup.text = code == "ascii",
                ("noclear" | "crlf", None) => {}
                _ => return Err(unknown(choice.word)),
            }
        }
        Ok(setup)
    }

    pub(super) fn printer(&mut self) -> Result<printer::Setup, String> {
        let mut setup = printer::Setup {
            destination: self.destination()?,
            lines_per_page: 66,
            holes: printer::STANDARD_HOLES.into_iter().zip(1..).collect(),
            overprint: true,
            check_skips: true,
            raw: false,
        };
        for choice in self.choices() {
            match choice.parts() {
                ("noclear" | "crlf", None) => {}
                ("print" | "optprint", None) => setup.overprint = true,
                ("browse" | "optbrowse", None) => setup.overprint = false,
                (check @ ("fcbcheck" | "nofcbcheck"), None) => {
                    setup.check_skips = check == "fcbcheck"
                }
                ("rawcc", None) => setup.raw = true,
                ("lpp", _) => match choice.number()? {
                    lines @ 1..=MAX_LINES_PER_PAGE => setup.lines_per_page = lines,
                    _ => return Err(format!("a page has 1 to {MAX_LINES_PER_PAGE} lines")),
                },
                ("fcb", Some(list)) => {
                    let invalid = || {
                        format!(
                            "{:?} is not the lines of channels 1 to 12, or LINE:CHANNEL pairs",
                            choice.word
                        )
                    };
                    setup.holes = holes(list).ok_or_else(invalid)?;
                }
                ("lpi", Some(_)) => self.ignore(&choice),
                _ => return Err(unknown(choice.word)),
            }
        }
        Ok(setup)
    }
}

/// Reads `1,7,13` or `1:1,7:2,13:3`. Line 0 leaves a channel without a hole.
fn holes(list: &str) -> Option<Vec<(u32, u8)>> {
    let mut holes = Vec::new();
    for (index, item) in list.split(',').enumerate() {
        let (line, channel): (u32, usize) = match item.split_once(':') {
            Some((line, channel)) => (line.parse().ok()?, channel.parse().ok()?),
            None => (item.parse().ok()?, index + 1),
        };
        if line > MAX_LINES_PER_PAGE || !(1..=12).contains(&channel) {
            return None;
        }
        holes.extend((line > 0).then_some((line, channel as u8)));
    }
    Some(holes)
}
