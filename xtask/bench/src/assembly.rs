//! How long a new userid waits for ASM.

use crate::client::Client;
use crate::server::serve;
use crate::table;
use anyhow::Result;
use music_abi::file::AccessControl;
use system_tests::{Machine, PASSWORD, Plan};

const SIZES: [usize; 3] = [100, 1000, 10_000];

/// A program of about so many lines, with a macro in every ten, that prints a tenth of that number.
fn statements(lines: usize) -> String {
    let part = |n: usize| {
        format!(
            "P{n} BALR 12,0\n USING *,12\n A 2,ONE{n}\n IF (LTR,2,2,M)\n MVC ONE{n},=F'0'\n ENDIF\n B END{n}\n\
             ONE{n} DC F'1'\n LTORG\nEND{n} DS 0H\n"
        )
    };
    format!(
        " SR 2,2\n{} XDECO 2,OUT\n XPRNT OUT,12\n RETURN RC=0\nOUT DS CL12\n END ,",
        (0..lines / 10).map(part).collect::<String>()
    )
}

/// The same as full cards, each with a remark and a sequence field.
pub fn source(lines: usize) -> String {
    let card = |(line, number): (&str, u32)| format!("{line:33}{:-<38} {number:08}\n", "a remark ");
    statements(lines).lines().zip(1..).map(card).collect()
}

fn seconds(machine: Machine) -> Result<[f64; 3]> {
    let add = |plan: Plan, &lines: &usize| {
        plan.file(&format!("$TST:L{lines}"), AccessControl::PUBLIC, &source(lines))
    };
    serve(&SIZES.iter().fold(Plan::new(), add).make(), machine, |address| {
        let mut user: Client = Client::sign_on(address)?;
        user.time(&format!("codupd add abcd pw({PASSWORD})"), "")?;
        user.become_user("ABCD")?;
        let [small, medium, large] =
            SIZES.map(|lines| user.time(&format!("asm l{lines}"), &format!("{:12}", lines / 10)));
        Ok([small?, medium?, large?])
    })
}

pub fn measure() -> Result<()> {
    table::heading();
    table::rows(
        [
            ("seconds to assemble and run 100 lines", "under 0.3"),
            ("1,000 lines", ""),
            ("10,000 lines", "under 5"),
        ],
        seconds,
    )
}
