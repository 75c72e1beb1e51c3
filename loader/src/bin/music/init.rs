//! `music init`.

use crate::{keyboard, note};
use anyhow::{Context, Result};
use music::{Generation, Site, Stopped, System, random_word};
use std::io::{self, Write};

/// Makes the site, and shows the administrator's password if it had to choose one.
pub fn init(site: &Site, generation: &Generation) -> Result<Stopped> {
    let given: Option<String> = keyboard::given_password()?;
    let password: String = given.clone().map_or_else(random_word::<12>, Ok)?;
    let stopped: Stopped = site.create(&System::built_in(), generation, &password)?;
    note(format_args!("Made a MUSIC/SP site in {}", site.folder().display()));
    if given.is_none() {
        writeln!(io::stdout(), "The password of $000 is {password}")
            .context("cannot show the password; remove the site and make it again")?;
        note("Keep it: it is not shown again.");
    }
    Ok(stopped)
}
