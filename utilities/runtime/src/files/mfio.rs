//! The MFIO SVC as it is, for requests that [`files`](super) does not wrap.

use crate::svc;
use core::marker::PhantomData;
use music_abi::Be32;
use music_abi::file::request::{Argument, MAX_ARGUMENTS, Operation, Request, Unit};
use music_abi::file::{FileError, Transfer};
use music_abi::svc::Svc;
use zerocopy::{FromBytes, Immutable, IntoBytes};

/// An argument list, which borrows the arguments that it points to.
#[repr(C)]
pub struct Call<'a> {
    request: Request,
    pointers: [Be32; MAX_ARGUMENTS + 1],
    count: usize,
    arguments: PhantomData<&'a ()>,
}

impl<'a> Call<'a> {
    /// A request without arguments.
    pub fn new(operation: Operation, options: u32, unit: Unit) -> Self {
        let request = Request::new(operation, options, unit);
        Self { request, pointers: [Be32::ZERO; _], count: 0, arguments: PhantomData }
    }

    /// Says which error a MSG request is about.
    pub fn about(mut self, error: FileError) -> Self {
        self.request.code = error.0;
        self
    }

    #[inline(always)]
    fn pointing(mut self, kind: Argument, address: u32) -> Self {
        self.pointers[..MAX_ARGUMENTS][self.count] = (u32::from(kind.0) << 24 | address).into();
        self.count += 1;
        self
    }

    /// Adds an argument that MFIO reads.
    #[inline(always)]
    pub fn with<T: IntoBytes + Immutable>(self, kind: Argument, value: &'a T) -> Self {
        self.pointing(kind, svc::address(value))
    }

    /// Adds an argument that MFIO may store into.
    #[inline(always)]
    pub fn filling<T: FromBytes + IntoBytes>(self, kind: Argument, value: &'a mut T) -> Self {
        self.pointing(kind, svc::address_mut(value))
    }

    /// Makes the request, and returns its block as MFIO left it.
    #[inline(always)]
    pub fn issue(self) -> Result<Request, FileError> {
        let request = self.outcome();
        if request.code == 0 { Ok(request) } else { Err(FileError(request.code)) }
    }

    /// Makes the request, and gives its block whatever the return code.
    #[inline(always)]
    pub fn outcome(mut self) -> Request {
        svc::call_with_mut(Svc::Mfio, 0, &mut self);
        self.request
    }
}

/// An ARG for MFIO to fill `buffer`.
pub fn transfer_into<T: FromBytes + IntoBytes>(position: u32, buffer: &mut [T]) -> Transfer {
    let length = (size_of_val(buffer) as u32).into();
    Transfer { position: position.into(), length, buffer: svc::address_mut(buffer).into() }
}

/// An ARG for MFIO to write `data`.
pub fn transfer_from<T: IntoBytes + Immutable>(position: u32, data: &[T]) -> Transfer {
    let length = (size_of_val(data) as u32).into();
    Transfer { position: position.into(), length, buffer: svc::address(data).into() }
}
