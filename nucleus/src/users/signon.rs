//! The nucleus's half of signing on, and signing off.
//!
//! The SIGNON program asks how to prove a userid's password, does that slow work in the user
//! region, and comes back with the proof. Until a proof is right, every userid gets the same
//! answers after the same work; only then is any other reason for a refusal given.

use super::cdsrch::{Codes, rewrite};
use super::{Session, dicdoc, refusal, return_code};
use crate::job::{Abend, Job, UserAddr};
use core::time::Duration;
use music_abi::accounting::{Caller, Event};
use music_abi::code::{CodeRecord, Date, Method, Options, Refusal, SignOnRequest, Step};
use music_abi::time::Timestamp;
use music_abi::user::Userid;
use music_abi::{Ebcdic, Text};
use music_users::password::DECOY;

/// ANYSC applies to userids of this length.
const ANY_SUBCODE_OWNER: usize = 4;
/// The operator hears of each wrong password that makes a multiple of this many.
const STRIKES_REPORTED: u8 = 5;

/// Takes one step of the [`SignOnRequest`] that R1 addresses.
pub fn svc(job: &mut Job) -> Result<u32, Abend> {
    if !job.is_sign_on() || job.session().is_some() {
        return Ok(return_code(Err(Refusal::NotPrivileged)));
    }
    let address = UserAddr::new(job.register(1));
    let mut request: SignOnRequest = job.fetch(address)?;
    let outcome = job.with_codes(|job, codes| match request.step {
        Step::CHALLENGE => challenge(job, codes, &mut request),
        Step::START => start(job, codes, &mut request),
        Step::AUTOMATIC if job.tcb().is_some_and(|tcb| tcb.is_signing_on_by_itself()) => {
            let record = find(job, codes, request.userid)?.ok_or(Refusal::NotFound)?;
            admit(job, codes, &mut request, record)
        }
        _ => Err(Refusal::BadRequest),
    });
    job.store(address, &request)?;
    Ok(return_code(outcome))
}

/// The record under which `userid` signs on: its own, or one that allows any subcode.
fn find(job: &mut Job, codes: &mut Codes, userid: Userid) -> Result<Option<CodeRecord>, Refusal> {
    let mut get = |userid: Userid| match codes.table.get(job, userid).map_err(refusal) {
        Err(Refusal::NotFound) => Ok(None),
        found => found.map(Some),
    };
    let own = get(userid)?;
    let mut owner = userid;
    owner.0.0[ANY_SUBCODE_OWNER..].fill(Ebcdic::BLANK);
    let shared = if owner == userid { None } else { get(owner).unwrap_or(None) };
    let allows = |record: &CodeRecord| record.options().contains(Options::ANYSC);
    Ok(own.or(shared.filter(|record| allows(record) && record.owner() == owner)))
}

fn challenge(job: &mut Job, codes: &mut Codes, request: &mut SignOnRequest) -> Result<(), Refusal> {
    let record = find(job, codes, request.userid)?;
    let wait = codes.strikes.wait(record.map_or(request.userid, |r| r.userid), job.now());
    request.challenge.wait_millis.set(wait.as_millis() as u32);
    request.challenge.recipe = DECOY;
    if let Some(record) = record.filter(|r| r.password.recipe.method != Method::NO_LOGON) {
        request.challenge.recipe = record.password.recipe;
        request.challenge.recipe.keep_case |=
            u8::from(record.options().contains(Options::PWCASENS));
    }
    Ok(())
}

fn start(job: &mut Job, codes: &mut Codes, request: &mut SignOnRequest) -> Result<(), Refusal> {
    let (userid, now) = (request.userid, job.now());
    let caller =
        Caller { userid, identification: request.identification, device: job.device().into() };
    let found = find(job, codes, userid)?;
    let Some(record) = found.filter(|record| record.password.accepts(&request.proof)) else {
        // What is typed as an unknown userid is often a password, so it is not kept.
        let known = found.map(|record| record.userid);
        if codes.strikes.add(known.unwrap_or(userid), now).is_multiple_of(STRIKES_REPORTED) {
            let target = known.map_or(Text::of("NO KNOWN USERID"), |userid| userid.0);
            log::warn!("REPEATED WRONG PASSWORDS FOR {target} ON {:03X}", job.device());
        }
        let (userid, identification) = (known.unwrap_or_default(), Text::BLANK);
        dicdoc::wrong_password(job, Caller { userid, identification, ..caller });
        return Err(Refusal::WrongPassword);
    };
    admit(job, codes, request, record)
}

