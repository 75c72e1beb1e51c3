//! The terminal port: one thread that serves every telnet, TN3270 and raw TCP client.

mod codec;
mod session;

use std::collections::{BTreeSet, HashMap};
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, SocketAddr};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use mio::net::{TcpListener, TcpStream};
use mio::{Events, Interest, Poll, Token};
use socket2::{Domain, SockRef, Socket, TcpKeepalive, Type};

use crate::doorbell::lock;
use crate::terminal::Exchange;
use session::Session;

const LISTENER: Token = Token(0);
const MAILBOX: Token = Token(1);
const BACKLOG: i32 = 1024;
/// How many clients beyond the number of devices may be negotiating or being turned away.
const SPARE_CLIENTS: usize = 256;
/// How long to leave callers in the backlog when there is no room for them.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// How long a connection may be silent before TCP checks that its far end still exists.
const KEEPALIVE: Duration = Duration::from_secs(60);
const READ_BYTES: usize = 4096;

/// How the machine's thread tells the port's that it has something to do.
struct Mailbox {
    clients: Mutex<Vec<Token>>,
    stop: AtomicBool,
    waker: mio::Waker,
}

impl Mailbox {
    fn post(&self, client: Token) {
        let mut clients = lock(&self.clients);
        clients.push(client);
        if clients.len() == 1 {
            // This fails only if the thread has gone, and then nobody is waiting.
            let _ = self.waker.wake();
        }
    }
}

/// The listening socket and its thread. Dropping it disconnects every client.
pub(crate) struct Port {
    pub(crate) address: SocketAddr,
    mailbox: Arc<Mailbox>,
    thread: Option<JoinHandle<()>>,
}

impl Port {
    pub(crate) fn open(address: SocketAddr, exchange: Arc<Exchange>) -> io::Result<Self> {
        let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
        socket.set_reuse_address(true)?;
        socket.bind(&address.into())?;
        socket.listen(BACKLOG)?;
        socket.set_nonblocking(true)?;
        let mut listener = TcpListener::from_std(socket.into());
        let address = listener.local_addr()?;
        let poll = Poll::new()?;
        poll.registry().register(&mut listener, LISTENER, Interest::READABLE)?;
        let waker = mio::Waker::new(poll.registry(), MAILBOX)?;
        let mailbox =
            Arc::new(Mailbox { clients: Mutex::default(), stop: AtomicBool::new(false), waker });
        let server = Server {
            poll,
            listener,
            exchange,
            mailbox: Arc::clone(&mailbox),
            clients: HashMap::new(),
            alarms: BTreeSet::new(),
            last_token: MAILBOX,
        };
        let thread =
            std::thread::Builder::new().name("hw-sim port".into()).spawn(|| server.run())?;
        Ok(Self { address, mailbox, thread: Some(thread) })
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        self.mailbox.stop.store(true, Ordering::Release);
        if self.mailbox.waker.wake().is_ok() {
            let _ = self.thread.take().map(JoinHandle::join);
        }
    }
}

struct Server {
    poll: Poll,
    listener: TcpListener,
    exchange: Arc<Exchange>,
    mailbox: Arc<Mailbox>,
    clients: HashMap<Token, Client>,
    alarms: BTreeSet<(Instant, Token)>,
    last_token: Token,
}

impl Server {
    fn run(mut self) {
        let mut events = Events::with_capacity(256);
        let mut due = BTreeSet::new();
        while !self.mailbox.stop.load(Ordering::Acquire) {
            let alarm =
                self.alarms.first().map(|(time, _)| time.saturating_duration_since(Instant::now()));
            match self
                .poll
                .poll(&mut events, if due.is_empty() { alarm } else { Some(Duration::ZERO) })
            {
                Err(error) if error.kind() != ErrorKind::Interrupted => break,
                _ => {}
            }
            let now = Instant::now();
            due.extend(events.iter().map(|event| event.token()));
            due.extend(lock(&self.mailbox.clients).drain(..));
            while self.alarms.first().is_some_and(|&(time, _)| time <= now) {
                due.extend(self.alarms.pop_first().map(|(_, token)| token));
            }
            due.retain(
                |&token| if token == LISTENER { self.accept(now) } else { self.serve(token, now) },
            );
        }
        // The guest's last words go out if they can without waiting.
        for client in self.clients.values_mut() {
            client.turn(Instant::now());
        }
    }

