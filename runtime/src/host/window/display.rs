//! The window itself: the screen, and any notice over it.

use super::appearance::Appearance;
use super::banner::{self, Banner};
use super::layout::{Layout, Scaling};
use super::notices::Notice;
use super::video;
use super::video::FORMAT;
use crate::devices::screen::Region;
use crate::host::Result;
use crate::host::io::picture::{Picture, Pixel};
use sdl2::Sdl;
use sdl2::pixels::{Color, PixelFormatEnum};
use sdl2::rect::Rect;
use sdl2::render::{Texture, TextureCreator, WindowCanvas};
use sdl2::surface::Surface;
use sdl2::video::{FullscreenType, Window, WindowContext, WindowPos};
use std::cell::OnceCell;

/// F1 goes up to this zoom, or further if the one that suits the desktop is larger.
const ZOOM_STEPS: u32 = 3;
const NO_LEAST_SIZE: [u32; 2] = [1, 1];
const WARNING_COLOUR: Color = Color::RGB(0xa0, 0x10, 0x10);
const INFO_COLOUR: Color = Color::RGB(0x30, 0x30, 0x38);

/// What the function keys do to the window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Adjustment {
    Zoom,
    Fullscreen,
    Border,
}

pub struct Display<'a> {
    canvas: WindowCanvas,
    textures: &'a TextureCreator<WindowContext>,
    texture: Option<Texture<'a>>,
    /// The screen's size, but at least one pixel each way.
    size: [u32; 2],
    /// Until the user or the build chooses one, it follows the screen and the monitor.
    zoom: Option<u32>,
    scaling: Scaling,
    notice: Option<Notice>,
    /// The window's minimum size. It is raised while a long notice is shown in a window that would be too small for it.
    least_size: [u32; 2],
    has_border: bool,
    is_stale: bool,
}

impl<'a> Display<'a> {
    pub fn open(
        sdl: &Sdl,
        textures: &'a OnceCell<TextureCreator<WindowContext>>,
        picture: &Picture,
        appearance: &Appearance,
    ) -> Result<Self> {
        let (size, &Appearance { zoom, fullscreen, .. }) = (visible_size(picture), appearance);
        let points = Scaling::NONE.window_size(size, zoom.unwrap_or(1), NO_LEAST_SIZE);
        let mut canvas = video::hidden_window(sdl, &appearance.title, points, fullscreen).map_err(|cause| {
            format!("cannot open a window: {cause}; to run without one, set UXNC_FRAMES to a number of frames")
        })?;
        set_icon(canvas.window_mut(), appearance.icon(picture.colours()))?;
        sdl.mouse().show_cursor(false);
        let mut display = Self {
            textures: textures.get_or_init(|| canvas.texture_creator()),
            canvas,
            texture: None,
            size,
            zoom,
            scaling: Scaling::NONE,
            notice: None,
            least_size: NO_LEAST_SIZE,
            has_border: true,
            is_stale: true,
        };
        display.follow_monitor();
        if display.scaling != Scaling::NONE || display.zoom() != zoom.unwrap_or(1) {
            display.fit_window();
            display.canvas.window_mut().set_position(WindowPos::Centered, WindowPos::Centered);
        }
        display.canvas.window_mut().show();
        Ok(display)
    }

    /// Takes the title and the icon of another program.
    pub fn relabel(&mut self, picture: &Picture, appearance: &Appearance) -> Result<()> {
        let window = self.canvas.window_mut();
        window.set_title(&appearance.title).map_err(text)?;
        set_icon(window, appearance.icon(picture.colours()))
    }

    pub fn window(&self) -> &Window {
        self.canvas.window()
    }

    pub fn is_fullscreen(&self) -> bool {
        self.window().fullscreen_state() != FullscreenType::Off
    }

    /// Sends the changed parts of the picture to the graphics driver.
    pub fn upload(&mut self, picture: &mut Picture) -> Result<()> {
        if self.size != visible_size(picture) {
            self.size = visible_size(picture);
            self.lose_texture();
            self.fit_window();
        }
        let texture = match &mut self.texture {
            Some(texture) => texture,
            missing => {
                picture.invalidate();
                self.is_stale = true;
                missing.insert(self.textures.create_texture_static(FORMAT, self.size[0], self.size[1]).map_err(text)?)
            }
        };
        let width = picture.size[0];
        for Region { columns, rows } in picture.regions.drain(..).filter(|_| !picture.pixels.is_empty()) {
            let rect = Rect::new(columns.start as i32, rows.start as i32, columns.len() as u32, rows.len() as u32);
            let pixels = picture.pixels[rows.start * width + columns.start..].as_flattened();
            texture.update(rect, pixels, width * size_of::<Pixel>()).map_err(text)?;
            self.is_stale = true;
        }
        Ok(())
    }

