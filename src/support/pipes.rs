//! Handing pipes down to a program that uxnc starts.

pub use system::hand_down;

#[cfg(unix)]
mod system {
    use rustix::io::{FdFlags, fcntl_setfd};
    use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
    use std::os::unix::process::CommandExt;
    use std::process::Command;

    /// Lets the program inherit two pipes, and returns their numbers.
    pub fn hand_down(command: &mut Command, first: &impl AsRawFd, second: &impl AsRawFd) -> [RawFd; 2] {
        let pipes = [first.as_raw_fd(), second.as_raw_fd()];
        // SAFETY: between fork and exec the closure makes only system calls. The caller keeps the pipes open until then.
        unsafe {
            command.pre_exec(move || {
                for pipe in pipes {
                    fcntl_setfd(BorrowedFd::borrow_raw(pipe), FdFlags::empty())?;
                }
                Ok(())
            })
        };
        pipes
    }
}

#[cfg(windows)]
mod system {
    use std::os::windows::io::{AsRawHandle, RawHandle};
    use std::process::Command;

    /// Lets the program inherit two pipes, and returns their numbers.
    pub fn hand_down(_command: &mut Command, first: &impl AsRawHandle, second: &impl AsRawHandle) -> [usize; 2] {
        const HANDLE_FLAG_INHERIT: u32 = 1;
        unsafe extern "system" {
            fn SetHandleInformation(handle: RawHandle, mask: u32, flags: u32) -> i32;
        }
        [first.as_raw_handle(), second.as_raw_handle()].map(|pipe| {
            // SAFETY: the handle is open, and only its flag changes.
            unsafe { SetHandleInformation(pipe, HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT) };
            pipe as usize
        })
    }
}
