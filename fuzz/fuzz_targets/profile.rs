//! Any file is read as a profile or refused, and any profile that is read can be compiled with.

#![no_main]

use uxnc_runtime::profile::{PAGE_SIZE, Profile};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let _ = Profile::decode(data);
    // No fuzzer guesses the checksum, so the input is also taken as the fields of a profile, followed by a ROM.
    if let Ok((mut profile, rom)) = postcard::take_from_bytes::<Profile>(data) {
        profile.pages.iter_mut().for_each(|page| page.bytes.resize(PAGE_SIZE, 0));
        assert_eq!(Profile::decode(&profile.encode()).as_ref(), Ok(&profile));
        uxnc::fuzzing::build_ir(0, rom, &[profile]);
    }
});
