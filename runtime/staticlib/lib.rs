//! The root of the crate that turns the runtime into a static library or a WebAssembly module. uxnc's `build.rs` writes
//! its manifest.

#![allow(unexpected_cfgs, reason = "the runtime build passes `--cfg node_command` straight to rustc")]

extern crate uxnc_runtime;

/// Defines C functions that are referred to but never called, so that the linker leaves out the real ones.
#[allow(unused_macros, reason = "some targets and flavours need no stubs")]
macro_rules! stubs {
    ($($name:ident)*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name() {
            panic!("a function that is left out of the runtime was called");
        }
    )*};
}

/// Replaces the unwinder, which the runtime does not need because a panic aborts. GCC's unwinder would tie a game to the
/// glibc of the machine that linked it. The whole interface is defined here, so the linker takes no part of GCC's.
#[cfg(target_os = "linux")]
mod unwinder {
    /// Finds no frames. Link-time optimisation therefore drops the standard library's DWARF reader, which takes about
    /// 200 KB. A panic still names its source line.
    #[unsafe(no_mangle)]
    extern "C" fn _Unwind_Backtrace(_visit: *const (), _argument: *mut ()) -> i32 {
        const END_OF_STACK: i32 = 5;
        END_OF_STACK
    }

    stubs! {
        _Unwind_DeleteException _Unwind_FindEnclosingFunction _Unwind_ForcedUnwind _Unwind_GetCFA _Unwind_GetDataRelBase
        _Unwind_GetGR _Unwind_GetIP _Unwind_GetIPInfo _Unwind_GetLanguageSpecificData _Unwind_GetRegionStart
        _Unwind_GetTextRelBase _Unwind_RaiseException _Unwind_Resume _Unwind_Resume_or_Rethrow _Unwind_SetGR _Unwind_SetIP
    }
}

/// The standard library refers to this, though the runtime names no thread. musl's version would link in `printf`.
#[cfg(target_env = "musl")]
#[unsafe(no_mangle)]
extern "C" fn pthread_setname_np(_thread: *const (), _name: *const ()) -> i32 {
    0
}

// SDL's software renderer has 100 KB of functions that blend, rotate, and draw lines and triangles. The window only
// copies textures and fills opaque rectangles.
#[cfg(feature = "sdl")]
stubs! {
    SDL_BlendFillRects SDL_BlendLines SDL_BlendPoints SDL_DrawLines SDL_DrawPoints
    SDL_SW_BlitTriangle SDL_SW_FillTriangle trianglepoint_2_fixedpoint SDLgfx_rotateSurface SDLgfx_rotozoomSurfaceSizeTrig
}

// Only Windows shows a message box, and it does not use SDL's.
#[cfg(all(feature = "sdl", target_os = "linux"))]
stubs! { X11_ShowMessageBox Wayland_ShowMessageBox }

/// The web player's entry point under Node. A page's player omits it, and with it all the code that only a command needs.
///
/// # Safety
/// As for the function that it calls.
#[cfg(node_command)]
#[unsafe(no_mangle)]
unsafe extern "C" fn command(enter: Option<uxnc_runtime::image::EnterFn>) -> i32 {
    unsafe { uxnc_runtime::host::web::command::run(enter) }
}
