//! The statements that describe the machine as a whole.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::ops::RangeInclusive;

use super::Objection;
use crate::codepage::CodePage;

const MIB: u32 = 1 << 20;
const MAX_MIB: u32 = 16;

const UNDERSTOOD: &str = "ARCHMODE ARCHLVL CNSLPORT CODEPAGE CPUMODEL CPUSERIAL CPUVERID \
    LEGACYSENSEID MAINSIZE MAXCPU NUMCPU SYSEPOCH TZOFFSET XPNDSIZE YROFFSET";

/// Statements of Hercules 3 and 4 that concern its panel, its host or later architectures.
const FOREIGN: &str = "ALRF ASN_AND_LX_REUSE AUTOINIT AUTOMOUNT AUTO_SCSI_MOUNT CAPPING CCKD \
    CMDLEVEL CMDSEP CMPSCPAD CONKPALV CPUIDFMT CPUPRIO DEFSTORE DEVPRIO DEVTMAX DIAG8CMD ECPS:VM \
    ECPSVM ENGINES FACILITY HAO HERCLOGO HERCNICE HERCPRIO HTTP HTTPPORT HTTPROOT IGNORE IODELAY \
    LDMOD LOADPARM LOGOFILE LOGOPT LPARNAME LPARNUM MANUFACTURER MAXRATES MODEL MODPATH \
    MOUNTED_TAPE_REINIT MSGHLD MSGLEVEL MSGLVL NETDEV NUMVEC OSTAILOR PANOPT PANRATE PANTITLE \
    PGMPRDOS PGMTRACE PLANT QUITMOUT SCLPROOT SCPECHO SCPIMPLY SHCMDOPT SHOWDVOL1 SHRDPORT SRVPRIO \
    SYMPTOM SYSGPORT TIMERINT TODDRAG TODPRIO TRACEOPT";

#[derive(Clone, Debug)]
pub(crate) struct System {
    pub(crate) storage_bytes: u32,
    pub(crate) port: Option<SocketAddr>,
    pub(crate) code_page: CodePage,
    /// Whether devices older than the Sense ID command answer it all the same.
    pub(crate) legacy_sense_id: bool,
    zone_minutes: i64,
    epoch: i64,
    year_offset: i64,
    version: u64,
    serial: u64,
    model: u64,
}

impl Default for System {
    fn default() -> Self {
        Self {
            storage_bytes: 2 * MIB,
            port: None,
            code_page: CodePage::default(),
            legacy_sense_id: false,
            zone_minutes: 0,
            epoch: 1900,
            year_offset: 0,
            version: 0xFD,
            serial: 1,
            model: 0x0586,
        }
    }
}

impl System {
    pub(super) fn knows(name: &str) -> bool {
        listed(UNDERSTOOD, name) || listed(FOREIGN, name)
    }

    /// How far the TOD clock is ahead of UTC.
    pub(crate) fn clock_offset_seconds(&self) -> i64 {
        let years = 1900 - self.epoch + self.year_offset;
        (years * 365 + years / 4) * 86_400 + self.zone_minutes * 60
    }

    /// What STORE CPU ID stores.
    pub(crate) fn cpu_identity(&self) -> u64 {
        self.version << 56 | self.serial << 32 | self.model << 16
    }

