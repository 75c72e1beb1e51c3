//! The argument list of an MFIO request, which stays in the program's storage.

use super::Outcome;
use crate::job::{Job, UserAddr};
use music_abi::file::FileError;
use music_abi::file::request::{Argument, MAX_ARGUMENTS, Request};
use music_abi::{Be32, Text};
use zerocopy::{FromBytes, Immutable, IntoBytes};

const KINDS: usize = Argument::TAPE.0 as usize + 1;

/// The basic request block, and where the optional arguments are.
pub struct Arguments {
    pub request: Request,
    places: [Option<UserAddr>; KINDS],
}

impl Arguments {
    pub fn new(request: Request) -> Self {
        Self { request, places: [None; _] }
    }

    /// Reads the pointers that follow the request block at `list`.
    pub fn follow(&mut self, job: &mut Job, list: UserAddr) -> Outcome {
        for at in 0..=MAX_ARGUMENTS {
            let word: Be32 = job.fetch(list.offset((size_of::<Request>() + 4 * at) as _))?;
            if word == 0 {
                return Ok(());
            }
            let kind = word.get() as usize >> 24;
            let place = self.places.get_mut(kind).filter(|_| kind > 0);
            *place.ok_or(FileError::ARGUMENTS)? = Some(UserAddr::new(word.get()));
        }
        Err(FileError::ARGUMENTS.into())
    }

    /// The options, if they are all ones that the operation has.
    pub fn options<F: bitflags::Flags<Bits = u32>>(&self) -> Result<F, FileError> {
        F::from_bits(self.request.options()).ok_or(FileError::PARAMETER)
    }

    pub fn has(&self, kind: Argument) -> bool {
        self.place(kind).is_some()
    }

    fn place(&self, kind: Argument) -> Option<UserAddr> {
        self.places[usize::from(kind.0)]
    }

    pub fn get<T: FromBytes + IntoBytes>(
        &self,
        job: &mut Job,
        kind: Argument,
    ) -> Outcome<Option<T>> {
        Ok(self.place(kind).map(|place| job.fetch(place)).transpose()?)
    }

    /// Error 19 if it was not given.
    pub fn require<T: FromBytes + IntoBytes>(&self, job: &mut Job, kind: Argument) -> Outcome<T> {
        Ok(self.get(job, kind)?.ok_or(FileError::ARGUMENTS)?)
    }

    /// The argument, which is required if `wanted` and otherwise not looked at.
    pub fn when<T: FromBytes + IntoBytes>(
        &self,
        job: &mut Job,
        wanted: bool,
        kind: Argument,
    ) -> Outcome<Option<T>> {
        wanted.then(|| self.require(job, kind)).transpose()
    }

    /// Returns a value, if the program asked for it.
    pub fn put<T: IntoBytes + Immutable>(
        &self,
        job: &mut Job,
        kind: Argument,
        value: impl FnOnce() -> T,
    ) -> Outcome {
        Ok(self.place(kind).map_or(Ok(()), |place| job.store_bytes(place, value().as_bytes()))?)
    }

    /// XNAME, or else NAME.
    pub fn name(&self, job: &mut Job) -> Outcome<Text<64>> {
        match self.get(job, Argument::XNAME)? {
            Some(name) => Ok(name),
            None => {
                Ok(Text::pad(&self.require::<Text<22>>(job, Argument::NAME)?.0).unwrap_or_default())
            }
        }
    }
}

/// The ddname that a name argument starts with.
pub fn ddname(name: &Text<64>) -> Text<8> {
    Text::pad(&name.0[..8]).unwrap_or_default().upper()
}

/// The logical unit number that a name argument starts with.
pub fn unit_number(name: &Text<64>) -> u32 {
    u32::from_be_bytes([0, 1, 2, 3].map(|at| name.0[at].0))
}
