//! How the source of each dialect is read, as data.

use super::assembler::form_of;
use std::ops::RangeInclusive;
use uxnc_runtime::isa::{Dialect, RESET};

/// The scope until the first `@`.
pub const FIRST_SCOPE: &str = "Top";

pub struct Syntax {
    /// The characters that give a word a meaning of its own when they start it.
    pub runes: &'static str,
    /// Comments nest, and only lone brackets count in them. Otherwise any word that starts with `)` ends one.
    pub nested_comments: bool,
    pub glued_brackets: GluedBrackets,
    /// A bare name is a call.
    pub calls: bool,
    pub lambdas: bool,
    /// `@a/b` sets the scope `a` rather than `a/b`, and `/c` is short for `a/c`.
    pub slash_scopes: bool,
    /// No label may have the name of a macro.
    pub one_namespace: bool,
    /// `include file` stands for `~file`.
    pub include_word: bool,
    /// The operand of `|` and `$` may be a label.
    pub label_padding: bool,
    /// `|` may go backwards after a byte has been written.
    pub rewinds: bool,
    /// Where the head starts. If that is in the zero page, bytes written there are dropped rather than refused.
    pub origin: u16,
    /// `.label` takes the low byte of any address.
    pub truncates_zero_page: bool,
    /// The distances that a relative byte may span.
    pub reach: RangeInclusive<i32>,
    /// Whether a label's name of this many hex digits is refused as a number.
    pub label_is_number: fn(usize) -> bool,
    /// Likewise for a macro's name.
    pub macro_is_number: fn(usize) -> bool,
    /// Forms of the older dialects are taken, with a warning, where they would otherwise be errors.
    pub adopts_old_forms: bool,
}

/// What a word such as `[x` is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum GluedBrackets {
    Skipped,
    SkippedWithWarning,
    Name,
}

const CURRENT: Syntax = Syntax {
    runes: "|$@&,_.-;=!?#\"%~",
    nested_comments: true,
    glued_brackets: GluedBrackets::SkippedWithWarning,
    calls: true,
    lambdas: true,
    slash_scopes: true,
    one_namespace: true,
    include_word: false,
    label_padding: true,
    rewinds: true,
    origin: RESET,
    truncates_zero_page: true,
    reach: -128..=127,
    label_is_number: is_byte_or_short,
    macro_is_number: is_byte_or_short,
    adopts_old_forms: true,
};

const Y2023: Syntax = Syntax {
    runes: "|$@&,_.-;=!?#\"%~:",
    glued_brackets: GluedBrackets::Name,
    lambdas: false,
    slash_scopes: false,
    one_namespace: false,
    label_padding: false,
    macro_is_number: is_whole_bytes,
    adopts_old_forms: false,
    ..CURRENT
};

const Y2021: Syntax = Syntax {
    runes: "|$@&,.;#\"%:'",
    nested_comments: false,
    glued_brackets: GluedBrackets::Skipped,
    calls: false,
    include_word: true,
    rewinds: false,
    origin: 0,
    truncates_zero_page: false,
    reach: -126..=126,
    label_is_number: is_whole_bytes,
    ..Y2023
};

const UXAMBLY: Syntax = Syntax { include_word: false, ..Y2021 };

impl Syntax {
    pub const fn of(dialect: Dialect) -> &'static Self {
        match dialect {
            Dialect::Current => &CURRENT,
            Dialect::Y2023 => &Y2023,
            Dialect::Y2021 => &Y2021,
            Dialect::Uxambly => &UXAMBLY,
        }
    }

    /// The scope that `@name` opens.
    pub fn scope_of<'a>(&self, name: &'a str) -> &'a str {
        name.split_once('/').filter(|_| self.slash_scopes).map_or(name, |(scope, _)| scope)
    }

    /// The rune that starts `word`, and the rest of the word.
    pub fn split_rune<'a>(&self, word: &'a str) -> Option<(char, &'a str)> {
        let first = *word.as_bytes().first()?;
        self.runes.as_bytes().contains(&first).then(|| (first.into(), &word[1..]))
    }

    /// Whether a word starts a lambda, or the body of a macro inside another.
    pub fn opens_brace(&self, word: &str) -> bool {
        let after_rune = self.split_rune(word).filter(|&(rune, _)| form_of(rune).is_some());
        let word = after_rune.map_or(word, |(_, name)| name);
        self.lambdas && word.starts_with('{') && word != "{}"
    }
}

/// Whether `word` is made of hex digits, which are always lowercase.
pub fn is_hex(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
}

/// The bytes of a number of two or four hex digits.
pub fn number(word: &str) -> Option<Vec<u8>> {
    let value = (is_byte_or_short(word.len()) && is_hex(word)).then(|| u16::from_str_radix(word, 16).ok())??;
    Some(value.to_be_bytes()[2 - word.len() / 2..].to_vec())
}

fn is_byte_or_short(digits: usize) -> bool {
    digits == 2 || digits == 4
}

fn is_whole_bytes(digits: usize) -> bool {
    digits.is_multiple_of(2)
}
