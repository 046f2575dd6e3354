#![no_main]

use veriqueue_check::Format;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| veriqueue_fuzz::read(bytes, Format::Json));
