//! Stack comments, such as `( x* y* colour -- )`.

use crate::asm::{Content, SourceMap, Span};
use std::collections::BTreeMap;

/// A longer comment is prose.
const MOST_WORDS: usize = 12;

/// What follows each `@` label that starts code.
#[derive(Default)]
pub struct Comments<'a> {
    claims: BTreeMap<u16, Claim<'a>>,
    /// Whether any comment marks a short. Some authors never do.
    marks_shorts: bool,
}

/// What the comment after a label says of its routine.
enum Claim<'a> {
    Nothing,
    /// A stack comment in a notation of the author's own, which may well say that the effect varies.
    Unclear,
    Stated(&'a Span, ByteCounts),
}

impl<'a> Claim<'a> {
    fn of(comment: &'a Span) -> Self {
        match parse(comment.text()) {
            Some(counts) => Self::Stated(comment, counts),
            None if comment.text().contains("--") => Self::Unclear,
            None => Self::Nothing,
        }
    }
}

/// What a routine does to the working stack, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ByteCounts {
    pub takes: i32,
    pub leaves: i32,
}

impl ByteCounts {
    /// Whether a routine that does `actual` can be described so. It need not touch all that the comment lists.
    fn describes(self, actual: Self) -> bool {
        self.leaves - self.takes == actual.leaves - actual.takes && self.takes >= actual.takes
    }
}

impl<'a> Comments<'a> {
    pub fn read(source: &'a SourceMap) -> Self {
        let mut comments = Self::default();
        for head in source.heads().filter(|head| source.content_at(head.address) == Content::Instruction) {
            let claim = head.comment.as_ref().map_or(Claim::Nothing, Claim::of);
            if let Claim::Stated(comment, _) = claim {
                comments.marks_shorts |= comment.text().contains('*');
            }
            // Of several labels at one address, the first with a stack comment counts.
            let known = comments.claims.entry(head.address).or_insert(Claim::Nothing);
            if matches!(known, Claim::Nothing) {
                *known = claim;
            }
        }
        comments
    }

    /// The routines whose effect is stated.
    pub fn routines(&self) -> impl Iterator<Item = u16> {
        self.claims.iter().filter(|(_, claim)| matches!(claim, Claim::Stated(..))).map(|(&address, _)| address)
    }

    /// The routine's comment and what it states, unless `actual` agrees with it.
    pub fn contradiction(&self, routine: u16, actual: ByteCounts) -> Option<(&'a Span, ByteCounts)> {
        let &Claim::Stated(comment, stated) = self.claims.get(&routine)? else { return None };
        let in_shorts = ByteCounts { takes: 2 * stated.takes, leaves: 2 * stated.leaves };
        let agrees = stated.describes(actual) || (!self.marks_shorts && in_shorts.describes(actual));
        (!agrees).then_some((comment, stated))
    }

    /// Whether the code at `address` is said to take or leave anything, as no vector does.
    pub fn has_items(&self, address: u16) -> bool {
        match self.claims.get(&address) {
            Some(Claim::Stated(_, effect)) => effect.takes + effect.leaves > 0,
            claim => matches!(claim, Some(Claim::Unclear)),
        }
    }

    /// Whether `address` is in the text of a routine whose comment could not be read.
    pub fn is_unclear(&self, address: u16) -> bool {
        matches!(self.claims.range(..=address).next_back(), Some((_, Claim::Unclear)))
    }
}

/// `None` for prose, and for any notation but the usual ones.
fn parse(comment: &str) -> Option<ByteCounts> {
    let words: Vec<&str> = comment.strip_prefix('(')?.strip_suffix(')')?.split_ascii_whitespace().collect();
    if comment.contains('\n') || words.len() > MOST_WORDS {
        return None;
    }
    let middle = words.iter().position(|&word| word == "--" || word == "->")?;
    let (inputs, outputs) = (&words[..middle], &words[middle + 1..]);
    // `->` usually marks a vector. Those who use it for routines give every item a width.
    let has_width = |item: &&str| item.ends_with(['*', '^']);
    let has_marked_items = words.len() > 1 && inputs.iter().chain(outputs).all(has_width);
    if words[middle] == "->" && !has_marked_items {
        return None;
    }
    let bytes = |items: &[&str]| items.iter().map(|item| width(item)).sum::<Option<i32>>();
    Some(ByteCounts { takes: bytes(inputs)?, leaves: bytes(outputs)? })
}

/// `a` and `a^` are bytes, `a*` is a short and `a**` two shorts.
fn width(item: &str) -> Option<i32> {
    let name = item.trim_end_matches(['*', '^']);
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || "-_+/'?".contains(c));
    if !is_plain || !name.contains(char::is_alphanumeric) || name == "or" {
        return None;
    }
    match &item[name.len()..] {
        // Such as `0000`, which may stand for a short without its mark.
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
