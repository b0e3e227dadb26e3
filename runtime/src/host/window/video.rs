//! Starting SDL, and getting from it a window that can be drawn in.

use crate::host::Result;
use sdl2::pixels::PixelFormatEnum;
use sdl2::render::WindowCanvas;
use sdl2::video::GLProfile;
use sdl2::{Sdl, VideoSubsystem, hint};

/// SDL's name for the format of a picture's pixels.
pub const FORMAT: PixelFormatEnum = PixelFormatEnum::RGB888;

/// Where SDL's defaults do not suit. A variable of the same name overrides each.
const HINTS: [(&str, &str); 5] = [
    ("SDL_NO_SIGNAL_HANDLERS", "1"),
    // With this on, some desktops drop their effects for all windows while ours is open.
    ("SDL_VIDEO_X11_NET_WM_BYPASS_COMPOSITOR", "0"),
    ("SDL_VIDEO_ALLOW_SCREENSAVER", "1"),
    // Windows is to leave scaling to `layout`, and not stretch the window.
    ("SDL_WINDOWS_DPI_AWARENESS", "permonitorv2"),
    // SDL would wake a thousand times a second while a gamepad is plugged in, so `pads` polls them instead.
    ("SDL_AUTO_UPDATE_JOYSTICKS", "0"),
];

/// Starts SDL for a program with that title, which must hold no zero byte.
pub fn start_sdl(title: &str) -> Result<Sdl> {
    for (name, value) in HINTS {
        hint::set(name, value);
    }
    // What a mixer calls the program's sound.
    hint::set("SDL_APP_NAME", title);
    sdl2::init()
}

/// A window that is not yet shown, since SDL may replace it several times while it tries its ways to draw.
pub fn hidden_window(sdl: &Sdl, title: &str, [width, height]: [u32; 2], fullscreen: bool) -> Result<WindowCanvas> {
    let video = connect(sdl)?;
    let mut builder = video.window(title, width, height);
    builder.hidden().position_centered().resizable().allow_highdpi();
    if fullscreen {
        builder.fullscreen_desktop();
    }
    let window = builder.build().map_err(|error| error.to_string())?;
    window.into_canvas().build().map_err(|error| error.to_string())
}

fn connect(sdl: &Sdl) -> Result<VideoSubsystem> {
    let video = sdl.video()?;
    match video.current_video_driver() {
        // Some builds of SDL fall back on a driver that shows nothing.
        "offscreen" | "dummy" if std::env::var_os("SDL_VIDEODRIVER").is_none() => Err("no display was found".into()),
        "wayland" if !load_egl(&video) => {
            drop(video);
            hint::set_with_priority("SDL_VIDEODRIVER", "x11", &hint::Hint::Override);
            sdl.video().map_err(|_| {
                "drawing on Wayland needs EGL, which is missing or has no driver, and there is no X server to use \
                 instead; install Mesa's EGL (on Debian or Ubuntu: apt install libegl1 libgl1) or Xwayland"
                    .into()
            })
        }
        _ => Ok(video),
    }
}

/// On Wayland SDL can draw only through EGL. If that fails to load while a renderer is being made, SDL destroys the
/// window twice and crashes. So it is loaded first, and stays loaded.
fn load_egl(video: &VideoSubsystem) -> bool {
    if video.gl_load_library_default().is_ok() {
        return true;
    }
    // Small systems may have OpenGL ES alone.
    video.gl_attr().set_context_profile(GLProfile::GLES);
    video.gl_attr().set_context_version(2, 0);
    let is_loaded = video.gl_load_library_default().is_ok();
    if is_loaded {
        hint::set("SDL_RENDER_DRIVER", "opengles2");
    }
    is_loaded
}

/// Starts SDL for a test. Only one thread at a time may have it.
#[cfg(test)]
pub fn with_sdl(test: impl FnOnce(&Sdl)) {
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = crate::host::system::lock(&TURN);
    test(&start_sdl("test").unwrap());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_screensaver_is_left_to_run() {
        with_sdl(|sdl| {
            hint::set_with_priority("SDL_VIDEODRIVER", "dummy", &hint::Hint::Override);
            assert!(sdl.video().unwrap().is_screen_saver_enabled());
        });
    }
}
