//! Values, and comparisons of them. Spaces part the words, since a label may hold almost any other character.
//!
//! ```text
//! condition  = all ("or" all)*
//! all        = comparison ("and" comparison)*
//! comparison = value (operator value)?
//! value      = number | ";" label | "frame" | place
//! ```

use super::Result;
use super::place::{Place, hex};
use super::symbols::Symbols;
use super::timeline::Timeline;
use std::cmp::Ordering::{self, Equal, Greater, Less};

const OPERATORS: [(&str, &[Ordering]); 7] = [
    ("==", &[Equal]),
    ("=", &[Equal]),
    ("!=", &[Less, Greater]),
    ("<", &[Less]),
    ("<=", &[Less, Equal]),
    (">", &[Greater]),
    (">=", &[Greater, Equal]),
];

pub enum Value {
    Number(u16),
    Frame,
    Held(Place),
}

pub struct Condition {
    pub text: String,
    /// It holds if all comparisons of any group do.
    groups: Vec<Vec<Comparison>>,
}

struct Comparison {
    left: Value,
    accepted: &'static [Ordering],
    right: Value,
}

impl Value {
    pub fn parse(word: &str, symbols: &Symbols) -> Result<Self> {
        if symbols.find(word).is_none() {
            if let Some(number) = hex(word) {
                return Ok(Self::Number(number));
            } else if let Some(name) = word.strip_prefix([';', '.']) {
                return Ok(Self::Number(Place::parse(name, symbols)?.start));
            } else if word == "frame" {
                return Ok(Self::Frame);
            }
        }
        match Place::parse(word, symbols)? {
            place @ Place { size: 1 | 2, .. } => Ok(Self::Held(place)),
            _ => Err(format!("`{word}` is no number: `{word}^` is its first byte, and `{word}*` its first short")),
        }
    }

    pub fn get(&self, timeline: &Timeline) -> u64 {
        match self {
            Self::Number(number) => (*number).into(),
            Self::Frame => timeline.position().frame,
            Self::Held(place) => place.number(timeline).into(),
        }
    }
}

impl Condition {
    pub fn parse(text: &str, symbols: &Symbols) -> Result<Self> {
        let words: Vec<_> = text.split_whitespace().collect();
        let all = |words: &[&str]| {
            let comparisons = words.split(|word| matches!(*word, "and" | "&&"));
            comparisons.map(|words| Comparison::parse(words, symbols)).collect()
        };
        let groups = words.split(|word| matches!(*word, "or" | "||")).map(all).collect::<Result<_>>()?;
        Ok(Self { text: words.join(" "), groups })
    }

    pub fn holds(&self, timeline: &Timeline) -> bool {
        let is_true = |Comparison { left, accepted, right }: &Comparison| {
            accepted.contains(&left.get(timeline).cmp(&right.get(timeline)))
        };
        self.groups.iter().any(|group| group.iter().all(is_true))
    }
}

impl Comparison {
    fn parse(words: &[&str], symbols: &Symbols) -> Result<Self> {
        let (left, operator, right) = match *words {
            [value] => (value, "!=", "0"),
            [left, operator, right] => (left, operator, right),
            _ => return Err("a comparison is three words with spaces between them, as in `score > 0a`".into()),
        };
        let Some(&(_, accepted)) = OPERATORS.iter().find(|(name, _)| *name == operator) else {
            return Err(format!("`{operator}` is none of == != < <= > >="));
        };
        Ok(Self { left: Value::parse(left, symbols)?, accepted, right: Value::parse(right, symbols)? })
    }
}
