//! The crate that turns the runtime into a static archive. `build.rs` writes its manifest.

extern crate uxnc_runtime;

/// Stands in for the unwinder's function, and finds no frames. Seeing that, link-time optimisation drops the standard
/// library's reader of debug information, a tenth of a console program. A panic still names its source line.
#[cfg(target_os = "linux")]
#[unsafe(no_mangle)]
extern "C" fn _Unwind_Backtrace(_visit: *const (), _argument: *mut ()) -> i32 {
    const END_OF_STACK: i32 = 5;
    END_OF_STACK
}
