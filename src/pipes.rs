//! Handing pipes down to a program that uxnc starts.

pub use system::hand_down;

#[cfg(unix)]
mod system {
    use std::os::fd::{AsRawFd, RawFd};
    use std::os::unix::process::CommandExt;
    use std::process::Command;

    /// Lets the program inherit two pipes, and returns their numbers.
    pub fn hand_down(command: &mut Command, first: &impl AsRawFd, second: &impl AsRawFd) -> [RawFd; 2] {
        let pipes = [first.as_raw_fd(), second.as_raw_fd()];
        // SAFETY: between fork and exec the closure makes only system calls that take no pointers.
        unsafe {
            command.pre_exec(move || {
                for pipe in pipes {
                    libc::fcntl(pipe, libc::F_SETFD, 0);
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
