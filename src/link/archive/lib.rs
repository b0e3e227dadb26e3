//! The crate that turns the runtime into a static archive. `build.rs` writes its manifest.

#![allow(unexpected_cfgs, reason = "the recipe passes its own straight to rustc")]

extern crate uxnc_runtime;

/// Stands in for the unwinder's function, and finds no frames. Seeing that, link-time optimisation drops the standard
/// library's reader of debug information, a tenth of a console program. A panic still names its source line.
#[cfg(target_os = "linux")]
#[unsafe(no_mangle)]
extern "C" fn _Unwind_Backtrace(_visit: *const (), _argument: *mut ()) -> i32 {
    const END_OF_STACK: i32 = 5;
    END_OF_STACK
}

/// Stands in for functions of SDL's software renderer, so that the linker leaves out the real ones: 100 KB that blend,
/// rotate, and draw lines and triangles. The window only copies textures and fills opaque rectangles.
#[cfg(not(target_family = "wasm"))]
macro_rules! never_drawn {
    ($($name:ident)*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name() {
            panic!("this way to draw is left out of the runtime");
        }
    )*};
}

#[cfg(not(target_family = "wasm"))]
never_drawn! {
    SDL_BlendFillRects SDL_BlendLines SDL_BlendPoints SDL_DrawLines SDL_DrawPoints
    SDL_SW_BlitTriangle SDL_SW_FillTriangle trianglepoint_2_fixedpoint SDLgfx_rotateSurface SDLgfx_rotozoomSurfaceSizeTrig
}

/// The web player's way in for Node. A page's player lacks it, and so all that only a command needs.
///
/// # Safety
/// As for the function that it calls.
#[cfg(node_command)]
#[unsafe(no_mangle)]
unsafe extern "C" fn command(enter: Option<uxnc_runtime::image::EnterFn>) -> i32 {
    unsafe { uxnc_runtime::host::web::command::run(enter) }
}