/// Starts the session of a user who needs no more proof.
fn admit(
    job: &mut Job,
    codes: &mut Codes,
    request: &mut SignOnRequest,
    mut record: CodeRecord,
) -> Result<(), Refusal> {
    let (userid, now) = (request.userid, job.now());
    let caller =
        Caller { userid, identification: request.identification, device: job.device().into() };
    let session = Session::new(&record, caller, now);
    check_terms(&record, &session, request, now)?;
    if record.options().contains(Options::SNGL) && job.system().tcs.is_signed_on(userid) {
        return Err(Refusal::InUse);
    }
    if request.step == Step::START && password_has_expired(&record, now) {
        if request.new_password.recipe.method != Method::PBKDF2_SHA256 {
            return Err(Refusal::PasswordExpired);
        }
        (record.password, record.password_changed) = (request.new_password, now);
    }
    request.last_sign_on = core::mem::replace(&mut record.last_sign_on, now);
    request.auto_program = record.auto_program;
    // Whoever can run ACTDMP gets in however full the log is.
    let is_keeper = record.privileges().contains(dicdoc::KEEPER);
    if !is_keeper && !dicdoc::has_room(job) {
        return Err(Refusal::LogFull);
    }
    rewrite(job, &mut codes.table, &mut record)?;
    if !dicdoc::commit(job, now, Event::SignOn(caller)) && !is_keeper {
        return Err(Refusal::Unreadable);
    }
    job.set_session(Some(session));
    Ok(())
}

/// Whether a user who knows the password may sign on now.
fn check_terms(
    record: &CodeRecord,
    session: &Session,
    request: &SignOnRequest,
    now: Timestamp,
) -> Result<(), Refusal> {
    let (today, has) = (Date::of(now), |option: Options| record.options().contains(option));
    let spent = |dollars: u32| record.used_cents.get() >= u64::from(dollars) * 100;
    let obstacles = [
        (has(Options::DISABLE), Refusal::Disabled),
        (today < record.start, Refusal::NotStarted),
        (record.expiry != Date::NONE && record.expiry < today, Refusal::Expired),
        (record.max_dollars.get().is_some_and(spent), Refusal::NoFunds),
        (session.most_time(now) == Some(Duration::ZERO), Refusal::WrongTime),
        (has(Options::UNAME) && request.identification.is_blank(), Refusal::NameNeeded),
    ];
    obstacles.into_iter().find(|(applies, _)| *applies).map_or(Ok(()), |(_, why)| Err(why))
}

fn password_has_expired(record: &CodeRecord, now: Timestamp) -> bool {
    let lifetime = Duration::from_secs(u64::from(record.password_days) * 24 * 60 * 60);
    let can_change = !record.options().contains(Options::FIXPW)
        && record.password.recipe.method == Method::PBKDF2_SHA256;
    let age = now.since(record.password_changed.max(record.created));
    can_change && !lifetime.is_zero() && age >= lifetime
}

/// Logs a session that /ADD has started.
pub fn twin(job: &mut Job) {
    if let Some(session) = job.session().copied() {
        dicdoc::commit(job, session.signed_on(), Event::SignOn(session.summary().caller));
    }
}

/// Ends the terminal's session, if it has one: logs it and tells the user what it used.
pub fn sign_off(job: &mut Job) {
    let Some(session) = job.session().copied() else { return };
    let now = job.now();
    dicdoc::commit(job, now, Event::SignOff(session.summary()));
    job.set_session(None);

    let seconds = now.since(session.signed_on()).as_secs();
    let (hours, minutes, seconds) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
    let (units, hundredths) = (session.cpu().as_secs(), session.cpu().subsec_millis() / 10);
    // The user may have hung up.
    let _ = job.say(format_args!(
        "*Signed off {now}, connected {hours}:{minutes:02}:{seconds:02}, \
         {units}.{hundredths:02} service units"
    ));
}
