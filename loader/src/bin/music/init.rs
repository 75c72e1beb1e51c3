//! `music init`.

use crate::{keyboard, note};
use anyhow::{Context, Result};
use music::{Generation, Site, Stopped, System, random_word};
use std::io::{self, Write};

/// Makes the site, and shows the administrator's password if it had to choose one.
pub fn init(site: &Site, generation: &Generation) -> Result<Stopped> {
    with_new_password(|password| {
        let stopped: Stopped = site.create(&System::built_in(), generation, password)?;
        note(format_args!("Made a MUSIC/SP site in {}", site.folder().display()));
        Ok(stopped)
    })
}

/// Has `set` give the administrator the password in the environment, or else one that is shown.
pub fn with_new_password<T>(set: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    let given: Option<String> = keyboard::given_password()?;
    let password: String = given.clone().map_or_else(random_word::<12>, Ok)?;
    let done: T = set(&password)?;
    if given.is_none() {
        writeln!(io::stdout(), "The password of $000 is {password}")
            .context("cannot show the password; `music reset-password` sets another")?;
        note("Keep it: it is not shown again.");
    }
    Ok(done)
}
