//! Seeded random requests by several users, against a map of names to lines.

use crate::rig::{OWNERS, Outcome, Rig, plain};
use fastrand::Rng;
use music_abi::file::request::Open;
use music_abi::file::{AccessControl, Attributes, FileError, Format};
use std::collections::BTreeMap;

#[derive(Clone)]
struct Kept {
    attributes: Attributes,
    lines: Vec<String>,
}

#[derive(Default)]
struct Model(BTreeMap<String, Kept>);

impl Kept {
    /// What these lines read back as, unless one is too long.
    fn fit(&self, lines: &[String]) -> Outcome<Vec<String>> {
        let size = usize::from(self.attributes.record_size.get());
        let fit = |line: &String| match line.trim_end_matches(' ') {
            _ if !self.attributes.format.is_fixed() => Ok(line.clone()),
            text if text.chars().count() > size => Err(FileError::LENGTH),
            text => Ok(format!("{text:size$}")),
        };
        lines.iter().map(fit).collect()
    }
}

impl Model {
    fn own(&mut self, user: &str, name: &str, refusal: FileError) -> Outcome<&mut Kept> {
        let file = self.0.get_mut(name).ok_or(FileError::NOT_FOUND)?;
        if name.starts_with(user) { Ok(file) } else { Err(refusal) }
    }

    fn store(
        &mut self,
        user: &str,
        name: &str,
        mut attributes: Attributes,
        lines: &[String],
    ) -> Outcome {
        name.starts_with(user).then_some(()).ok_or(FileError::NOT_YOUR_LIBRARY)?;
        if let Some(old) = self.0.get(name).filter(|_| attributes.access == AccessControl::PRIVATE)
        {
            attributes.access = old.attributes.access;
        }
        let mut file = Kept { attributes, lines: Vec::new() };
        file.lines = file.fit(lines)?;
        self.0.insert(name.into(), file);
        Ok(())
    }

    fn fetch(&self, user: &str, name: &str) -> Outcome<Vec<String>> {
        let file = self.0.get(name).ok_or(FileError::NOT_FOUND)?;
        let allowed = name.starts_with(user) || file.attributes.access == AccessControl::SHARED;
        if allowed { Ok(file.lines.clone()) } else { Err(FileError::NOT_ALLOWED) }
    }

    fn update(&mut self, user: &str, name: &str, append: bool, lines: &[String]) -> Outcome {
        let file = self.own(user, name, FileError::NOT_ALLOWED)?;
        let new = file.fit(lines)?;
        if !append && !new.is_empty() {
            file.lines.clear();
        }
        file.lines.extend(new);
        Ok(())
    }

    fn rename(&mut self, user: &str, old: &str, new: &str, replace: bool) -> Outcome {
        let file = self.own(user, old, FileError::NOT_YOUR_FILE)?.clone();
        new.starts_with(user).then_some(()).ok_or(FileError::NOT_YOUR_LIBRARY)?;
        if old != new && !replace && self.0.contains_key(new) {
            return Err(FileError::EXISTS);
        }
        self.0.remove(old);
        self.0.insert(new.into(), file);
        Ok(())
    }

    fn purge(&mut self, user: &str, name: &str) -> Outcome {
        self.own(user, name, FileError::NOT_YOUR_FILE)?;
        self.0.remove(name);
        Ok(())
    }
}

fn text(random: &mut Rng) -> Vec<String> {
    let (most_lines, most_runs) = [(4, 3), (300, 8), (20, 90), (3, 250)][random.usize(..4)];
    let line = |random: &mut Rng| {
        let runs = (0..random.usize(..most_runs)).map(|_| {
            let length = if random.u8(..12) == 0 { random.usize(..131) } else { random.usize(..6) };
            [' ', '\0', 'a', 'Z', '\u{9F}', 'é'][random.usize(..6)].to_string().repeat(length)
        });
        runs.collect()
    };
    (0..random.usize(..most_lines)).map(|_| line(random)).collect()
}

fn run(seed: u64, steps: usize) {
    let (mut random, mut model) = (Rng::with_seed(seed), Model::default());
    let mut rig = Rig::sized(64, &[3000, 500, 30_000]);
    for step in 0..steps {
        let user = OWNERS[random.usize(..3)];
        let [name, other] = [(); 2].map(|()| {
            let owner = if random.u8(..5) == 0 { OWNERS[random.usize(..3)] } else { user };
            format!("{owner}:F{}", random.u8(..5))
        });
        let (caller, lines, flag) = (plain(user), text(&mut random), random.bool());
        let (real, expected) = match random.u8(..8) {
            0..=2 => {
                let access = if flag { AccessControl::SHARED } else { AccessControl::PRIVATE };
                let size = [80, 256, 511, 512, 513, 700][random.usize(..6)];
                let new = Attributes::new(Format(random.u8(1..=4)), size).with_access(access);
                (rig.store(&caller, &name, &new, &lines), model.store(user, &name, new, &lines))
            }
            3 | 4 => {
                let how = if flag { Open::APPOK } else { Open::empty() };
                (rig.update(&caller, &name, how, &lines), model.update(user, &name, flag, &lines))
            }
            5 => {
                (rig.rename(&caller, &name, &other, flag), model.rename(user, &name, &other, flag))
            }
            6 => (rig.purge(&caller, &name), model.purge(user, &name)),
            _ => {
                rig.assert_sound();
                rig = Rig::mount(rig.disk);
                continue;
            }
        };
        assert_eq!(real, expected, "seed {seed}, step {step}");
        assert!(rig.fetch(&caller, &name) == model.fetch(user, &name), "seed {seed}, step {step}");
    }
    let expected: BTreeMap<_, _> =
        model.0.into_iter().map(|(name, file)| (name, file.lines)).collect();
    assert!(rig.contents() == expected, "seed {seed}");
}

#[test]
fn the_library_agrees_with_a_simple_model() {
    let seeds = if std::env::var("SOAK").as_deref() == Ok("1") { 500 } else { 8 };
    (0..seeds).for_each(|seed| run(seed, 400));
}
