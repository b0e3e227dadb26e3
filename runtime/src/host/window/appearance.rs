//! How the window starts: as the user's variables say, or else as the build does, or else as the ROM does.

use crate::host::io::picture::Pixel;
use crate::host::settings::WindowSettings;
use crate::metadata::{Icon, Metadata};
use crate::package::{Package, Presentation};

pub struct Appearance<'a> {
    pub title: String,
    /// `None` is one that suits the desktop.
    pub zoom: Option<u32>,
    pub fullscreen: bool,
    pub presentation: &'a Presentation<'a>,
    icon_of_rom: Option<Icon>,
}

impl<'a> Appearance<'a> {
    pub fn new(package: &'a Package<'a>, settings: WindowSettings) -> Self {
        let presentation = &package.presentation;
        Self {
            title: package.title().replace(char::is_control, " "),
            zoom: settings.zoom.or(presentation.zoom).map(u32::from),
            fullscreen: settings.fullscreen.unwrap_or(presentation.fullscreen),
            presentation,
            icon_of_rom: Metadata::of(package.rom).icon,
        }
    }

    /// The red, green, blue and alpha of each pixel of a square, or nothing. The ROM's icon takes the screen's colours.
    pub fn icon(&self, colours: [Pixel; 4]) -> Vec<u8> {
        let Some(icon) = self.icon_of_rom.as_ref().filter(|_| self.presentation.icon.is_empty()) else {
            return self.presentation.icon.into();
        };
        let opaque = |&colour: &u8| {
            let [_, red, green, blue] = u32::from_ne_bytes(colours[usize::from(colour)]).to_be_bytes();
            [red, green, blue, 0xff]
        };
        icon.as_flattened().iter().flat_map(opaque).collect()
    }
}
