//! The system's clock.

#[cfg(target_family = "wasm")]
use super::bridge::local_time;
use crate::definitions::moment::Moment;
use crate::devices::datetime::Clock;

pub struct LocalClock;

impl Clock for LocalClock {
    fn now(&self, _frame: u64) -> (Moment, bool) {
        local_time().unwrap_or((Moment::EARLIEST, false))
    }
}

#[cfg(not(target_family = "wasm"))]
fn local_time() -> Option<(Moment, bool)> {
    // SAFETY: `tm` holds only integers and pointers, for which zero is valid. The calls write only to the locals that
    // they are given, and the runtime never changes the environment that they read.
    let local = unsafe {
        let mut local: libc::tm = std::mem::zeroed();
        let now = libc::time(std::ptr::null_mut());
        #[cfg(unix)]
        libc::localtime_r(&now, &mut local);
        #[cfg(windows)]
        libc::localtime_s(&mut local, &now);
        local
    };
    let fields = [local.tm_mon + 1, local.tm_mday, local.tm_hour, local.tm_min, local.tm_sec.min(59)];
    Some((Moment::new(local.tm_year + 1900, fields.map(|field| field as u8))?, local.tm_isdst > 0))
}
