//! Text for the user, laid out as a band across the top of the window.
//!
//! It is drawn over the screen on the way to the monitor, so neither the program nor a screenshot sees it.

use sdl2::rect::Rect;

/// A sheet of the characters from the space on, 16 to a row. The last, a box, stands for all beyond ASCII.
const FONT: &str = include_str!("font.txt");
const GLYPHS_IN_A_ROW: usize = 16;
/// The room for a character, with the gap after it, both on the sheet and in the window.
const CELL: [usize; 2] = [6, 9];
const MARGIN: usize = 4;
const LARGEST_SCALE: u32 = 3;

/// A window of this many pixels has room for any notice.
pub const ROOM: [u32; 2] = [320, 120];

pub struct Banner {
    pub background: Rect,
    pub dots: Vec<Rect>,
}

impl Banner {
    /// Lays `text` out for a window of that many pixels.
    pub fn new(text: &str, [width, height]: [u32; 2]) -> Self {
        let scale = (width / ROOM[0]).min(height / ROOM[1]).clamp(1, LARGEST_SCALE);
        let columns = ((width / scale) as usize).saturating_sub(2 * MARGIN) / CELL[0];
        let lines = wrap(text, columns.max(1));
        let sheet: Vec<&str> = FONT.lines().collect();
        let mut dots = Vec::new();
        for (row, line) in lines.iter().enumerate() {
            for (column, &character) in line.iter().enumerate() {
                let corner = [MARGIN + column * CELL[0], MARGIN + row * CELL[1]];
                let place = |axis: usize, offset: usize| (corner[axis] + offset) as i32 * scale as i32;
                dots.extend(glyph(&sheet, character).map(|[x, y]| Rect::new(place(0, x), place(1, y), scale, scale)));
            }
        }
        let depth = (lines.len() * CELL[1] + 2 * MARGIN) as u32 * scale;
        Self { background: Rect::new(0, 0, width, depth), dots }
    }
}

/// Where a character's dots are in its cell.
fn glyph(sheet: &[&str], character: char) -> impl Iterator<Item = [usize; 2]> {
    let shown = if character.is_ascii_graphic() || character == ' ' { character } else { '\x7f' };
    let index = shown as usize - ' ' as usize;
    let (left, top) = (index % GLYPHS_IN_A_ROW * CELL[0], index / GLYPHS_IN_A_ROW * CELL[1]);
    let cell = (0..CELL[1] - 1).flat_map(|y| (0..CELL[0] - 1).map(move |x| [x, y]));
    cell.filter(move |[x, y]| sheet[top + y].as_bytes()[left + x] == b'#')
}

/// Breaks lines at spaces, and within a word only if it is longer than a line.
fn wrap(text: &str, columns: usize) -> Vec<Vec<char>> {
    let mut lines = Vec::new();
    for paragraph in text.lines() {
        let mut rest: Vec<char> = paragraph.chars().collect();
        while rest.len() > columns {
            let space = rest[..=columns].iter().rposition(|&character| character == ' ');
            lines.push(rest.drain(..space.unwrap_or(columns)).collect());
            if space.is_some() {
                rest.remove(0);
            }
        }
        lines.push(rest);
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_character_has_a_shape_of_its_own() {
        let mut shapes: Vec<Vec<_>> = (' '..='\x7f').map(|c| Banner::new(&c.to_string(), ROOM).dots).collect();
        assert_eq!(Banner::new("ж", ROOM).dots, shapes[shapes.len() - 1]);
        while let Some(shape) = shapes.pop() {
            assert!(!shapes.contains(&shape), "{:?}", char::from(b' ' + shapes.len() as u8));
        }
    }

    #[test]
    fn lines_break_at_spaces_where_they_can() {
        let lines: Vec<String> = wrap("one two three\n/a/long/path", 7).into_iter().map(String::from_iter).collect();
        assert_eq!(lines, ["one two", "three", "/a/long", "/path"]);
    }
}
