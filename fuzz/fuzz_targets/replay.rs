//! Any file is read as a replay, or refused by the number of one of its lines.

#![no_main]

use uxnc_runtime::replay::Replay;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Err(bad) = Replay::parse(data) {
        assert!((1..=data.len()).contains(&bad.number));
    }
});
