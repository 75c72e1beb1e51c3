//! SIGNON: obeys `/ID userid` or `/ID userid,name`.
#![cfg_attr(target_os = "none", no_std, no_main)]

use core::time::Duration;
use music_abi::code::{Method, Refusal, SignOnRequest, Step};
use music_abi::ebcdic::{split_word, trim};
use music_abi::svc::Svc;
use music_abi::time::Timestamp;
use music_abi::user::Userid;
use music_abi::{Ebcdic, Text};
use music_rt::prelude::*;
use music_rt::println;
use music_rt::{job, svc};
use utilities::users::{ask_new_password, ask_password};

music_rt::main!(run);

fn run() {
    match sign_on(job::info().argument.trimmed()) {
        Ok(answer) => welcome(&answer),
        Err(why) => println!("*Sign-on refused: {why}"),
    }
}

fn parse(argument: &[Ebcdic]) -> Result<SignOnRequest, String> {
    let mut parts = argument.splitn(2, |&c| c == Ebcdic::of(b','));
    let (userid, extra) = split_word(parts.next().unwrap_or_default());
    if userid.is_empty() || !extra.is_empty() {
        return Err("type /ID userid, and then the password when it is asked for".into());
    }
    let userid = Userid::new(userid).map_err(|error| error.to_string())?;
    let name = trim(parts.next().unwrap_or_default());
    let name = Text::pad(name).ok().filter(|_| name.iter().all(|c| c.is_graphic()));
    Ok(SignOnRequest::new(userid, name.ok_or("a user name has at most 8 characters")?.upper()))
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
    outcome.map(|()| request).map_err(|why| why.to_string())
}

fn welcome(answer: &SignOnRequest) {
    match answer.last_sign_on {
        Timestamp::NEVER => println!("*Userid has not signed on before"),
        time => println!("*Userid last signed on {time}"),
    }
    if !answer.auto_program.is_blank() {
        job::chain(&[&Text::<6>::of("/EXEC").0, answer.auto_program.trimmed()].concat());
    }
}
