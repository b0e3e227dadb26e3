//! Replay files: one event a line, as `FRAME EVENT ARGUMENTS`.
//!
//! People keep these files, so the format may gain events but never change one. `docs/running.md` describes it.

use super::encoding::decode_utf16;
use super::moment::Reading;
use alloc::collections::VecDeque;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

/// Something that the user did. Masks are today's, whatever the dialect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Move(u16, u16),
    Scroll(i16, i16),
    Press(u8),
    Release(u8),
    Down(u8),
    Up(u8),
    Key(u8),
}

/// Something that reaches a running program from outside.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    Input(Input),
    Stdin(Vec<u8>),
    EndOfStdin,
    /// The name of a file that was dropped on the window.
    Drop(Vec<u8>),
    /// The frame was late, and the notes under way have played for this many frames more.
    Lag(u8),
    Debug,
    Screenshot,
    Restart {
        keep_zero_page: bool,
    },
    Quit,
    Close,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Replay {
    /// In order of frame.
    events: VecDeque<(u64, Event)>,
    clock: Vec<Reading>,
    has_stdin: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub struct BadLine {
    /// Counted from 1.
    pub number: usize,
    pub problem: String,
}

impl Replay {
    /// Takes UTF-8, or UTF-16 with a byte-order mark, and any kind of line break.
    pub fn parse(file: &[u8]) -> Result<Self, BadLine> {
        let decoded = decode_utf16(file);
        let text = decoded.as_ref().map_or(file, String::as_bytes);
        let mut replay = Self::default();
        for (index, line) in lines(text).into_iter().enumerate() {
            let line = trim_start(line);
            if !is_blank(line) && !line.starts_with(b"#") {
                replay.parse_line(Words(line)).map_err(|problem| {
                    let problem =
                        if line.contains(&0) { "it has zero bytes; save the file as UTF-8".into() } else { problem };
                    BadLine { number: index + 1, problem }
                })?;
            }
        }
        Ok(replay)
    }

    /// Whether its events replace the real standard input.
    pub fn has_stdin(&self) -> bool {
        self.has_stdin
    }

    pub fn take_clock(&mut self) -> Vec<Reading> {
        core::mem::take(&mut self.clock)
    }

    pub fn next_frame(&self) -> Option<u64> {
        self.events.front().map(|&(frame, _)| frame)
    }

    /// Takes the next event, if it is due by `frame`.
    pub fn next_due(&mut self, frame: u64) -> Option<Event> {
        self.events.pop_front_if(|(due, _)| *due <= frame).map(|(_, event)| event)
    }

    fn parse_line(&mut self, mut words: Words) -> Result<(), String> {
        let frame = words.parse::<u32>("a frame number")?.into();
        let event = match words.next() {
            b"move" => Event::Input(Input::Move(words.short()?, words.short()?)),
            b"scroll" => Event::Input(Input::Scroll(words.short()? as i16, words.short()? as i16)),
            b"press" => Event::Input(Input::Press(words.byte()?)),
            b"release" => Event::Input(Input::Release(words.byte()?)),
            b"down" => Event::Input(Input::Down(words.byte()?)),
            b"up" => Event::Input(Input::Up(words.byte()?)),
            b"key" => Event::Input(Input::Key(words.byte()?)),
            b"text" => {
                words.0.iter().skip(1).for_each(|&byte| self.add(frame, Event::Input(Input::Key(byte))));
                return Ok(());
            }
            b"stdin" => Event::Stdin(words.bytes()?),
            b"drop" => Event::Drop(words.bytes()?),
            b"eof" => Event::EndOfStdin,
            b"lag" => Event::Lag(words.parse("a number of frames up to 255")?),
            b"debug" => Event::Debug,
            b"screenshot" => Event::Screenshot,
            b"restart" => Event::Restart { keep_zero_page: false },
            b"soft-restart" => Event::Restart { keep_zero_page: true },
            b"quit" => Event::Quit,
            b"close" => Event::Close,
            // Only `uxnc test` acts on these.
            b"expect" => return Ok(()),
            b"clock" => {
                let (after, moment) = (words.parse("a count of reads")?, words.parse("a time")?);
                self.clock.push(Reading { after, moment, summer: words.byte()? != 0 });
                return words.finish();
            }
            other => return Err(expected("an event such as move or key", other)),
        };
        self.has_stdin |= matches!(event, Event::Stdin(_) | Event::EndOfStdin);
        self.add(frame, event);
        words.finish()
    }

    /// Lines nearly always come in order, and a stable sort would add 9 KB to every program.
    #[inline(never)]
    fn add(&mut self, frame: u64, event: Event) {
        let place = self.events.partition_point(|&(earlier, _)| earlier <= frame);
        self.events.insert(place, (frame, event));
    }
}

/// The lines of a file that was saved in any way, without leading spaces or line breaks.
pub fn plain_lines(file: &[u8]) -> Vec<Vec<u8>> {
    let decoded = decode_utf16(file);
    lines(decoded.as_ref().map_or(file, String::as_bytes)).into_iter().map(|line| trim_start(line).into()).collect()
}

/// The last frame that any line of a file names.
pub fn last_frame(file: &[u8]) -> Option<u64> {
    plain_lines(file).iter().filter_map(|line| Words(line).parse("a frame number").ok()).max()
}

/// The `expect` lines of a file, each with its number.
pub fn expectations(file: &[u8]) -> Vec<(usize, String)> {
    let wanted = (1..).zip(plain_lines(file)).filter(|(_, line)| event_name(line) == Some(b"expect"));
    wanted.map(|(number, line)| (number, String::from_utf8_lossy(&line).into())).collect()
}

/// Cuts the text at each LF, CR LF and lone CR, but for a CR that a `text` event types.
fn lines(text: &[u8]) -> Vec<&[u8]> {
    let has_only_returns = text.ends_with(b"\r") && !text.contains(&b'\n');
    let mut lines = Vec::new();
    for line in text.split(|&byte| byte == b'\n') {
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        let pieces = line.split(|&byte| byte == b'\r');
        let has_more_events = pieces.clone().skip(1).any(|piece| event_name(piece).is_some());
        let is_one_text = event_name(line) == Some(b"text") && !has_more_events && !has_only_returns;
        if is_one_text {
            lines.push(line);
        } else {
            lines.extend(pieces);
        }
    }
    lines
}

/// The word after the frame, if the line starts as an event does.
fn event_name(line: &[u8]) -> Option<&[u8]> {
    let mut words = Words(trim_start(line));
    words.parse::<u32>("a frame number").ok()?;
    Some(words.next()).filter(|name| name.first().is_some_and(u8::is_ascii_alphabetic))
}

/// Removes leading spaces and byte-order marks. Files that have been concatenated may each bring a mark.
fn trim_start(mut line: &[u8]) -> &[u8] {
    while let Some(rest) = line.strip_prefix("\u{feff}".as_bytes()) {
        line = rest;
    }
    line.trim_ascii_start()
}

/// Some editors pad a file with zeros, or end it with Ctrl+Z.
fn is_blank(line: &[u8]) -> bool {
    line.iter().all(|byte| matches!(byte, 0x00 | 0x1a))
}

/// What is left of a line.
struct Words<'a>(&'a [u8]);

