//! Gives segments their addresses, and encodes them.
//!
//! As many segments as one displacement can span share the literal pool that follows them.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use music_abi::module::FrameRule;

use super::base::{Referent, Segment, Translation};
use super::code::Literal;
use super::ir::Label;
use crate::program::PartId;

const REACH: u32 = 4096;
/// Marks the entries of jump tables. A branch ignores it.
const TABLE_MARK: u32 = 1 << 31;

/// Where a segment lies, and the index of its pool.
#[derive(Clone, Copy)]
struct Home {
    address: u32,
    pool: usize,
}

pub struct Placement<'a> {
    functions: &'a [Translation],
    /// Each function's index, and the homes of its segments.
    homes: HashMap<PartId, (usize, Vec<Home>)>,
    /// The address of each literal of each pool.
    pools: Vec<BTreeMap<Literal, u32>>,
    start: u32,
    end: u32,
}

impl<'a> Placement<'a> {
    pub fn new(functions: &'a [Translation], start: u32) -> Self {
        let start: u32 = start.next_multiple_of(2);
        let mut placement: Self =
            Self { functions, homes: HashMap::new(), pools: Vec::new(), start, end: start };
        let (mut group_start, mut literals): (u32, BTreeSet<Literal>) = (start, BTreeSet::new());
        for (index, function) in functions.iter().enumerate() {
            let mut homes: Vec<Home> = Vec::new();
            for segment in &function.segments {
                let pool_size: u32 =
                    literals.union(&segment.literals).map(|literal| literal.size()).sum();
                if (placement.end + segment.bytes.len() as u32).next_multiple_of(4) + pool_size
                    > group_start + REACH
                {
                    placement.add_pool(std::mem::take(&mut literals));
                    group_start = placement.end;
                }
                homes.push(Home { address: placement.end, pool: placement.pools.len() });
                literals.extend(&segment.literals);
                placement.end += segment.bytes.len() as u32;
            }
            placement.homes.insert(function.id, (index, homes));
        }
        placement.add_pool(literals);
        placement
    }

    fn add_pool(&mut self, literals: BTreeSet<Literal>) {
        self.end = self.end.next_multiple_of(4);
        let place = |literal: Literal| {
            self.end += literal.size();
            (literal, self.end - literal.size())
        };
        let pool: BTreeMap<Literal, u32> = literals.into_iter().map(place).collect();
        self.pools.push(pool);
    }

    pub fn start(&self) -> u32 {
        self.start
    }

    pub fn end(&self) -> u32 {
        self.end
    }

    /// Each function and its address, in order.
    pub fn functions(&self) -> impl Iterator<Item = (PartId, u32)> {
        self.functions.iter().map(|function| (function.id, self.segment_address(function.id, 0)))
    }

    /// Where a function's frame rule changes, in order.
    pub fn rules(&self, id: PartId) -> impl Iterator<Item = (u32, FrameRule)> {
        self.segments(id).flat_map(|(segment, home)| {
            segment.rules.iter().map(move |&(offset, rule)| (home.address + offset, rule))
        })
    }

    /// What a jump table holds for a label of the input.
    pub fn table_entry(&self, id: PartId, label: Label) -> u32 {
        let function: &Translation = &self.functions[self.homes[&id].0];
        let (segment, offset) = function.labels[function.entry_stubs.get(&label).unwrap_or(&label)];
        TABLE_MARK | (self.segment_address(id, segment) + offset)
    }

    fn segment_address(&self, id: PartId, segment: usize) -> u32 {
        self.homes[&id].1[segment].address
    }

    fn segments(&self, id: PartId) -> impl Iterator<Item = (&Segment, Home)> {
        let (index, homes) = &self.homes[&id];
        self.functions[*index].segments.iter().zip(homes.iter().copied())
    }

    /// All the code and its pools, given the address of every part.
    pub fn encode(&self, address_of: impl Fn(PartId) -> u32) -> Vec<u8> {
        let mut code: Vec<u8> = vec![0; (self.end - self.start) as usize];
        let mut put = |address: u32, bytes: &[u8]| {
            code[(address - self.start) as usize..][..bytes.len()].copy_from_slice(bytes)
        };
        for function in self.functions {
            for (segment, home) in self.segments(function.id) {
                put(home.address, &segment.bytes);
                for fixup in &segment.fixups {
                    let offset: u32 = match fixup.referent {
                        Referent::Literal(literal) => {
                            self.pools[home.pool][&literal] - home.address
                        }
                        Referent::Label(label) => function.labels[&label].1,
                    };
                    let displacement: u32 = offset.wrapping_sub(fixup.base.offset);
                    assert!(displacement < REACH, "a segment reaches its own labels and literals");
                    let field: u16 = u16::from(fixup.base.register.0) << 12 | displacement as u16;
                    put(home.address + fixup.offset as u32, &field.to_be_bytes());
                }
            }
        }
        for (&literal, &address) in self.pools.iter().flatten() {
            match literal {
                Literal::Word(value) => put(
                    address,
                    &value
                        .part
                        .map_or(0, &address_of)
                        .wrapping_add_signed(value.offset)
                        .to_be_bytes(),
                ),
                Literal::Segment(id, segment) => {
                    put(address, &self.segment_address(id, segment).to_be_bytes())
                }
                Literal::Half(number) => put(address, &number.to_be_bytes()),
            }
        }
        code
    }
}
