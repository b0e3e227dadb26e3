//! Runs a program as `uxnc run` does, with images that take over at random moments.

use super::native::{Cpu, host, mapped};
use super::oracle::Expected;
use crate::analysis::Job;
use crate::codegen::native::Memo;
use crate::driver::jit::input::Input;
use crate::ir::Module;
use fastrand::Rng;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use uxnc_runtime::definitions::jit::ProfileSample;
use uxnc_runtime::image::Image;
use uxnc_runtime::machine::{JitCompiler, Machine, Native, Thresholds, TierUpPolicy};

/// Each takes as long to compile as the program did.
const MOST_IMAGES: u64 = 3;

/// Compiles on the machine's own thread, and holds each image back for a while.
struct SlowCompiler<'a> {
    job: Job<'a>,
    cpu: Cpu,
    input: Input,
    memo: Memo,
    rng: Rng,
    has_request: bool,
    swaps: &'a AtomicU64,
}

/// Returns how many images took over.
pub fn compare(job: Job, cpu: Cpu, expected: &Expected, seed: u64) -> Result<u64, String> {
    let (mut rng, swaps) = (Rng::with_seed(seed), AtomicU64::new(0));
    let mut span = |share: u64| rng.u64(1..=(expected.instructions / share).max(1));
    let thresholds = Thresholds { first: span(8), least: span(16), most: span(4), sample: span(8), poll: span(32) };
    // Half of the programs find code in the cache, which was made for memory as it is at the start.
    let input = Input { rom: job.rom.into(), profiles: job.profiles.into() };
    let compiler = SlowCompiler { job, cpu, input, memo: Memo::default(), has_request: rng.bool(), rng, swaps: &swaps };

    let mut machine = Machine::new(job.isa, job.rom, None);
    machine.tier_up_with(TierUpPolicy::new(Box::new(compiler), thresholds));
    expected.compare(&mut machine, true).map_err(|fault| format!("swapping images is at fault: {fault}"))?;
    Ok(swaps.load(Relaxed))
}

impl JitCompiler for SlowCompiler<'_> {
    fn request_code(&mut self, sample: ProfileSample) {
        self.input.add(sample);
        self.has_request = self.swaps.load(Relaxed) < MOST_IMAGES;
    }

    fn take(&mut self) -> Option<Native<'static>> {
        if !self.has_request || self.rng.u8(..4) != 0 {
            return None;
        }
        self.has_request = false;
        self.swaps.fetch_add(1, Relaxed);
        // The cache keeps code that is compiled without the program's data.
        let input = if self.rng.u8(..4) == 0 { self.input.without_data(self.job) } else { self.input.clone() };
        let module = Module::build(Job { only_what_ran: self.rng.u8(..4) != 0, ..input.job(self.job) });
        let image = host(self.cpu).next_image(&module, &mut self.memo).unwrap().bytes;
        // The report of a hang relies on this.
        if self.rng.u8(..4) == 0 {
            assert!(image == host(self.cpu).image(&module, &[]).unwrap().bytes, "the memo has changed the code");
        }
        let image = mapped(&image);
        // SAFETY: the image was generated for this ISA, and the code owns it.
        let native = unsafe { Native::new(Image::at(image.as_ptr()).unwrap().code.unwrap()) };
        Some(native.unwrap().owning(Box::new(image)))
    }
}
