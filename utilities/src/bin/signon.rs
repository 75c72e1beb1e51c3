//! SIGNON: obeys `/ID userid` or `/ID userid,name`.
#![cfg_attr(target_os = "none", no_std, no_main)]

use core::time::Duration;
use music_abi::code::{Method, Refusal, SignOnRequest, Step};
use music_abi::ebcdic::{Line, spells, split_word, trim};
use music_abi::svc::Svc;
use music_abi::time::Timestamp;
use music_abi::user::Userid;
use music_abi::{Ebcdic, Text};
use music_rt::files::File;
use music_rt::prelude::*;
use music_rt::println;
use music_rt::{job, svc};
use utilities::users::{ask_new_password, ask_password};

music_rt::main!(run);

fn run() {
    let argument = job::info().argument;
    let is_automatic = argument.trimmed() == Step::AUTOMATIC_ARGUMENT.0;
    match if is_automatic { sign_on_by_itself() } else { sign_on(argument.trimmed()) } {
        Ok(answer) => welcome(&answer),
        Err(why) => println!("*Sign-on refused: {why}"),
    }
}

fn parse(argument: &[Ebcdic]) -> Result<SignOnRequest, String> {
    let mut parts = argument.splitn(2, |&c| c == Ebcdic::of(b','));
    let (userid, extra) = split_word(parts.next().unwrap_or_default());
    let displaces = spells(extra, "CANCEL");
    if userid.is_empty() || !extra.is_empty() && !displaces {
        return Err("type /ID userid, and then the password when it is asked for".into());
    }
    let userid = Userid::new(userid).map_err(|error| error.to_string())?;
    let name = trim(parts.next().unwrap_or_default());
    let name = Text::pad(name).ok().filter(|_| name.iter().all(|c| c.is_graphic()));
    let mut request =
        SignOnRequest::new(userid, name.ok_or("a user name has at most 8 characters")?.upper());
    request.displace = displaces.into();
    Ok(request)
}

fn call(request: &mut SignOnRequest) -> Result<(), Refusal> {
    Refusal::check(svc::call_with_mut(Svc::SignOn, 0, request).code)
}

fn sign_on(argument: &[Ebcdic]) -> Result<SignOnRequest, String> {
    let mut request = parse(argument)?;
    call(&mut request).map_err(|why| why.to_string())?;
    let recipe = request.challenge.recipe;
    if recipe.method != Method::NOT_NEEDED {
        // What cannot be a password leaves a proof of zeros, which is refused like any other.
        if let Ok(secret) = ask_password("*Password?") {
            request.proof = secret.prove(&recipe);
        }
        if request.challenge.wait_millis != 0 {
            job::delay(Duration::from_millis(request.challenge.wait_millis.into()));
        }
    }
    request.step = Step::START;
    let mut outcome = call(&mut request);
    if outcome == Err(Refusal::PasswordExpired) {
        println!("*Your password has expired");
        let secret = ask_new_password()?;
        if secret.prove(&recipe) == request.proof {
            return Err("the new password must differ from the old".into());
        }
        request.new_password = secret.store(request.userid, job::info().now, recipe.keep_case != 0);
        outcome = call(&mut request);
    }
    outcome.map(|()| request).map_err(|why| match why {
        Refusal::InUse => format!("{why}; /ID {} CANCEL ends that session", request.userid),
        _ => why.to_string(),
    })
}

/// The userid that `$PGM:AUTO.CONTROL` gives a device, in a line like `100-13F CWIS000`.
fn listed_userid(device: u16) -> Option<Userid> {
    let mut file = File::open("$PGM:AUTO.CONTROL").ok()?;
    core::iter::from_fn(|| file.read_line().ok()?).find_map(|line| {
        let (range, userid) = line.trim_ascii().split_once(' ')?;
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let range = u16::from_str_radix(first, 16).ok()?..=u16::from_str_radix(last, 16).ok()?;
        userid.trim_ascii().parse().ok().filter(|_| range.contains(&device))
    })
}

fn sign_on_by_itself() -> Result<SignOnRequest, String> {
    let device = job::info().device.get();
    let userid =
        listed_userid(device).unwrap_or_else(|| Userid(Text::of(&format!("$MON{device:03X}"))));
    let mut request = SignOnRequest::new(userid, Text::BLANK);
    request.step = Step::AUTOMATIC;
    call(&mut request).map(|()| request).map_err(|why| format!("{userid}: {why}"))
}

fn welcome(answer: &SignOnRequest) {
    match answer.last_sign_on {
        Timestamp::NEVER => println!("*Userid has not signed on before"),
        time => println!("*Userid last signed on {time}"),
    }
    if job::info().has_parked != 0 {
        println!("*You have a session whose line dropped: /RESUME takes it up");
    }
    if answer.first != 0 {
        job::call(&Line::<24>::format(format_args!("/EXEC $PGM:FIRST.{}", answer.first)));
    }
    if !answer.auto_program.is_blank() {
        job::chain(&[&Text::<6>::of("/EXEC").0, answer.auto_program.trimmed()].concat());
    }
}
