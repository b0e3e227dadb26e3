//! Any bytes, as a ROM, can be analysed and translated.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Some((&choice, rom)) = data.split_first() {
        uxnc_fuzz::compile(choice, rom, &[]);
    }
});