    /// Takes one caller, and says whether there may be more.
    fn accept(&mut self, now: Instant) -> bool {
        let has_room = self.clients.len() < self.exchange.capacity() + SPARE_CLIENTS;
        match has_room.then(|| self.listener.accept()) {
            Some(Ok((stream, peer))) => {
                // A socket that cannot be set up has been reset already; dropping it is all there is to do.
                let _ = self.admit(stream, peer, now);
                true
            }
            Some(Err(error)) if error.kind() == ErrorKind::WouldBlock => false,
            Some(Err(error)) if error.kind() == ErrorKind::ConnectionAborted => true,
            _ => {
                if !self.alarms.iter().any(|&(_, token)| token == LISTENER) {
                    self.alarms.insert((now + ACCEPT_PAUSE, LISTENER));
                }
                false
            }
        }
    }

    fn admit(&mut self, mut stream: TcpStream, peer: SocketAddr, now: Instant) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let socket = SockRef::from(&stream);
        // Telnet's Synch marks a byte of the stream as urgent.
        socket.set_out_of_band_inline(true)?;
        socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE))?;
        self.last_token.0 += 1;
        let (token, mailbox) = (self.last_token, Arc::clone(&self.mailbox));
        self.poll.registry().register(
            &mut stream,
            token,
            Interest::READABLE | Interest::WRITABLE,
        )?;
        let notify = Arc::new(move || mailbox.post(token));
        let session = Session::new(Arc::clone(&self.exchange), notify, peer.ip(), now);
        self.clients.insert(token, Client { stream, session, reading: true, writing: true });
        Ok(())
    }

    /// Gives a client a turn, and says whether it needs another at once.
    fn serve(&mut self, token: Token, now: Instant) -> bool {
        let Some(client) = self.clients.get_mut(&token) else {
            return false;
        };
        let turn = client.turn(now);
        self.alarms.extend(client.session.deadline().map(|time| (time, token)));
        if turn == Turn::Gone {
            self.clients.remove(&token);
        }
        turn == Turn::Again
    }
}

#[derive(PartialEq)]
enum Turn {
    Idle,
    Again,
    Gone,
}

struct Client {
    stream: TcpStream,
    session: Session,
    reading: bool,
    writing: bool,
}

impl Client {
    /// Moves a bounded amount each way, so that no client can starve the others.
    fn turn(&mut self, now: Instant) -> Turn {
        let read = self.read(now);
        if !self.session.tick(now) {
            return Turn::Gone;
        }
        let wrote = self.write(now);
        // Closing a socket with input unread would reset it, and the client might lose its last
        // output. So this side is shut first, and the client's is read until it ends.
        if self.session.is_finished() && std::mem::take(&mut self.writing) {
            let _ = self.stream.shutdown(Shutdown::Write);
        }
        match (self.reading || self.writing, read || wrote) {
            (false, _) => Turn::Gone,
            (true, true) => Turn::Again,
            (true, false) => Turn::Idle,
        }
    }

    fn read(&mut self, now: Instant) -> bool {
        if !self.reading || !self.session.wants_input() {
            return false;
        }
        let mut bytes = [0; READ_BYTES];
        match self.stream.read(&mut bytes) {
            Ok(length @ 1..) => self.session.receive(&bytes[..length], now),
            Err(error) if error.kind() == ErrorKind::WouldBlock => return false,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            ended => {
                self.reading = false;
                self.writing &= ended.is_ok();
                self.session.end_of_input(now);
            }
        }
        true
    }

    fn write(&mut self, now: Instant) -> bool {
        self.session.collect_output(now);
        let unsent = &mut self.session.unsent;
        if unsent.is_empty() {
            return false;
        }
        match self.writing.then(|| self.stream.write(unsent)) {
            Some(Ok(length)) => drop(unsent.drain(..length)),
            Some(Err(error)) if error.kind() == ErrorKind::WouldBlock => return false,
            Some(Err(error)) if error.kind() == ErrorKind::Interrupted => {}
            // What the client typed before it went is still to be read.
            _ => {
                self.writing = false;
                unsent.clear();
            }
        }
        true
    }
}
