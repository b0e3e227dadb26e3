//! A process that is started with a standard stream closed gives that stream's number to the next file that it opens,
//! and then prints into that file. Rust's own `main` sees to this, but a built program starts in C's.

/// Opens the null device for each closed standard stream. Call it before any file is opened.
#[cfg(unix)]
pub fn plug() {
    for stream in [libc::STDIN_FILENO, libc::STDOUT_FILENO, libc::STDERR_FILENO] {
        // SAFETY: the paths are C strings. `open` takes the lowest free number, which by now is this stream's.
        unsafe {
            let is_closed = libc::fcntl(stream, libc::F_GETFD) == -1;
            if is_closed && libc::open(c"/dev/null".as_ptr(), libc::O_RDWR) == -1 {
                // Where there are no devices, anything that cannot be written to will keep the number.
                libc::open(c"/".as_ptr(), libc::O_RDONLY);
            }
        }
    }
}

/// On Windows a missing stream has no handle for a file to take.
#[cfg(not(unix))]
pub fn plug() {}
