//! Guessing what the author of a bad word meant.

use super::Diagnostic;
use super::opcodes::Opcodes;
use super::syntax::{is_hex, number};

/// Comparing names costs the square of their length, so only this many candidates of this length are tried.
const MOST_CANDIDATES: usize = 2000;
const LONGEST_CANDIDATE: usize = 48;

/// `word` in backquotes, cut short if it is very long.
pub fn quote(word: &str) -> String {
    match word.char_indices().nth(64) {
        Some((end, _)) => format!("`{}…`", &word[..end]),
        None => format!("`{word}`"),
    }
}

/// Names a character that looks like white space, or like nothing, and yet belongs to a word.
pub fn false_space(c: char) -> Option<&'static str> {
    match c {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => Some("a no-break space"),
        '\u{feff}' => Some("a byte-order mark"),
        '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' => Some("an invisible character"),
        _ if !c.is_ascii() && c.is_whitespace() => Some("a Unicode space"),
        _ => None,
    }
}

/// Explains the first character of `word` that a web page or a word processor put in place of a plain one.
pub fn note_odd_character(diagnostic: Diagnostic, word: &str) -> Diagnostic {
    let describe = |c| match c {
        '“' | '”' | '„' | '‘' | '’' | '\u{91}'..='\u{94}' => {
            Some((c, "a curly quote", "a straight quote, `\"`"))
        }
        '‐'..='―' | '−' | '\u{96}' | '\u{97}' => Some((c, "a typographic dash", "a hyphen, `-`")),
        '！'..='～' => Some((c, "a full-width character", "its ASCII form")),
        _ => false_space(c).map(|name| (c, name, "an ordinary space, or delete it")),
    };
    match word.chars().find_map(describe) {
        Some((c, name, plain)) => {
            diagnostic.help(format!("this word holds {name} (U+{:04X}); replace it with {plain}", u32::from(c)))
        }
        None => diagnostic,
    }
}

/// How to mend digits that are not a number. `rune` is what stands before them.
pub fn for_number(rune: &str, digits: &str) -> Option<String> {
    if let Some(advice) = for_decimal(rune, digits) {
        return Some(advice);
    }
    let lowercase = digits.to_ascii_lowercase();
    let bare = lowercase.strip_prefix("0x").unwrap_or(&lowercase);
    if !is_hex(bare) {
        return None;
    }
    let padded = if bare.len() % 2 == 1 { format!("0{bare}") } else { bare.to_owned() };
    Some(if number(&padded).is_none() {
        "a number has two or four hex digits; write a longer one in pieces".to_owned()
    } else if bare.len() < digits.len() {
        format!("numbers are always hex, and have no prefix: write `{rune}{padded}`")
    } else if bare != digits {
        format!("hex digits are lowercase: write `{rune}{padded}`")
    } else {
        format!("a number has two or four hex digits: write `{rune}{padded}`")
    })
}

/// buxn's assembler reads `+65` as a decimal byte, and `++65` as a decimal short.
fn for_decimal(rune: &str, word: &str) -> Option<String> {
    let digits = word.strip_prefix("++").or(word.strip_prefix('+'))?;
    let value: u16 = digits.parse().ok().filter(|_| digits.bytes().all(|digit| digit.is_ascii_digit()))?;
    let width = if word.starts_with("++") || value > 0xff { 4 } else { 2 };
    Some(format!("decimal numbers such as `{rune}{word}` are buxn's own; in hex, write `{rune}{value:0width$x}`"))
}

/// How to mend a bare word that was probably not meant as a call.
pub fn for_bare_word(word: &str, opcodes: &Opcodes) -> Option<String> {
    let recased = word.split_at_checked(3).map(|(name, modes)| name.to_ascii_uppercase() + &modes.to_ascii_lowercase());
    if let Some(opcode) = recased.filter(|recased| opcodes.byte(recased).is_some()) {
        return Some(format!("an opcode is in uppercase, and its modes in lowercase: write `{opcode}`"));
    }
    let advice = match word {
        "JCI" | "JMI" | "JSI" => {
            "this opcode has no mnemonic: write `?label` to branch, `!label` to jump, `label` to call"
        }
        _ if word.starts_with("//") || word.starts_with("/*") => "comments are written `( like this )`",
        _ if word.starts_with("```") => "this is Markdown's mark around the code: delete the line",
        _ if word.ends_with('"') => "text ends at white space and has no closing quote: write `\"two 20 \"words`",
        _ if word.starts_with('\'') => "text starts with a double quote, and has no closing one: write `\"a`",
        _ if word.len() <= 6 && word.get(..3).is_some_and(|start| opcodes.byte(start).is_some()) => {
            "after an opcode come only the modes `2`, `k` and `r`"
        }
        _ => return for_number("", word),
    };
    Some(advice.to_owned())
}

/// How to mend a name that has run into a bracket.
pub fn for_glued_bracket(name: &str) -> Option<String> {
    let bracket = name.chars().find(|&c| "(){}[]".contains(c)).filter(|_| name.len() > 1)?;
    Some(format!("`{bracket}` needs white space on both sides"))
}

/// How to mend a word that is nearly an opcode.
pub fn for_opcode(word: &str, opcodes: &Opcodes) -> Option<String> {
    let (mnemonic, modes) = word.split_at_checked(3)?;
    let nearest = closest(mnemonic, opcodes.mnemonics()).filter(|_| mnemonic.bytes().all(|c| c.is_ascii_uppercase()));
    let opcode = format!("{}{modes}", nearest?);
    opcodes.byte(&opcode).map(|_| format!("did you mean {}?", quote(&opcode)))
}

/// A full name without its scope.
pub fn own_part(name: &str) -> &str {
    name.rsplit_once('/').map_or(name, |(_, own)| own)
}

/// The candidate that `name` is most likely a slip for.
pub fn closest<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    if name.len() > LONGEST_CANDIDATE {
        return None;
    }
    // A shared scope makes any two names look alike, so its length does not raise the number of typos allowed.
    let tolerance = (own_part(name).chars().count() / 3).clamp(1, 3);
    let lowercase = name.to_lowercase();
    candidates
        .filter(|candidate| candidate.len().abs_diff(name.len()) <= tolerance)
        .take(MOST_CANDIDATES)
        .map(|candidate| (strsim::osa_distance(&lowercase, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= tolerance && distance < name.chars().count())
        .min()
        .map(|(_, candidate)| candidate)
}
