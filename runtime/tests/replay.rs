//! The reader of replay files.

use fastrand::Rng;
use uxnc_runtime::replay::Replay;

const EVERY_EVENT: &str = "# a comment
0 stdin
0 clock 0 2026-03-14T15:09:26 1
1 move 3 65535
1 scroll -1 2
2 press 01
2 release 1
3 down 80
3 up 80
4 key 0d
4 text a # b
5 stdin 68 69
5 eof
5 drop 61 ff
6 lag 3
6 screenshot
7 debug
8 restart
8 soft-restart
9 quit
9 close
";

#[test]
fn line_endings_a_byte_order_mark_and_the_order_of_frames_do_not_matter() {
    let expected = Replay::parse(EVERY_EVENT.as_bytes()).unwrap();
    assert_ne!(expected, Replay::default());
    let from_notepad = format!("\u{feff}{}", EVERY_EVENT.replace('\n', "\r\n"));
    let reordered = format!("7 debug\n\n  {}", EVERY_EVENT.replace("7 debug\n", ""));
    for text in [&from_notepad, &reordered, EVERY_EVENT.trim_end()] {
        assert_eq!(Replay::parse(text.as_bytes()).unwrap(), expected);
    }
}

#[test]
fn every_way_in_which_an_editor_saves_a_file_gives_the_same_events() {
    let expected = Replay::parse(EVERY_EVENT.as_bytes());
    let (start, rest) = EVERY_EVENT.split_at(EVERY_EVENT.find("4 text").unwrap());
    let with_returns = |text: &str| text.replace('\n', "\r");
    for text in [
        with_returns(EVERY_EVENT),
        with_returns(EVERY_EVENT.trim_end()),
        with_returns(EVERY_EVENT) + "\n",
        with_returns(start) + rest,
        start.to_owned() + &with_returns(rest),
        start.replace(' ', "\t").replace('\n', " \t\n") + rest,
        format!("\u{feff}{start}\u{feff}{rest}"),
        format!("{EVERY_EVENT}\x1a"),
        format!("{EVERY_EVENT}\0\0\0"),
    ] {
        assert_eq!(Replay::parse(text.as_bytes()), expected, "{text:?}");
    }

    let marked = format!("\u{feff}{EVERY_EVENT}");
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_eq!(Replay::parse(&utf16(&marked, order)), expected);
    }
    let utf32 = |order: fn(u32) -> [u8; 4]| marked.chars().map(u32::from).flat_map(order).collect();
    let unmarked = [u16::to_le_bytes, u16::to_be_bytes].map(|order| utf16(EVERY_EVENT, order));
    for file in unmarked.into_iter().chain([u32::to_le_bytes, u32::to_be_bytes].map(utf32)) {
        assert!(Replay::parse(&file).unwrap_err().problem.ends_with("save the file as UTF-8"));
    }
}

#[test]
fn text_keeps_its_trailing_spaces_and_a_return_within_it() {
    assert_eq!(Replay::parse(b"1 text a\r2 \r\n"), Replay::parse(b"1 key 61\n1 key 0d\n1 key 32\n1 key 20"));
    assert_eq!(Replay::parse(b"1 text a\r# typed\r\r"), Replay::parse(b"1 key 61"));
    assert_eq!(Replay::parse(b"# first\r\r1 jump\r").unwrap_err().number, 3);
}

#[test]
fn text_is_a_key_for_each_byte() {
    assert_eq!(Replay::parse("4 text  é".as_bytes()), Replay::parse(b"4 key 20\n4 key c3\n4 key a9"));
}

#[test]
fn a_bad_line_is_named_with_its_problem() {
    for (line, problem) in [
        ("move 1 2", "expected a frame number, found \"move\""),
        ("1 jump", "expected an event such as move or key, found \"jump\""),
        ("1 move 5", "expected a decimal number from -32768 to 65535, but the line ends"),
        ("1 key 100", "expected a byte in hex, found \"100\""),
        ("1 up 10 20", "expected the end of the line, found \"20\""),
        ("1 clock 0 2026-02-30T00:00:00 0", "expected a time, found \"2026-02-30T00:00:00\""),
    ] {
        let error = Replay::parse(format!("# first\n\n{line}\n").as_bytes()).unwrap_err();
        assert_eq!(error.to_string(), format!("line 3: {problem}"));
    }
}

#[test]
fn damage_is_blamed_on_a_line_that_exists() {
    let (mut rng, mut refused) = (Rng::with_seed(3), 0);
    for _ in 0..5000 {
        let mut text = EVERY_EVENT.as_bytes().to_vec();
        let at = rng.usize(..text.len());
        text[at] = rng.u8(..);
        if let Err(error) = Replay::parse(&text) {
            assert!((1..=text.split(|byte| b"\r\n".contains(byte)).count()).contains(&error.number));
            refused += 1;
        }
    }
    assert!(refused > 2500);
}
