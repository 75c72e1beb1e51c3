//! Enums, trait objects, collections, text and formatting.

use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BinaryHeap, VecDeque};
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use core::cell::RefCell;
use core::fmt::{Debug, Result, Write};
use core::hint::black_box;
use core::num::NonZeroU16;
use core::time::Duration;

use crate::{Digest, Random};

/// Its variants hide in niches of several widths.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Shape {
    Empty,
    Flag(Option<bool>),
    Letter(Option<char>),
    Small(i8, Option<NonZeroU16>),
    Wide { high: u64, low: i16 },
    Text(String),
    Pair(Box<(Shape, Shape)>),
}

fn shape(random: &mut Random) -> Shape {
    let bits: u32 = random.next();
    match bits % 7 {
        0 => Shape::Empty,
        1 => Shape::Flag((bits & 8 == 0).then_some(bits & 16 == 0)),
        2 => Shape::Letter(char::from_u32(bits >> 11)),
        3 => Shape::Small(bits as i8, NonZeroU16::new(bits as u16 & 0x300)),
        4 => Shape::Wide { high: u64::from(bits) << 20, low: bits as i16 },
        5 => Shape::Text(format!("{bits:o}")),
        _ => Shape::Pair(Box::new((shape(random), shape(random)))),
    }
}

trait Account: Debug {
    fn charge(&mut self, units: u16) -> i64;
}

impl Account for i64 {
    fn charge(&mut self, units: u16) -> i64 {
        *self -= i64::from(units) << 20;
        *self
    }
}

impl Account for Rc<RefCell<Vec<u16>>> {
    fn charge(&mut self, units: u16) -> i64 {
        self.borrow_mut().push(units);
        self.borrow().iter().copied().map(i64::from).sum()
    }
}

pub fn run(out: &mut dyn Write) -> Result {
    let (mut random, mut digest): (Random, Digest) = (Random::new(), Digest::default());
    let mut shapes: Vec<Shape> = (0..150).map(|_| shape(&mut random)).collect();
    shapes.sort();
    shapes.dedup();
    write!(digest, "{:#?}", shapes.clone())?;
    digest.report(out, "enums", "sorted")?;

    let shared: Rc<RefCell<Vec<u16>>> = Rc::default();
    let mut accounts: Vec<Box<dyn Account>> =
        black_box(vec![Box::new(5_i64), Box::new(shared.clone()), Box::new(shared)]);
    let charges: Vec<i64> =
        accounts.iter_mut().map(|account| account.charge(random.next() as u16)).collect();
    writeln!(out, "dyn {charges:?} {accounts:?}")?;
    collections(out, &mut random)?;
    text(out)
}

fn collections(out: &mut dyn Write, random: &mut Random) -> Result {
    let mut map: BTreeMap<u16, u64> = BTreeMap::new();
    let (mut queue, mut heap): (VecDeque<i16>, BinaryHeap<(u8, i32)>) = Default::default();
    for step in 0..1500 {
        let bits: u32 = random.next();
        *map.entry(bits as u16 % 400).or_default() += u64::from(bits);
        queue.push_front(bits as i16);
        heap.push((bits as u8 % 9, bits as i32));
        if step % 3 == 0 {
            map.remove(&((bits >> 16) as u16 % 400));
            queue.pop_back();
            heap.pop();
        }
    }
    let sorted: &mut [i16] = queue.make_contiguous();
    sorted.sort_unstable();
    let mut digest: Digest = Digest::default();
    write!(
        digest,
        "{map:?} {:?} {sorted:?} {:?}",
        heap.into_sorted_vec(),
        sorted.partition_point(|&value| value < 0)
    )?;
    digest.report(out, "collections", "churned")
}

fn text(out: &mut dyn Write) -> Result {
    let (number, line): (i32, &str) = black_box((
        -370,
        "  Grüße, Θάλασσα; 世界 🦀 and a long plain tail of ASCII words to search  ",
    ));
    writeln!(
        out,
        "format [{number:>8}] [{number:<+6}] [{number:#x}] [{:^#12b}] [{:08.2}]",
        number as u8,
        f64::from(number) / 7.0
    )?;
    writeln!(
        out,
        "format {} {} {:?}",
        u128::MAX / number as u32 as u128,
        i64::MIN - i64::from(number),
        Duration::from_micros(number as u32 as u64)
    )?;
    writeln!(
        out,
        "parse {:?} {:?}",
        black_box("-9000000000").parse::<i64>(),
        black_box("256").parse::<u8>()
    )?;
    let words: Vec<&str> = line.split_whitespace().rev().collect();
    let mut digest: Digest = Digest::default();
    write!(
        digest,
        "{} {:?} {}",
        line.to_uppercase(),
        words.join("/").replace("and", "&"),
        line.trim().escape_unicode()
    )?;
    write!(digest, "{:?}", line.encode_utf16().collect::<Vec<u16>>())?;
    for start in 0..40 {
        write!(
            digest,
            "{:?}",
            core::str::from_utf8(&line.as_bytes()[start..])
                .map(|rest| (rest.chars().count(), rest.is_ascii()))
        )?;
    }
    writeln!(out, "search {:?} {:?} {:?}", line.find("ASCII"), line.rfind('a'), line.find('🦀'))?;
    digest.report(out, "text", "converted")
}
