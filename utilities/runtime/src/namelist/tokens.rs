//! Splitting a line of Namelist input into names and values.

use super::Constant;
use crate::prelude::*;

pub enum Token {
    /// `name=` or `name(n)=`, with the place of its first value, from 0.
    Name(String, usize),
    /// `value` or `times*value`.
    Values(usize, Constant),
}

fn is_separator(c: char) -> bool {
    c == ',' || c.is_ascii_whitespace()
}

pub fn scan(mut line: &str, tokens: &mut Vec<Token>) -> Result<(), String> {
    loop {
        line = line.trim_start_matches(is_separator);
        if line.is_empty() {
            return Ok(());
        }
        let repeat =
            line.split_once('*').and_then(|(times, rest)| Some((times.parse::<u32>().ok()?, rest)));
        let (times, rest) = repeat.filter(|(times, _)| *times > 0).unwrap_or((1, line));
        let (constant, rest) = constant(rest)?;
        let after_equals = rest.trim_ascii_start().strip_prefix('=');
        line = after_equals.unwrap_or(rest);
        if after_equals.is_some() {
            tokens.push(name(&constant)?);
        } else if constant.quoted || !constant.text.starts_with('&') {
            // FORTRAN's own `&NAME` and `&END` may surround the list.
            tokens.push(Token::Values(times as usize, constant));
        }
    }
}

fn constant(text: &str) -> Result<(Constant, &str), String> {
    let Some(mut rest) = text.strip_prefix('\'') else {
        let (word, rest) =
            text.split_at(text.find(|c| is_separator(c) || c == '=').unwrap_or(text.len()));
        return Ok((Constant { text: word.into(), quoted: false }, rest));
    };
    let mut string = String::new();
    loop {
        let unclosed = || format!("the string {text} has no closing quote");
        let (part, after) = rest.split_once('\'').ok_or_else(unclosed)?;
        string += part;
        let Some(more) = after.strip_prefix('\'') else {
            return Ok((Constant { text: string, quoted: true }, after));
        };
        string.push('\'');
        rest = more;
    }
}

fn name(Constant { text, quoted }: &Constant) -> Result<Token, String> {
    if *quoted || text.is_empty() {
        return Err("a name must come before =".into());
    }
    let Some((name, subscript)) = text.split_once('(') else {
        return Ok(Token::Name(text.clone(), 0));
    };
    let place = subscript.strip_suffix(')').and_then(|n| n.parse::<u16>().ok()?.checked_sub(1));
    let place = place.ok_or_else(|| format!("{text} needs a subscript of 1 or more"))?;
    Ok(Token::Name(name.into(), place.into()))
}
