//! WHOACT: lists the terminals at which someone is signed on.
#![cfg_attr(target_os = "none", no_std, no_main)]

use music_abi::job::Activity;
use music_abi::svc::NOT_PRIVILEGED;
use music_rt::job;
use music_rt::println;
use utilities::calendar::{clock, short_date};

music_rt::main!(run);

fn run() -> Result<(), &'static str> {
    if job::terminal_info(1).is_err_and(|code| code == NOT_PRIVILEGED) {
        return Err("WHOACT needs the INFO privilege");
    }
    let now = job::info().now;
    println!("\nW H O A C T    {}\n- - - - - -    {}\n", short_date(now), clock(now, "."));
    println!("SEQ  TCB  VIRT  REAL  USERID\n");
    let terminals = (1..=u16::MAX).map_while(|tcb| Some((tcb, job::terminal_info(tcb).ok()?)));
    for (tcb, terminal) in terminals.filter(|(_, terminal)| terminal.activity != Activity::OFF) {
        // Without VM between the system and its devices, the two addresses are the same.
        let (device, userid) = (terminal.device.get(), terminal.identity.userid);
        println!("{tcb:3}  {tcb:3}   {device:03X}   {device:03X}  {userid}");
    }
    Ok(())
}
