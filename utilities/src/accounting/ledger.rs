//! Turning the log's records into one card for each session.

use super::cards::{Bill, Card, State};
use super::rates::CpuCharge;
use core::time::Duration;
use music_abi::Be16;
use music_abi::accounting::{Caller, Event, Output, Record, SignOff, Usage};
use music_abi::time::Timestamp;
use music_rt::prelude::*;
use zerocopy::{FromBytes, Immutable, IntoBytes};

/// A session whose end the log has not yet shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Open {
    tcb: Be16,
    session: SignOff,
    last_active: Timestamp,
    cpu_charge: CpuCharge,
    output: Output,
    spare: [u8; 28],
}

const _: () = assert!(size_of::<Open>() == 120);

impl Open {
    fn new(tcb: u16, caller: Caller, signed_on: Timestamp) -> Self {
        let session = SignOff { caller, signed_on, usage: Usage::default() };
        let cpu_charge = CpuCharge::default();
        Self {
            tcb: tcb.into(),
            session,
            last_active: signed_on,
            cpu_charge,
            output: Output::default(),
            spare: [0; 28],
        }
    }

    /// Charges for what has been used since the totals were last seen.
    fn advance(&mut self, usage: Usage, pages: u16, time: Timestamp) {
        let micros = usage.cpu_micros.get().saturating_sub(self.session.usage.cpu_micros.get());
        self.cpu_charge.add(Duration::from_micros(micros), pages, time);
        (self.session.usage, self.last_active) = (usage, time);
    }

    fn close(self, ended: Timestamp) -> Card {
        let cpu_cents = self.cpu_charge.cents();
        Card::Session(Bill {
            tcb: self.tcb.get(),
            session: self.session,
            ended,
            cpu_cents,
            output: self.output,
        })
    }
}

/// All that must be carried from one run of ACTDMP to the next.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ledger {
    /// In order of TCB number.
    pub open: Vec<Open>,
    /// The time of the latest record, or "never" if that was a shutdown.
    pub last_active: Timestamp,
}

impl Ledger {
    /// Takes the log's next record, and adds to `cards` those that it completes.
    pub fn take(&mut self, Record { time, tcb, event }: Record, cards: &mut Vec<Card>) {
        // A request is logged when its job is selected, with the earlier time at which it was made.
        if matches!(event, Event::Request(_)) {
            return;
        }
        let last_active = core::mem::replace(&mut self.last_active, time);
        match event {
            Event::Ipl => {
                cards.extend(self.open.drain(..).map(|open| open.close(last_active)));
                cards.extend(
                    (last_active != Timestamp::NEVER)
                        .then_some(Card::System(State::Down, last_active)),
                );
                cards.push(Card::System(State::Ipl, time));
            }
            Event::Shutdown => {
                cards.extend(self.open.drain(..).map(|open| open.close(time)));
                cards.push(Card::System(State::Shutdown, time));
                self.last_active = Timestamp::NEVER;
            }
            Event::SignOn(caller) => drop(self.session(Open::new(tcb, caller, time), cards)),
            Event::JobEnd(job) => {
                if let Ok(at) = self.place(tcb) {
                    self.open[at].advance(job.usage, job.pages.get(), time);
                }
            }
            Event::EndOfOutput(output) => {
                if let Ok(at) = self.place(tcb) {
                    self.open[at].output = output;
                }
            }
            Event::SignOff(end) => {
                let at = self.session(Open::new(tcb, end.caller, end.signed_on), cards);
                let mut open = self.open.remove(at);
                open.advance(end.usage, 0, time);
                cards.push(open.close(time));
            }
            _ => {}
        }
    }

    fn place(&self, tcb: u16) -> Result<usize, usize> {
        self.open.binary_search_by_key(&tcb, |open| open.tcb.get())
    }

    /// Where the session is that began as `fresh` did. If its start was not seen it is opened
    /// now, and an earlier one on its terminal, whose end was not seen, is closed.
    fn session(&mut self, fresh: Open, cards: &mut Vec<Card>) -> usize {
        let at = self.place(fresh.tcb.get()).unwrap_or_else(|at| {
            self.open.insert(at, fresh);
            at
        });
        let known = &mut self.open[at];
        if known.session.signed_on != fresh.session.signed_on {
            cards.push(known.close(known.last_active));
            *known = fresh;
        }
        at
    }
}