impl<'a> Words<'a> {
    fn is_empty(&self) -> bool {
        self.0.trim_ascii_start().is_empty()
    }

    /// Empty at the end of the line.
    #[inline(never)]
    fn next(&mut self) -> &'a [u8] {
        let rest = self.0.trim_ascii_start();
        let word;
        (word, self.0) = rest.split_at(rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len()));
        word
    }

    fn take<T>(&mut self, what: &str, parse: impl Fn(&str) -> Option<T>) -> Result<T, String> {
        let word = self.next();
        str::from_utf8(word).ok().and_then(parse).ok_or_else(|| expected(what, word))
    }

    fn parse<T: core::str::FromStr>(&mut self, what: &str) -> Result<T, String> {
        self.take(what, |word| word.parse().ok())
    }

    fn byte(&mut self) -> Result<u8, String> {
        self.take("a byte in hex", |word| u8::from_str_radix(word, 16).ok())
    }

    /// All the rest.
    fn bytes(&mut self) -> Result<Vec<u8>, String> {
        core::iter::from_fn(|| (!self.is_empty()).then(|| self.byte())).collect()
    }

    fn short(&mut self) -> Result<u16, String> {
        let parse = |word: &str| word.parse().or_else(|_| word.parse().map(i16::cast_unsigned)).ok();
        self.take("a decimal number from -32768 to 65535", parse)
    }

    fn finish(mut self) -> Result<(), String> {
        if self.is_empty() { Ok(()) } else { Err(expected("the end of the line", self.next())) }
    }
}

fn expected(what: &str, found: &[u8]) -> String {
    const LONGEST_QUOTE: usize = 40;
    match found {
        [] => format!("expected {what}, but the line ends"),
        _ => format!("expected {what}, found {:?}", String::from_utf8_lossy(&found[..found.len().min(LONGEST_QUOTE)])),
    }
}

impl fmt::Display for BadLine {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "line {}: {}", self.number, self.problem)
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Input(Input::Move(x, y)) => write!(f, "move {x} {y}"),
            Self::Input(Input::Scroll(x, y)) => write!(f, "scroll {x} {y}"),
            Self::Input(Input::Press(mask)) => write!(f, "press {mask:02x}"),
            Self::Input(Input::Release(mask)) => write!(f, "release {mask:02x}"),
            Self::Input(Input::Down(mask)) => write!(f, "down {mask:02x}"),
            Self::Input(Input::Up(mask)) => write!(f, "up {mask:02x}"),
            Self::Input(Input::Key(byte)) => write!(f, "key {byte:02x}"),
            Self::Stdin(bytes) | Self::Drop(bytes) => {
                f.write_str(if matches!(self, Self::Drop(_)) { "drop" } else { "stdin" })?;
                bytes.iter().try_for_each(|byte| write!(f, " {byte:02x}"))
            }
            Self::EndOfStdin => f.write_str("eof"),
            Self::Lag(frames) => write!(f, "lag {frames}"),
            Self::Debug => f.write_str("debug"),
            Self::Screenshot => f.write_str("screenshot"),
            Self::Restart { keep_zero_page } => f.write_str(if *keep_zero_page { "soft-restart" } else { "restart" }),
            Self::Quit => f.write_str("quit"),
            Self::Close => f.write_str("close"),
        }
    }
}

/// The line that records an event.
pub fn event_line(frame: u64, event: &Event) -> String {
    format!("{frame} {event}\n")
}

/// The line that records what the clock said.
pub fn clock_line(frame: u64, Reading { after, moment, summer }: Reading) -> String {
    format!("{frame} clock {after} {moment} {}\n", u8::from(summer))
}
