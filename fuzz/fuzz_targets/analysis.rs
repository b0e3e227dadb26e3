//! Any bytes, as a ROM, can be analysed and translated.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Some((&choice, rom)) = data.split_first() {
        uxnc::fuzzing::build_ir(choice, rom, &[]);
    }
});