    pub(super) fn set(&mut self, name: &str, operands: &[String]) -> Result<(), Objection> {
        let ignored = |why: &str| Err(Objection::Ignored(format!("{name} {why}")));
        if name == "OSTAILOR" && operands.iter().all(|it| it.eq_ignore_ascii_case("QUIET")) {
            // Checks are never logged here.
            return Ok(());
        } else if listed(FOREIGN, name) {
            return ignored("does not apply to this machine and is ignored");
        }
        let value = match (name, operands) {
            (_, [value]) => value.as_str(),
            ("SYSEPOCH", [value, years]) => {
                self.year_offset = decimal("YROFFSET", years, -142..=142)?;
                value
            }
            _ => Err(format!("{name} takes one value"))?,
        };
        match (name, value.to_ascii_uppercase().as_str()) {
            ("ARCHMODE" | "ARCHLVL", "S/370") => {}
            ("ARCHMODE" | "ARCHLVL", "ESA/390" | "Z/ARCH" | "ESAME") => {
                return ignored(&format!("{value} is ignored: this machine is a System/370"));
            }
            ("NUMCPU" | "MAXCPU", _) => {
                if decimal(name, value, 0..=128)? != 1 {
                    return ignored(&format!("{value} is ignored: this machine has one CPU"));
                }
            }
            ("XPNDSIZE", "0") => {}
            ("XPNDSIZE", _) => return ignored("is ignored: there is no expanded storage"),
            ("MAINSIZE", size) => {
                let bytes = storage_size(size)?;
                self.storage_bytes = bytes.min((MAX_MIB * MIB).into()) as u32;
                if bytes != self.storage_bytes.into() {
                    return ignored(&format!(
                        "{value} is cut to {MAX_MIB}, all that 24 bits address"
                    ));
                }
            }
            ("CNSLPORT", _) => self.port = Some(port(value)?),
            ("CODEPAGE", _) => {
                let unknown = || format!("CODEPAGE {value:?} is not one of {}", CodePage::NAMES);
                self.code_page = CodePage::named(value).ok_or_else(unknown)?;
            }
            ("LEGACYSENSEID", "ON" | "ENABLE") => self.legacy_sense_id = true,
            ("LEGACYSENSEID", "OFF" | "DISABLE") => self.legacy_sense_id = false,
            ("TZOFFSET", _) => match decimal(name, value, -2359..=2359)? {
                hhmm if (hhmm % 100).abs() < 60 => self.zone_minutes = hhmm / 100 * 60 + hhmm % 100,
                _ => Err(format!("TZOFFSET {value:?} is not +hhmm or -hhmm"))?,
            },
            ("SYSEPOCH", _) => self.epoch = decimal(name, value, 1801..=2099)?,
            ("YROFFSET", _) => self.year_offset = decimal(name, value, -142..=142)?,
            ("CPUVERID", _) => self.version = hexadecimal(name, value, 2)?,
            ("CPUSERIAL", _) => self.serial = hexadecimal(name, value, 6)?,
            ("CPUMODEL", _) => self.model = hexadecimal(name, value, 4)?,
            _ => Err(format!("{name} cannot be {value:?}"))?,
        }
        Ok(())
    }
}

pub(super) fn listed(list: &str, name: &str) -> bool {
    list.split(' ').any(|entry| entry == name)
}

fn decimal(name: &str, value: &str, range: RangeInclusive<i64>) -> Result<i64, String> {
    let number = value.parse().ok().filter(|number| range.contains(number));
    let (low, high) = range.into_inner();
    number.ok_or_else(|| format!("{name} {value:?} is not a number from {low} to {high}"))
}

fn hexadecimal(name: &str, value: &str, digits: usize) -> Result<u64, String> {
    let number = u64::from_str_radix(value, 16).ok().filter(|_| value.len() <= digits);
    number.ok_or_else(|| format!("{name} {value:?} is not up to {digits} hexadecimal digits"))
}

/// Megabytes, or kilobytes with a K after them.
fn storage_size(value: &str) -> Result<u64, String> {
    let (number, unit) = match value.strip_suffix('K') {
        Some(number) => (number, 1024),
        None => (value.strip_suffix('M').unwrap_or(value), u64::from(MIB)),
    };
    let bytes = number.parse::<u32>().ok().map(|number| u64::from(number) * unit);
    let bytes = bytes.filter(|&bytes| bytes > 0 && bytes.is_multiple_of(4096));
    bytes.ok_or_else(|| {
        format!("MAINSIZE {value:?} is not a number of megabytes from 1 to {MAX_MIB}")
    })
}

fn port(value: &str) -> Result<SocketAddr, String> {
    if let Ok(port) = value.parse() {
        return Ok(SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), port));
    }
    let addresses = value.to_socket_addrs().ok();
    let address = addresses.and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6));
    address.ok_or_else(|| format!("CNSLPORT {value:?} is not a port or host:port"))
}
