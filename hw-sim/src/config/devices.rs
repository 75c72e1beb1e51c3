//! Device statements: `ADDRESSES TYPE ARGUMENTS`.

use std::net::Ipv4Addr;
use std::path::Path;
use std::str::FromStr;

use super::Objection;
use super::media::{Arguments, unknown};
use super::system::listed;
use crate::device::{Features, Kind, line};
use crate::terminal::Access;
use crate::{DeviceAddress, Error};

/// Device types of Hercules that this machine lacks.
const FOREIGN_TYPES: &str = "0671 2305 2703 2860 2870 2880 3088 3211 3287 3390 3410 3411 3422 3430 \
    3480 3490 3590 3705 8809 9032 9313 9332 9335 9336 9345 9347 9348 CTCE CTCI CTCT HCHAN LCS OSA \
    PTP QETH SYSG VMNET";

/// One device of the configuration.
#[derive(Clone, Debug)]
pub(crate) struct Unit {
    pub(crate) type_name: String,
    pub(crate) kind: Kind,
    pub(crate) features: Features,
}

impl Unit {
    /// Reads a type and its arguments, and notes in `ignored` those that have no effect here.
    pub(crate) fn parse(
        words: &[String],
        folder: &Path,
        ignored: &mut Vec<String>,
    ) -> Result<Self, Objection> {
        let [name, words @ ..] = words else {
            Err("a device type must follow the address".to_owned())?
        };
        let name = name.to_ascii_uppercase();
        let model = name
            .get(..4)
            .and_then(|digits| u16::from_str_radix(digits, 16).ok())
            .unwrap_or_default();
        let left_out = |what: String| {
            Err(Objection::Ignored(format!("{what} is not modelled; the device is left out")))
        };
        let mut arguments = Arguments { words, folder, ignored };
        let kind = match name.as_str() {
            _ if listed(FOREIGN_TYPES, &name) => return left_out(format!("device type {name}")),
            "1052" | "3215" => Kind::Line(keyboard(model, false, words)?),
            "1052-C" | "3215-C" => Kind::Line(keyboard(model, true, words)?),
            "3270" => Kind::Display(access(words)?),
            _ if arguments.is_piped() => {
                return left_out("a socket or a program in place of a file".to_owned());
            }
            "3310" | "3370" => Kind::Fba(arguments.fixed_block(model)?),
            "2311" | "2314" | "3330" | "3340" | "3350" | "3375" | "3380" => {
                Kind::Ckd(arguments.count_key_data(model)?)
            }
            "3420" => Kind::Tape(arguments.tape()?),
            "1442" | "2501" | "2540" | "2540R" | "3505" => Kind::Reader(arguments.reader(model)?),
            "2540P" | "3525" => Kind::Punch(arguments.punch(model)?),
            "1403" => Kind::Printer(arguments.printer()?),
            _ => Err(format!("unknown device type {name:?}"))?,
        };
        Ok(Self { type_name: name, kind, features: Features::empty() })
    }

    pub(super) fn add(&mut self, feature: Features) -> Result<(), &'static str> {
        match (feature, &self.kind) {
            (Features::NO_SYNC, Kind::Fba(_) | Kind::Ckd(_))
            | (Features::KEYBOARD_CONTROL, Kind::Line(_) | Kind::Display(_)) => {}
            (Features::NO_SYNC, _) => return Err("nosync is for disks"),
            (Features::KEYBOARD_CONTROL, _) => {
                return Err("keyboard-control is for terminals");
            }
            _ => {}
        }
        self.features |= feature;
        Ok(())
    }
}

/// Reads what follows `# hw-sim:`.
pub(super) fn parse_feature(words: &[String]) -> Result<(Features, Vec<DeviceAddress>), String> {
    let (name, lists) = words.split_first().ok_or("nothing follows \"hw-sim:\"")?;
    let feature = match name.to_ascii_lowercase().as_str() {
        "nosync" => Features::NO_SYNC,
        "keyboard-control" => Features::KEYBOARD_CONTROL,
        "separate-ends" => Features::SEPARATE_ENDS,
        _ => return Err(format!("{name:?} is not nosync, keyboard-control or separate-ends")),
    };
    if lists.is_empty() {
        return Err(format!("{name} needs the addresses of devices"));
    }
    Ok((feature, parse_addresses(&lists.join(","))?))
}

pub(super) fn looks_like_addresses(word: &str) -> bool {
    word.starts_with(|first: char| first.is_ascii_digit())
        || word.chars().all(|character| character.is_ascii_hexdigit() || ".,-:".contains(character))
}

impl FromStr for DeviceAddress {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let is_hexadecimal = text.bytes().all(|byte| byte.is_ascii_hexdigit());
        match u16::from_str_radix(text, 16) {
            Ok(address) if is_hexadecimal => Ok(Self(address)),
            _ => Err(Error::BadAddress(text.to_owned())),
        }
    }
}

/// Reads a list such as `0300.32`, `0300-031F` or `0190,0191`.
pub(super) fn parse_addresses(list: &str) -> Result<Vec<DeviceAddress>, String> {
    let one = |text: &str| {
        text.parse::<DeviceAddress>().map(|address| address.0).map_err(|error| error.to_string())
    };
    let mut addresses = Vec::new();
    for item in list.strip_prefix("0:").unwrap_or(list).split(',') {
        let (first, last) = if let Some((first, last)) = item.split_once('-') {
            (one(first)?, Some(one(last)?))
        } else if let Some((first, count)) = item.split_once('.') {
            let first = one(first)?;
            let more = count.parse::<u16>().ok().and_then(|count| count.checked_sub(1));
            (first, more.and_then(|more| first.checked_add(more)))
        } else {
            (one(item)?, Some(one(item)?))
        };
        let last = last.filter(|&last| last >= first);
        let last = last.ok_or_else(|| format!("{item:?} is not a range of device addresses"))?;
        addresses.extend((first..=last).map(DeviceAddress));
        if addresses.len() > super::MAX_DEVICES {
            return Err(format!("a machine is limited to {} devices", super::MAX_DEVICES));
        }
    }
    Ok(addresses)
}

fn keyboard(model: u16, is_console: bool, arguments: &[String]) -> Result<line::Setup, String> {
    let mut others = arguments.to_vec();
    others.retain(|argument| !argument.eq_ignore_ascii_case("noprompt"));
    let wiring = match (is_console, others.as_slice()) {
        (false, others) => line::Wiring::Port(access(others)?),
        (true, []) => line::Wiring::Console { prefix: "/".to_owned() },
        (true, [prefix]) => line::Wiring::Console { prefix: prefix.clone() },
        (true, [_, extra, ..]) => return Err(unknown(extra)),
    };
    Ok(line::Setup { model, wiring, prompt: others.len() == arguments.len() })
}

/// Reads `[GROUP [ADDRESS [MASK]]]`.
fn access(arguments: &[String]) -> Result<Access, String> {
    if let Some(extra) = arguments.get(3) {
        return Err(unknown(extra));
    }
    let address = |index: usize| {
        let parse =
            |text: &String| text.parse().map_err(|_| format!("{text:?} is not an IPv4 address"));
        arguments.get(index).map(parse).transpose()
    };
    let mask: Ipv4Addr = address(2)?.unwrap_or(Ipv4Addr::BROADCAST);
    let group = arguments.first().filter(|&group| group != "*").cloned();
    Ok(Access { group, network: address(1)?.map(|network| (network, mask)) })
}
