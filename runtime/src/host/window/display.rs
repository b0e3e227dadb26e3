//! The window itself. The screen is shown in its middle, at the largest whole zoom that fits.

use super::picture::{FORMAT, Picture, Pixel};
use crate::devices::input::Input;
use crate::devices::screen::Region;
use crate::host::Result;
use crate::host::replay::Event;
use crate::host::settings::WindowSettings;
use crate::metadata::{ICON_SIZE, Icon, Metadata};
use sdl2::Sdl;
use sdl2::rect::Rect;
use sdl2::render::{Texture, TextureCreator, WindowCanvas};
use sdl2::surface::Surface;
use sdl2::video::{FullscreenType, Window, WindowContext};
use std::cell::OnceCell;

const ZOOM_STEPS: u32 = 3;
/// Graphics drivers refuse much larger windows.
const LARGEST_WINDOW: u32 = 8192;

/// What the function keys do to the window.
#[derive(Clone, Copy)]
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
    zoom: u32,
    has_border: bool,
    is_stale: bool,
}

impl<'a> Display<'a> {
    pub fn open(
        sdl: &Sdl,
        textures: &'a OnceCell<TextureCreator<WindowContext>>,
        picture: &Picture,
        metadata: &Metadata,
        WindowSettings { zoom, fullscreen }: WindowSettings,
    ) -> Result<Self> {
        let size = visible_size(picture);
        let open = || {
            let video = sdl.video()?;
            // Some builds of SDL fall back on a driver that shows nothing.
            let driver = video.current_video_driver();
            if matches!(driver, "offscreen" | "dummy") && std::env::var_os("SDL_VIDEODRIVER").is_none() {
                return Err("no display was found".to_owned());
            }
            let [width, height] = zoomed(size, zoom);
            let title = metadata.title.as_deref().unwrap_or_default().replace(char::is_control, " ");
            let mut builder = video.window(&title, width, height);
            builder.position_centered().resizable().allow_highdpi();
            if fullscreen {
                builder.fullscreen_desktop();
            }
            let mut window = builder.build().map_err(text)?;
            if let Some(icon) = &metadata.icon {
                set_icon(&mut window, icon, picture.colours())?;
            }
            window.into_canvas().build().map_err(text)
        };
        let canvas = open().map_err(|cause| {
            format!("cannot open a window: {cause}; to run without one, set UXNC_FRAMES to a number of frames")
        })?;
        sdl.mouse().show_cursor(false);
        let textures = textures.get_or_init(|| canvas.texture_creator());
        Ok(Self { canvas, textures, texture: None, size, zoom, has_border: true, is_stale: true })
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

    pub fn present(&mut self) -> Result<()> {
        if let Some(texture) = self.texture.as_ref().filter(|_| self.is_stale) {
            let (area, _) = self.layout();
            self.canvas.clear();
            self.canvas.copy(texture, None, area)?;
            self.canvas.present();
            self.is_stale = false;
        }
        Ok(())
    }

    /// The window's contents have been lost, or its size has changed.
    pub fn expose(&mut self) {
        self.is_stale = true;
    }

    pub fn lose_texture(&mut self) {
        self.texture = None;
    }

    pub fn adjust(&mut self, adjustment: Adjustment) {
        let window = self.canvas.window_mut();
        let is_fullscreen = window.fullscreen_state() != FullscreenType::Off;
        match adjustment {
            Adjustment::Zoom => self.zoom = if self.zoom < ZOOM_STEPS { self.zoom + 1 } else { 1 },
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

    /// The move to the pixel of the screen that is nearest to a point of the window.
    pub fn pointer_event(&self, at: [i32; 2]) -> Event {
        let (area, scale) = self.layout();
        let (points, pixels): ([u32; 2], _) = (self.canvas.window().size().into(), self.output_size());
        let [x, y] = [0, 1].map(|axis| {
            // On a dense monitor the window has more pixels than points.
            let pixel = i64::from(at[axis]) * i64::from(pixels[axis]) / i64::from(points[axis].max(1));
            let inside = (pixel - i64::from([area.x, area.y][axis])) / i64::from(scale);
            inside.clamp(0, i64::from(self.size[axis]) - 1) as u16
        });
        Event::Input(Input::Move(x, y))
    }

    /// Where the screen is in the window, and how many pixels wide each of its own is.
    fn layout(&self) -> (Rect, u32) {
        let ([width, height], output) = (self.size, self.output_size());
        let scale = (output[0] / width).min(output[1] / height).max(1);
        let [x, y] = [0, 1].map(|axis| output[axis].saturating_sub(self.size[axis] * scale) as i32 / 2);
        (Rect::new(x, y, width * scale, height * scale), scale)
    }

    fn output_size(&self) -> [u32; 2] {
        self.canvas.output_size().map_or(self.size, Into::into)
    }

    fn fit_window(&mut self) {
        let [width, height] = zoomed(self.size, self.zoom);
        // This fails only for sizes far beyond those that `zoomed` gives.
        let _ = self.canvas.window_mut().set_size(width, height);
        self.is_stale = true;
    }
}

fn visible_size(picture: &Picture) -> [u32; 2] {
    picture.size.map(|length| length.max(1) as u32)
}

fn zoomed(size: [u32; 2], zoom: u32) -> [u32; 2] {
    size.map(|length| (length * zoom).min(LARGEST_WINDOW))
}

fn set_icon(window: &mut Window, icon: &Icon, colours: [Pixel; 4]) -> Result<()> {
    let mut pixels: Vec<u8> = icon.as_flattened().iter().flat_map(|&colour| colours[usize::from(colour)]).collect();
    let side = ICON_SIZE as u32;
    window.set_icon(Surface::from_data(&mut pixels, side, side, side * size_of::<Pixel>() as u32, FORMAT)?);
    Ok(())
}

fn text(error: impl ToString) -> String {
    error.to_string()
}
