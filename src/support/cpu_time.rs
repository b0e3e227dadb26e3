//! Timing programs.

use std::time::Duration;

/// Does `work`, and returns the processor time of the programs that it ran and waited for. That varies less than
/// the time on the wall with what else the machine is doing.
#[cfg(unix)]
pub fn of_children<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let so_far = || {
        let mut usage = std::mem::MaybeUninit::<libc::rusage>::zeroed();
        // SAFETY: the pointer is to a structure of the type that `getrusage` fills in, and zeros are valid for it.
        let usage = unsafe {
            libc::getrusage(libc::RUSAGE_CHILDREN, usage.as_mut_ptr());
            usage.assume_init()
        };
        let duration = |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
        duration(usage.ru_utime) + duration(usage.ru_stime)
    };
    let before = so_far();
    (work(), so_far() - before)
}

/// Does `work`, and returns the time that it took.
#[cfg(not(unix))]
pub fn of_children<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let start = std::time::Instant::now();
    (work(), start.elapsed())
}
