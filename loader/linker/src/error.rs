//! Why a program cannot be linked.

use std::path::PathBuf;

/// Why a program cannot be linked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file is missing, or is not an object file or an archive of them.
    #[error("cannot read {}: {cause}", path.display())]
    Input {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// Assembler source has faults.
    #[error("{file} does not assemble:\n{errors}")]
    Assembly {
        /// The name of the source.
        file: String,
        /// Its faults.
        errors: s370_asm::Errors,
    },
    /// Nothing defines a name.
    #[error("{name} is not defined, but {user} needs it")]
    Undefined {
        /// The name.
        name: String,
        /// The function or data that refers to it.
        user: String,
    },
    /// Two inputs define a name.
    #[error("{0} is defined twice")]
    Duplicate(String),
    /// A function or data item holds something that has no System/370 form.
    #[error("cannot translate {name} at offset {offset:#x}: {cause}")]
    Unsupported {
        /// The function or data item.
        name: String,
        /// The place in its input.
        offset: u32,
        /// What was found there.
        cause: String,
    },
    /// The origin is not usable.
    #[error("the origin {0:#x} is not a multiple of 8 below 16M")]
    Origin(u32),
    /// The program does not fit below 16M.
    #[error("the program does not fit between its origin and 16M")]
    TooLarge,
    /// `_start` is not an instruction.
    #[error("_start must be at an even address in a code section")]
    Entry,
}
