//! DSPOOL: a terminal's two spools, kept in chains of pool buffers.
//!
//! The channel reads into them and writes from them directly, so both are laid out for it.

use super::bpool::{BUFFER_BYTES, Bpool, Chain};
use super::printing::{MAX_PIECE, WRITE, WRITE_LINE, make_printable};
use music_abi::Ebcdic;
use music_abi::job::MAX_LINE;
use music_users::password::wipe;
use zerocopy::IntoBytes;

/// A line as it was typed.
pub type Typed = heapless::Vec<Ebcdic, MAX_LINE>;

/// Room for a copy of a typed line. That may hold a password, and be on a stack that will be
/// swapped out, so it is wiped when dropped.
#[derive(Default)]
pub struct Glimpse(pub Typed);

impl Drop for Glimpse {
    fn drop(&mut self) {
        wipe(&mut self.0);
    }
}

/// Output not yet written: records of a write command, a length and that much printable text.
#[derive(Debug, Default)]
pub struct Output {
    chain: Chain,
    /// How much of the first buffer has been written.
    done: u16,
    /// Whether the last record written left its line unfinished.
    mid_line: bool,
}

/// A record of an [`Output`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece<'a> {
    /// The write command, which says whether the line ends here.
    pub command: u8,
    /// At least one character.
    pub text: &'a [u8],
}

impl Output {
    /// Adds as much of a line as there is room for, and gives what remains unless all of it went.
    pub fn put<'a>(&mut self, pool: &mut Bpool, mut line: &'a [Ebcdic]) -> Option<&'a [Ebcdic]> {
        loop {
            let (text, rest) = line.split_at(line.len().min(MAX_PIECE));
            // A CCW cannot have a count of zero.
            let text = if text.is_empty() { &[Ebcdic::BLANK] } else { text };
            let size = 2 + text.len();
            if pool
                .last(&self.chain)
                .is_none_or(|last| usize::from(last.used) + size > BUFFER_BYTES)
            {
                if !pool.allows(&self.chain, 1) {
                    pool.refusals = pool.refusals.wrapping_add(1);
                    return Some(line);
                }
                pool.push(&mut self.chain);
            }
            let buffer = pool.last(&self.chain).expect("a buffer with room");
            let record = &mut buffer.data[buffer.used.into()..][..size];
            (record[0], record[1]) =
                (if rest.is_empty() { WRITE_LINE } else { WRITE }, text.len() as u8);
            record[2..].copy_from_slice(text.as_bytes());
            make_printable(&mut record[2..]);
            buffer.used += size as u16;
            if rest.is_empty() {
                return None;
            }
            line = rest;
        }
    }

    /// The next records to write: those left in the first buffer.
    pub fn pieces<'a>(&self, pool: &'a mut Bpool) -> impl Iterator<Item = Piece<'a>> + use<'a> {
        let first = pool.nth(&self.chain, 0);
        let mut rest: &[u8] = first.map_or(&[], |b| &b.data[self.done.into()..b.used.into()]);
        core::iter::from_fn(move || {
            let (&[command, length], after) = rest.split_first_chunk()?;
            let text;
            (text, rest) = after.split_at(length.into());
            Some(Piece { command, text })
        })
    }

    /// Drops the first `count` of [`Output::pieces`], and gives how many characters they had.
    pub fn written(&mut self, pool: &mut Bpool, count: usize) -> usize {
        let mut characters = 0;
        for piece in self.pieces(pool).take(count) {
            characters += piece.text.len();
            self.done += 2 + piece.text.len() as u16;
            self.mid_line = piece.command == WRITE;
        }
        if pool.nth(&self.chain, 0).is_some_and(|first| first.used == self.done) {
            pool.pop(&mut self.chain);
            self.done = 0;
        }
        characters
    }

    /// Drops everything, but ends a line that has been begun.
    pub fn discard(&mut self, pool: &mut Bpool) {
        (0..self.chain.length()).for_each(|_| pool.pop(&mut self.chain));
        if core::mem::take(self).mid_line {
            self.put(pool, &[]);
        }
    }

    /// How many buffers it takes up.
    pub fn buffers(&self) -> usize {
        self.chain.length()
    }
}

/// Lines typed and not yet wanted. Each has two buffers, and its length in the first.
#[derive(Debug, Default)]
pub struct Input {
    chain: Chain,
    /// The lines that are whole. A read in progress has two more buffers after them.
    lines: u8,
}

/// How a read ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Received {
    /// With a line of this length.
    Line(u16),
    /// With a line too long for the device, which dropped it.
    TooLong,
    /// With no line.
    Nothing,
}

/// The line that [`Received::TooLong`] stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooLong;

const TOO_LONG: u16 = u16::MAX;
const NOTHING: u16 = u16::MAX - 1;
/// The most lines read ahead of their use. More wait in the device.
const MOST_LINES: u8 = 8;
const _: () = assert!(MAX_LINE == 2 * BUFFER_BYTES);

impl Input {
    /// Whether [`Input::begin`] may be called.
    pub fn has_room(&self, pool: &Bpool) -> bool {
        self.lines < MOST_LINES && pool.allows(&self.chain, 2)
    }

