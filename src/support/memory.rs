//! Running under a limit on memory.

use super::parallel;
use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};

/// The system's allocator, except that running out of memory is a failed command with a message, and no abort.
pub struct Allocator;

// SAFETY: each method passes its arguments on to `System`, and returns what that gave or else does not return.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the same.
        unless_exhausted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the same.
        unless_exhausted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promises are the same.
        unless_exhausted(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are the same.
        unsafe { System.dealloc(block, layout) }
    }
}

fn unless_exhausted(block: *mut u8) -> *mut u8 {
    if block.is_null() { exit_for_lack_of_memory() } else { block }
}

/// Nothing here may allocate.
#[cold]
fn exit_for_lack_of_memory() -> ! {
    let _ = match parallel::memory_limit() {
        Some(limit) => writeln!(
            io::stderr(),
            "error: uxnc ran out of memory under a limit of {} MiB\nhelp: raise it with `ulimit -v` or `ulimit -d`",
            limit >> 20
        ),
        None => writeln!(io::stderr(), "error: uxnc ran out of memory"),
    };
    std::process::exit(1)
}

/// Keeps glibc from reserving a heap for each thread, where a limit leaves no room for that. No thread may have started.
pub fn fit_limit() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if let Some(count) = parallel::affordable_threads() {
        // SAFETY: the call takes no pointers, and no other thread is allocating.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, count.try_into().unwrap_or(i32::MAX)) };
    }
}
