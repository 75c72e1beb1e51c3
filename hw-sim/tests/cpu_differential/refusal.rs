//! A host that refuses executable memory, as Linux does for a process that has asked it to.

use std::env;
use std::io::{self, Write};
use std::process::{Command, Output, Stdio};

use hw_sim::Compilation;

use crate::machines::{run_on_hw_sim, simulated};
use crate::words;

/// The refusal cannot be lifted, so the test runs again in a process of its own, with this set.
const ALONE: &str = "HW_SIM_TEST_IS_ALONE";
const COUNTING: &str = "\
LOW      CSECT
         USING LOW,0
         DC    X'00080000',A(START)
         ORG   LOW+512
RESULT   DC    F'2000000'
START    L     1,RESULT
LOOP     LA    2,3(,2)
         BCT   1,LOOP
         ST    2,RESULT
         LPSW  WAIT
         DS    0D
WAIT     DC    X'000A000000000000'
         END
";

/// Whether the kernel now keeps this process from making memory executable. Linux can from 6.3.
#[expect(unsafe_code, reason = "no safe call asks for this")]
fn forbid_new_code() -> bool {
    let (refuse, unused): (libc::c_ulong, libc::c_ulong) =
        (libc::PR_MDWE_REFUSE_EXEC_GAIN.into(), 0);
    // SAFETY: the call takes no pointer, and only narrows what this process may do.
    unsafe { libc::prctl(libc::PR_SET_MDWE, refuse, unused, unused, unused) == 0 }
}

#[test]
fn the_interpreter_does_everything_where_no_code_can_be_made() {
    if env::var_os(ALONE).is_none() {
        let mut again: Command = Command::new(env::current_exe().unwrap());
        let Output { status, stdout, .. } =
            again.arg("refusal::").env(ALONE, "1").stderr(Stdio::inherit()).output().unwrap();
        let report = String::from_utf8_lossy(&stdout);
        assert!(status.success() && report.contains(" 1 passed"), "{report}");
    } else if forbid_new_code() {
        let image: Vec<u8> = s370_asm::assemble(COUNTING).unwrap().flat(0).unwrap();
        for when in [Compilation::Always, Compilation::WhenHot] {
            let after: Vec<u8> = run_on_hw_sim(&image, simulated(1 << 20, when)).unwrap();
            assert_eq!(words(&after[512..516]), [6_000_000]);
        }
    } else {
        // Unlike eprintln!, this is not held back when the test passes.
        writeln!(io::stderr(), "SKIPPED refusal: this kernel cannot forbid new code").unwrap();
    }
}
