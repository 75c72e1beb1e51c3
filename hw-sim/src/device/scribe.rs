//! Waiting for the host's disk, without holding up the machine.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::task::Poll;
use std::thread::JoinHandle;

use super::image::Image;
use crate::Error;
use crate::doorbell::Bell;

/// A thread that makes writes durable, one at a time, while the CPU runs on.
pub(super) struct Scribe {
    image: Arc<Image>,
    orders: Option<Sender<(u64, Vec<u8>)>>,
    results: Receiver<Result<(), Error>>,
    thread: Option<JoinHandle<()>>,
    busy: bool,
}

impl Scribe {
    pub(super) fn new(image: &Arc<Image>, bell: Bell) -> Result<Self, Error> {
        let (orders, inbox) = mpsc::channel::<(u64, Vec<u8>)>();
        let (outbox, results) = mpsc::channel();
        let shared = Arc::clone(image);
        let thread = std::thread::Builder::new().name("hw-sim disk".into()).spawn(move || {
            for (offset, bytes) in inbox {
                let written = shared.write_sparsely(offset, &bytes);
                let _ = outbox.send(written.and_then(|()| shared.sync()));
                bell.ring();
            }
        });
        let thread: Option<JoinHandle<()>> = Some(image.named(thread)?);
        Ok(Self { image: Arc::clone(image), orders: Some(orders), results, thread, busy: false })
    }

    /// Starts a write. The bell rings when it is on the host's disk.
    pub(super) fn start(&mut self, offset: u64, bytes: Vec<u8>) {
        // If the thread has gone, `poll` says so.
        let _ = self.orders.as_ref().map(|orders| orders.send((offset, bytes)));
        self.busy = true;
    }

    /// The same, for what has been written to the image directly.
    pub(super) fn start_sync(&mut self) {
        self.start(0, Vec::new());
    }

    /// The result of the write in progress; success if there is none.
    pub(super) fn poll(&mut self) -> Poll<Result<(), Error>> {
        let result = match self.results.try_recv() {
            Err(TryRecvError::Empty) if self.busy => return Poll::Pending,
            Err(TryRecvError::Disconnected) if self.busy => {
                self.image.named(Err(io::Error::other("the thread that writes it has ended")))
            }
            result => result.unwrap_or(Ok(())),
        };
        self.busy = false;
        Poll::Ready(result)
    }

    /// Waits for the write in progress, whose result nobody wants any more.
    pub(super) fn settle(&mut self) {
        if std::mem::take(&mut self.busy) {
            let _ = self.results.recv();
        }
    }
}

impl Drop for Scribe {
    fn drop(&mut self) {
        self.orders = None;
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}
