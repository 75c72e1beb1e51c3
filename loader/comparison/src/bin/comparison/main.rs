//! Prints the comparison: on the host to standard output, and on a System/370 to the console.
#![cfg_attr(target_os = "none", no_std, no_main)]

#[cfg(target_os = "none")]
mod bare;

#[cfg(not(target_os = "none"))]
fn main() -> std::fmt::Result {
    let mut text: String = String::new();
    s370_comparison::run(&mut text).map(|()| print!("{text}"))
}
