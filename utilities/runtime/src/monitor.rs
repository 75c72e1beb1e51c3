//! The nucleus's tables and storage, for programs that have CREAD.

use crate::svc;
use music_abi::monitor::{Peek, Query, Row};
use music_abi::svc::{DONE, Svc};

/// The most that one SVC copies.
const PIECE: usize = 4096;

/// The rows of a table. There are none for a user who lacks the privilege.
pub fn rows<T: Row>() -> impl Iterator<Item = T> {
    (0..).map_while(|index: u32| {
        let mut row = T::new_zeroed();
        let (buffer, length) = (svc::address_mut(&mut row).into(), (size_of::<T>() as u32).into());
        let query = Query { table: T::TABLE, spare: [0; 3], index: index.into(), buffer, length };
        (svc::call_with(Svc::Query, 0, &query).code == DONE).then_some(row)
    })
}

/// Copies the nucleus's storage at `address` to `bytes` or, to `alter` it, from there.
pub fn peek(address: u32, bytes: &mut [u8], alter: bool) -> Option<()> {
    bytes.chunks_mut(PIECE).zip((address..=u32::MAX).step_by(PIECE)).try_for_each(
        |(piece, address)| {
            let (length, buffer) = ((piece.len() as u32).into(), svc::address_mut(piece).into());
            let request =
                Peek { address: address.into(), buffer, length, alter: u32::from(alter).into() };
            (svc::call_with(Svc::Peek, 0, &request).code == DONE).then_some(())
        },
    )
}