    /// Adds the two halves of a line's storage, passing each to `locate`.
    pub fn begin<T>(&mut self, pool: &mut Bpool, mut locate: impl FnMut(&mut [u8]) -> T) -> [T; 2] {
        [(); 2].map(|()| locate(&mut pool.push(&mut self.chain).data))
    }

    /// Adds a line that needs no read, if there is room.
    pub fn push(&mut self, pool: &mut Bpool, line: &[Ebcdic]) {
        if self.has_room(pool) {
            let mut halves = line.as_bytes().chunks(BUFFER_BYTES);
            self.begin(pool, |data| {
                halves.next().map(|half| data[..half.len()].copy_from_slice(half))
            });
            self.end(pool, Received::Line(line.len() as u16));
        }
    }

    /// Says what became of the line that was begun.
    pub fn end(&mut self, pool: &mut Bpool, received: Received) {
        let first = pool.nth(&self.chain, 2 * usize::from(self.lines)).expect("a line was begun");
        first.used = match received {
            Received::Line(length) => length.min(MAX_LINE as u16),
            Received::TooLong => TOO_LONG,
            Received::Nothing => NOTHING,
        };
        self.lines += 1;
        self.drop_lines(pool, 0);
    }

    /// How many lines there are, at most.
    pub fn lines(&self) -> usize {
        self.lines.into()
    }

    /// A copy of the `n`th line, from 0.
    pub fn peek(
        &self,
        pool: &mut Bpool,
        n: usize,
        line: &mut Typed,
    ) -> Option<Result<(), TooLong>> {
        wipe(line);
        line.clear();
        let length = match pool.nth(&self.chain, 2 * n).filter(|_| n < self.lines())?.used {
            TOO_LONG => return Some(Err(TooLong)),
            NOTHING => 0,
            length => usize::from(length),
        };
        for half in 0..length.div_ceil(BUFFER_BYTES) {
            let data = &pool.nth(&self.chain, 2 * n + half)?.data;
            let part = &data[..BUFFER_BYTES.min(length - line.len())];
            let start = line.len();
            line.resize(start + part.len(), Ebcdic(0)).ok()?;
            line[start..].as_mut_bytes().copy_from_slice(part);
        }
        Some(Ok(()))
    }

    /// Drops the first `count` lines, and any reads after them that brought nothing.
    pub fn drop_lines(&mut self, pool: &mut Bpool, mut count: usize) {
        while self.lines != 0 {
            if count == 0 && pool.nth(&self.chain, 0).is_some_and(|first| first.used != NOTHING) {
                break;
            }
            pool.pop(&mut self.chain);
            pool.pop(&mut self.chain);
            (self.lines, count) = (self.lines - 1, count.saturating_sub(1));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::vec::Vec;

    #[test]
    fn a_line_of_any_length_passes_whole_through_the_smallest_pool() {
        for length in [1, 147, 148, 149, 444, 445, 1024, 5000] {
            let (mut pool, mut output) = (Bpool::new(0, 1), Output::default());
            let line: Vec<Ebcdic> =
                (0..length).map(|n| Ebcdic::of(b'0' + (n % 10) as u8)).collect();
            let (mut rest, mut sent, mut ends) = (Some(&line[..]), Vec::new(), Vec::new());
            while rest.is_some() || output.buffers() != 0 {
                rest = rest.and_then(|rest| output.put(&mut pool, rest));
                let piece = output.pieces(&mut pool).next().unwrap();
                sent.extend_from_slice(Ebcdic::slice(piece.text));
                ends.extend((piece.command == WRITE_LINE).then_some(sent.len()));
                output.written(&mut pool, 1);
            }
            assert_eq!((sent, ends, pool.free()), (line, alloc::vec![length], 2));
        }
    }

    #[test]
    fn controls_never_reach_the_line() {
        let (mut pool, mut output) = (Bpool::new(0, 1), Output::default());
        output.put(&mut pool, &b"a\x1b[\t\n".map(Ebcdic::of));
        let text = output.pieces(&mut pool).next().unwrap().text;
        assert_eq!(Ebcdic::slice(text), b"a.[ .".map(Ebcdic::of));
    }

    #[test]
    fn typed_lines_come_back_in_order_without_the_reads_that_brought_nothing() {
        let (mut pool, mut input, mut line) = (Bpool::new(100, 1), Input::default(), Typed::new());
        let reads = [Received::Nothing, Received::Line(600), Received::Nothing, Received::TooLong];
        for received in reads {
            input.begin(&mut pool, |half| half.fill(0xC1));
            input.end(&mut pool, received);
        }
        assert_eq!(input.peek(&mut pool, 0, &mut line), Some(Ok(())));
        assert_eq!(line, [Ebcdic::of(b'A'); 600]);
        input.drop_lines(&mut pool, 1);
        assert_eq!(input.peek(&mut pool, 0, &mut line), Some(Err(TooLong)));
        input.drop_lines(&mut pool, 1);
        assert_eq!((input.peek(&mut pool, 0, &mut line), pool.free()), (None, 100));
    }
}
