//! Putting callers through to free terminal devices.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::{Arc, Mutex};

use super::link::{Caller, Link};
use crate::DeviceAddress;
use crate::doorbell::{Bell, lock};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Line,
    Display,
}

/// Which callers a device takes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Access {
    /// The name that a caller must ask for, unless it asks for the device's address.
    pub(crate) group: Option<String>,
    /// An address and its mask.
    pub(crate) network: Option<(Ipv4Addr, Ipv4Addr)>,
}

/// What a caller asks for.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) class: Class,
    /// What followed an `@` in its terminal type: a device address or a group.
    pub(crate) suffix: Option<&'a str>,
    pub(crate) peer: Option<IpAddr>,
}

/// Where a device finds its latest caller.
pub(crate) struct Jack {
    address: DeviceAddress,
    class: Class,
    access: Access,
    bell: Bell,
    link: Mutex<Option<Arc<Link>>>,
}

impl Jack {
    pub(crate) fn latest(&self) -> Option<Arc<Link>> {
        lock(&self.link).clone()
    }

    fn takes(&self, request: Request<'_>) -> bool {
        let named = match (request.suffix, &self.access.group) {
            (None, group) => group.is_none(),
            (Some(suffix), _) if suffix.parse().ok() == Some(self.address) => true,
            (Some(suffix), group) => {
                group.as_ref().is_some_and(|group| group.eq_ignore_ascii_case(suffix))
            }
        };
        let allowed = match (self.access.network, request.peer.map(|peer| peer.to_canonical())) {
            (None, _) | (_, None) => true,
            (Some((network, mask)), Some(IpAddr::V4(peer))) => peer & mask == network & mask,
            (Some(_), Some(IpAddr::V6(_))) => false,
        };
        self.class == request.class && named && allowed
    }
}

/// All the terminal devices of a machine.
#[derive(Default)]
pub(crate) struct Exchange {
    jacks: Vec<Arc<Jack>>,
    /// The devices that are wired to the operator, with the prefixes of their input.
    pub(crate) consoles: Vec<(String, Arc<Link>)>,
}

impl Exchange {
    pub(crate) fn add(
        &mut self,
        address: DeviceAddress,
        class: Class,
        access: Access,
        bell: Bell,
    ) -> Arc<Jack> {
        let jack = Arc::new(Jack { address, class, access, bell, link: Mutex::new(None) });
        self.jacks.push(Arc::clone(&jack));
        jack
    }

    pub(crate) fn add_console(
        &mut self,
        address: DeviceAddress,
        prefix: &str,
        bell: Bell,
    ) -> Arc<Jack> {
        let link = Arc::new(Link::new(address, bell.clone(), Caller::Operator));
        self.consoles.push((prefix.to_owned(), Arc::clone(&link)));
        let (class, access) = (Class::Line, Access::default());
        Arc::new(Jack { address, class, access, bell, link: Mutex::new(Some(link)) })
    }

    /// How many callers can be connected at once.
    pub(crate) fn capacity(&self) -> usize {
        self.jacks.len()
    }

    pub(crate) fn has(&self, class: Class) -> bool {
        self.jacks.iter().any(|jack| jack.class == class)
    }

    /// Connects a caller to the first free device that takes it.
    pub(crate) fn connect(&self, request: Request<'_>, caller: Caller) -> Option<Arc<Link>> {
        for jack in self.jacks.iter().filter(|jack| jack.takes(request)) {
            let mut slot = lock(&jack.link);
            // A display's last keys mean nothing without its screen, so they hold no device.
            let is_over = |old: &Arc<Link>| match jack.class {
                Class::Line => old.waiting().is_over(),
                Class::Display => old.waiting().hung_up,
            };
            if slot.as_ref().is_none_or(is_over) {
                let link = Arc::new(Link::new(jack.address, jack.bell.clone(), caller));
                slot.replace(Arc::clone(&link)).inspect(|old| old.close());
                jack.bell.ring();
                return Some(link);
            }
        }
        None
    }

    /// Ends every call, since the machine is going away.
    pub(crate) fn close(&self) {
        self.jacks.iter().filter_map(|jack| jack.latest()).for_each(|link| link.close());
        self.consoles.iter().for_each(|(_, link)| link.close());
    }
}
