//! Turning a password into a proof. This is slow on purpose, so it is for programs and the host:
//! the nucleus only compares proofs.

use music_abi::code::{Method, Password, Proof, Recipe};
use music_abi::time::Timestamp;
use music_abi::user::Userid;
use music_abi::{Be32, Ebcdic};
use sha2::{Digest, Sha256};
use zerocopy::IntoBytes;
use zeroize::Zeroize;

/// The most characters in a password.
pub const MAX_LENGTH: usize = 16;

/// The iterations for a new password: about 7.5 million System/370 instructions.
const COST: u32 = 500;

/// What to ask of someone whose userid has no password, so that refusing takes the usual time.
pub const DECOY: Recipe =
    Recipe { method: Method::PBKDF2_SHA256, keep_case: 0, cost: Be32::new(COST), salt: [0; 16] };

/// Why text cannot be a password. No message repeats any of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PasswordError {
    /// It is empty or too long.
    #[error("a password has 1 to 16 characters")]
    Length,
    /// It holds a blank, a control or a character that EBCDIC lacks.
    #[error("a password has no blanks, and only printable Latin-1 characters")]
    Character,
}

/// A password in the clear, which is wiped when dropped.
#[derive(PartialEq, Eq)]
pub struct Secret {
    text: [u8; MAX_LENGTH],
    length: usize,
}

impl Secret {
    /// Checks what was typed at a terminal.
    pub fn new(text: &[Ebcdic]) -> Result<Self, PasswordError> {
        Self::collect(text.iter().copied().map(Some))
    }

    /// Checks what was typed on the host.
    pub fn parse(text: &str) -> Result<Self, PasswordError> {
        Self::collect(text.chars().map(Ebcdic::from_char))
    }

    fn collect(text: impl Iterator<Item = Option<Ebcdic>>) -> Result<Self, PasswordError> {
        let mut secret = Self { text: [0; MAX_LENGTH], length: 0 };
        for c in text {
            let c = c.filter(|&c| c.is_graphic() && c != Ebcdic::BLANK);
            let place = secret.text.get_mut(secret.length).ok_or(PasswordError::Length)?;
            *place = c.ok_or(PasswordError::Character)?.0;
            secret.length += 1;
        }
        if secret.length == 0 { Err(PasswordError::Length) } else { Ok(secret) }
    }

    /// What `recipe` makes of the password.
    pub fn prove(&self, recipe: &Recipe) -> Proof {
        let proof = self.derive(recipe);
        wipe_stack();
        proof
    }

    /// The form in which to store the password. A salt need only be unique, so it is made from
    /// the userid and the time.
    pub fn store(&self, userid: Userid, now: Timestamp, keep_case: bool) -> Password {
        let unique = Sha256::new().chain_update(userid.as_bytes()).chain_update(now.as_bytes());
        let mut recipe = Recipe { keep_case: keep_case.into(), ..DECOY };
        recipe.salt.copy_from_slice(&unique.finalize()[..16]);
        Password { recipe, proof: self.prove(&recipe) }
    }

    #[inline(never)]
    fn derive(&self, recipe: &Recipe) -> Proof {
        let fold = |byte: u8| if recipe.keep_case == 0 { Ebcdic(byte).upper().0 } else { byte };
        let text = self.text.map(fold);
        let mut proof = Proof::default();
        let cost = recipe.cost.get();
        pbkdf2::pbkdf2_hmac::<Sha256>(&text[..self.length], &recipe.salt, cost, &mut proof);
        proof
    }
}

impl Drop for Secret {
    fn drop(&mut self) {
        self.text.zeroize();
    }
}

/// Overwrites the frames of the calls just made, where copies of a password may lie.
#[inline(never)]
pub fn wipe_stack() {
    [0u32; 1024].zeroize();
}

/// Overwrites a line that held a password.
pub fn wipe(line: &mut [Ebcdic]) {
    line.as_mut_bytes().zeroize();
}
