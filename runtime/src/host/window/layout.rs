//! How large the window is, and where the screen lies in it.
//!
//! Each of the screen's pixels takes a whole number of the monitor's. So on a desktop that scales by 125% or 150% the
//! window is sized for the nearest whole scale, since the size that the desktop would give it leaves a border.

/// Wayland gives scales in 120ths, and every scale that Windows offers is a whole number of them too.
const UNIT: u32 = 120;
const USUAL_DPI: f32 = 96.0;
/// Graphics drivers refuse much larger windows.
const LARGEST_WINDOW: u32 = 8192;
/// A window that nobody has chosen a zoom for is zoomed no further.
const LARGEST_SUITABLE_ZOOM: u32 = 8;

/// A monitor's scaling, in [`UNIT`]s.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scaling {
    /// How much larger the user wants everything.
    wanted: u32,
    /// Pixels to a point, the unit in which SDL sizes windows and places the pointer.
    density: u32,
}

impl Scaling {
    pub const NONE: Self = Self { wanted: UNIT, density: UNIT };

    /// From a window's size in points and in pixels. On Windows the two are the same, and `dpi` gives the scale.
    pub fn measure(points: [u32; 2], pixels: [u32; 2], dpi: Option<f32>) -> Self {
        let longer = usize::from(points[1] > points[0]);
        let density = nearest(pixels[longer] * UNIT, points[longer].max(1)).max(UNIT);
        let by_dpi = dpi.map_or(0, |dpi| (dpi / USUAL_DPI * UNIT as f32) as u32);
        Self { wanted: density.max(by_dpi), density }
    }

    /// The largest zoom at which the window takes at most three quarters of the desktop's width and height, in points.
    pub fn suitable_zoom(self, screen: [u32; 2], desktop: [u32; 2]) -> u32 {
        let fits = |&zoom: &u32| {
            let [width, height] = self.window_size(screen, zoom, [1, 1]);
            width * 4 <= desktop[0] * 3 && height * 4 <= desktop[1] * 3
        };
        (2..LARGEST_SUITABLE_ZOOM + 1).rfind(fits).unwrap_or(1)
    }

    /// The points of a window that holds the screen at that zoom, and has at least `least` pixels.
    pub fn window_size(self, screen: [u32; 2], zoom: u32, least: [u32; 2]) -> [u32; 2] {
        let scale = nearest(zoom * self.wanted, UNIT);
        [0, 1].map(|axis| {
            let pixels = (screen[axis] * scale).clamp(least[axis], LARGEST_WINDOW);
            (pixels * UNIT).div_ceil(self.density)
        })
    }
}

/// The screen in the middle of a window, at the largest whole scale that fits.
pub struct Layout {
    screen: [u32; 2],
    /// The window's size in pixels.
    window: [u32; 2],
    scale: u32,
}

impl Layout {
    pub fn new(screen: [u32; 2], window: [u32; 2]) -> Self {
        Self { screen, window, scale: (window[0] / screen[0]).min(window[1] / screen[1]).max(1) }
    }

    pub fn corner(&self) -> [u32; 2] {
        [0, 1].map(|axis| self.window[axis].saturating_sub(self.size()[axis]) / 2)
    }

    pub fn size(&self) -> [u32; 2] {
        self.screen.map(|length| length * self.scale)
    }

    /// The screen's pixel that is nearest to the point `at` of a window of that many `points`.
    pub fn pixel_at(&self, at: [i32; 2], points: [u32; 2]) -> [u16; 2] {
        [0, 1].map(|axis| {
            let pixel = i64::from(at[axis]) * i64::from(self.window[axis]) / i64::from(points[axis].max(1));
            let inside = (pixel - i64::from(self.corner()[axis])) / i64::from(self.scale);
            inside.clamp(0, i64::from(self.screen[axis]) - 1) as u16
        })
    }
}

fn nearest(dividend: u32, divisor: u32) -> u32 {
    (dividend + divisor / 2) / divisor
}

#[cfg(test)]
mod tests {
    use super::*;

    const SCREEN: [u32; 2] = [512, 320];

    #[test]
    fn on_windows_each_zoom_is_the_nearest_whole_scale() {
        for (dpi, scales) in [(96.0, [1, 2, 3]), (120.0, [1, 3, 4]), (144.0, [2, 3, 5]), (192.0, [2, 4, 6])] {
            let scaling = Scaling::measure(SCREEN, SCREEN, Some(dpi));
            let sizes = [1, 2, 3].map(|zoom| scaling.window_size(SCREEN, zoom, [1, 1]));
            assert_eq!(sizes, scales.map(|scale| SCREEN.map(|length| length * scale)), "{dpi} dpi");
        }
    }

    #[test]
    fn where_points_are_not_pixels_the_border_is_a_pixel_at_most() {
        for percent in [100, 125, 150, 175, 200] {
            let in_pixels = |points: [u32; 2]| points.map(|length| nearest(length * percent, 100));
            let scaling = Scaling::measure(SCREEN, in_pixels(SCREEN), None);
            for (screen, zoom) in [(SCREEN, 1), (SCREEN, 2), ([333, 77], 3)] {
                let layout = Layout::new(screen, in_pixels(scaling.window_size(screen, zoom, [1, 1])));
                assert_eq!(layout.scale, nearest(zoom * percent, 100), "{percent}%");
                assert!(layout.corner().iter().all(|&border| border <= 1), "{percent}%");
            }
        }
    }

    #[test]
    fn a_small_screen_is_zoomed_to_suit_the_desktop() {
        let screens = [[8, 8], [160, 144], [256, 200], SCREEN, [800, 600], [4000, 10]];
        assert_eq!(screens.map(|screen| Scaling::NONE.suitable_zoom(screen, [1920, 1080])), [8, 5, 4, 2, 1, 1]);
        assert_eq!(Scaling::measure(SCREEN, SCREEN, Some(192.0)).suitable_zoom(SCREEN, [3840, 2160]), 2);
    }

    #[test]
    fn the_pointer_is_found_through_density_and_border() {
        let layout = Layout::new([100, 50], [440, 200]);
        let pixels = [[10, 0], [12, 3], [-5, 500]].map(|at| layout.pixel_at(at, [220, 100]));
        assert_eq!(pixels, [[0, 0], [1, 1], [0, 49]]);
    }
}
