//! Stack comments, such as `( x* y* colour -- )`.

use crate::asm::{Content, SourceMap, Span};
use std::collections::BTreeMap;

const MOST_WORDS: usize = 12;

/// What follows each `@` label that starts code.
#[derive(Default)]
pub struct Comments<'a> {
    claims: BTreeMap<u16, Claim<'a>>,
    /// Whether any comment marks a short. Some authors never do.
    marks_shorts: bool,
}

enum Claim<'a> {
    Nothing,
    /// A stack comment in a notation of the author's own, which may well say that the effect varies.
    Unclear,
    Effect(&'a Span, Effect),
}

/// Bytes of the working stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effect {
    pub takes: i32,
    pub leaves: i32,
}

impl Effect {
    /// Whether a routine that does `actual` can be described so. It need not touch all that the comment lists.
    fn describes(self, actual: Self) -> bool {
        self.leaves - self.takes == actual.leaves - actual.takes && self.takes >= actual.takes
    }
}

impl<'a> Comments<'a> {
    pub fn read(source: &'a SourceMap) -> Self {
        let mut comments = Self::default();
        for head in source.heads().filter(|head| source.content_at(head.address) == Content::Instruction) {
            let claim = match head.comment.as_ref().map(|comment| (comment, parse(comment.text()))) {
                Some((comment, Some(effect))) => Claim::Effect(comment, effect),
                Some((comment, None)) if comment.text().contains("--") => Claim::Unclear,
                _ => Claim::Nothing,
            };
            comments.marks_shorts |= matches!(claim, Claim::Effect(comment, _) if comment.text().contains('*'));
            if matches!(comments.claims.get(&head.address), None | Some(Claim::Nothing)) {
                comments.claims.insert(head.address, claim);
            }
        }
        comments
    }

    /// The routines whose effect is stated.
    pub fn routines(&self) -> impl Iterator<Item = u16> {
        self.claims.iter().filter(|(_, claim)| matches!(claim, Claim::Effect(..))).map(|(&address, _)| address)
    }

    /// The routine's comment and what it states, unless `actual` agrees with it.
    pub fn contradiction(&self, routine: u16, actual: Effect) -> Option<(&'a Span, Effect)> {
        let &Claim::Effect(comment, stated) = self.claims.get(&routine)? else { return None };
        let in_shorts = Effect { takes: 2 * stated.takes, leaves: 2 * stated.leaves };
        let agrees = stated.describes(actual) || (!self.marks_shorts && in_shorts.describes(actual));
        (!agrees).then_some((comment, stated))
    }

    /// Whether the code at `address` is said to take or leave anything, as no vector does.
    pub fn has_items(&self, address: u16) -> bool {
        match self.claims.get(&address) {
            Some(Claim::Effect(_, effect)) => effect.takes + effect.leaves > 0,
            claim => matches!(claim, Some(Claim::Unclear)),
        }
    }

    /// Whether `address` is in the text of a routine whose comment could not be read.
    pub fn is_unclear(&self, address: u16) -> bool {
        matches!(self.claims.range(..=address).next_back(), Some((_, Claim::Unclear)))
    }
}

fn parse(comment: &str) -> Option<Effect> {
    let words: Vec<&str> = comment.strip_prefix('(')?.strip_suffix(')')?.split_ascii_whitespace().collect();
    // More than that is prose.
    if comment.contains('\n') || words.len() > MOST_WORDS {
        return None;
    }
    let middle = words.iter().position(|&word| word == "--" || word == "->")?;
    let (inputs, outputs) = (&words[..middle], &words[middle + 1..]);
    // `->` usually marks a vector. Those who use it for routines give every item a width.
    let has_width = |item: &&str| item.ends_with(['*', '^']);
    if words[middle] == "->" && (words.len() == 1 || !inputs.iter().chain(outputs).all(has_width)) {
        return None;
    }
    let bytes = |items: &[&str]| items.iter().map(|item| width(item)).sum::<Option<i32>>();
    Some(Effect { takes: bytes(inputs)?, leaves: bytes(outputs)? })
}

/// `a` and `a^` are bytes, `a*` is a short and `a**` two shorts.
fn width(item: &str) -> Option<i32> {
    let name = item.trim_end_matches(['*', '^']);
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || "-_+/'?".contains(c));
    if !is_plain || !name.contains(char::is_alphanumeric) || name == "or" {
        return None;
    }
    match &item[name.len()..] {
        "" if name.len() == 4 && name.starts_with(|c: char| c.is_ascii_digit()) => None,
        "" | "^" => Some(1),
        "*" => Some(2),
        "**" => Some(4),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_usual_notations_and_no_others() {
        for (comment, expected) in [
            ("( -- )", Some((0, 0))),
            ("( a b* -- c )", Some((3, 1))),
            ("( x** n^ -> y** )", Some((5, 4))),
            ("( text* -- found? )", Some((2, 1))),
            ("( -> )", None),
            ("( key -> )", None),
            ("( a -- b ... )", None),
            ("( a . b -- )", None),
            ("( a -- b 01 | 00 )", None),
            ("( -- 1234 )", None),
            ("( a -- b -- c )", None),
            ("( a -- b\n unless zero )", None),
            ("( draws the ship )", None),
        ] {
            assert_eq!(parse(comment).map(|effect| (effect.takes, effect.leaves)), expected, "{comment}");
        }
    }
}