    pub fn set_notice(&mut self, notice: Option<Notice>) {
        self.is_stale |= notice != self.notice;
        self.notice = notice;
        let needs_room = self.notice.as_ref().is_some_and(|notice| notice.is_warning || notice.text.contains('\n'));
        let [width, height] = self.pixels();
        let least_size = match needs_room {
            true if width < banner::ROOM[0] || height < banner::ROOM[1] => banner::ROOM,
            true => self.least_size,
            false => NO_LEAST_SIZE,
        };
        if least_size != self.least_size {
            self.least_size = least_size;
            self.fit_window();
        }
    }

    pub fn present(&mut self) -> Result<()> {
        let Some(texture) = self.texture.as_ref().filter(|_| self.is_stale) else { return Ok(()) };
        let layout = self.layout();
        let ([x, y], [width, height]) = (layout.corner(), layout.size());
        self.canvas.set_draw_color(Color::BLACK);
        self.canvas.clear();
        self.canvas.copy(texture, None, Rect::new(x as i32, y as i32, width, height))?;
        if let Some(notice) = &self.notice {
            let banner = Banner::new(&notice.text, self.pixels());
            self.canvas.set_draw_color(if notice.is_warning { WARNING_COLOUR } else { INFO_COLOUR });
            self.canvas.fill_rect(banner.background)?;
            self.canvas.set_draw_color(Color::WHITE);
            self.canvas.fill_rects(&banner.dots)?;
        }
        self.canvas.present();
        self.is_stale = false;
        Ok(())
    }

    /// The window's contents have been lost, or its size has changed.
    pub fn expose(&mut self) {
        self.is_stale = true;
    }

    pub fn lose_texture(&mut self) {
        self.texture = None;
    }

    /// Sizes the window anew if its monitor scales otherwise than the last one did.
    pub fn follow_monitor(&mut self) {
        let window = self.window();
        // Only on Windows is the DPI the user's choice of scale. Elsewhere it is the monitor's physical density.
        let dpi = cfg!(windows).then(|| window.subsystem().display_dpi(window.display_index().ok()?).ok()).flatten();
        let scaling = Scaling::measure(window.size().into(), window.drawable_size().into(), dpi.map(|dpi| dpi.1));
        if scaling != self.scaling {
            self.scaling = scaling;
            self.fit_window();
        }
    }

    pub fn adjust(&mut self, adjustment: Adjustment) {
        let is_fullscreen = self.is_fullscreen();
        let next_zoom = if self.zoom() < ZOOM_STEPS.max(self.suitable_zoom()) { self.zoom() + 1 } else { 1 };
        let window = self.canvas.window_mut();
        match adjustment {
            Adjustment::Zoom => self.zoom = Some(next_zoom),
            // If the desktop refuses, the window simply stays as it is.
            Adjustment::Fullscreen if is_fullscreen => drop(window.set_fullscreen(FullscreenType::Off)),
            Adjustment::Fullscreen => drop(window.set_fullscreen(FullscreenType::Desktop)),
            Adjustment::Border if is_fullscreen => return,
            Adjustment::Border => {
                self.has_border = !self.has_border;
                return window.set_bordered(self.has_border);
            }
        }
        self.fit_window();
    }

    /// The pixel of the screen that is nearest to a point of the window.
    pub fn pixel_at(&self, at: [i32; 2]) -> [u16; 2] {
        self.layout().pixel_at(at, self.window().size().into())
    }

    fn layout(&self) -> Layout {
        Layout::new(self.size, self.pixels())
    }

    /// The window's size in pixels.
    fn pixels(&self) -> [u32; 2] {
        self.canvas.output_size().map_or(self.size, Into::into)
    }

    fn zoom(&self) -> u32 {
        self.zoom.unwrap_or_else(|| self.suitable_zoom())
    }

    fn suitable_zoom(&self) -> u32 {
        let window = self.window();
        let desktop = window.display_index().and_then(|monitor| window.subsystem().display_bounds(monitor));
        desktop.map_or(1, |desktop| self.scaling.suitable_zoom(self.size, desktop.size().into()))
    }

    fn fit_window(&mut self) {
        let [width, height] = self.scaling.window_size(self.size, self.zoom(), self.least_size);
        // This fails only for sizes far beyond those that `window_size` gives.
        let _ = self.canvas.window_mut().set_size(width, height);
        self.is_stale = true;
    }
}

fn visible_size(picture: &Picture) -> [u32; 2] {
    picture.size.map(|length| length.max(1) as u32)
}

fn set_icon(window: &mut Window, mut pixels: Vec<u8>) -> Result<()> {
    if let side @ 1.. = (pixels.len() as u32 / 4).isqrt() {
        window.set_icon(Surface::from_data(&mut pixels, side, side, side * 4, PixelFormatEnum::RGBA32)?);
    }
    Ok(())
}

fn text(error: impl ToString) -> String {
    error.to_string()
}
