//! The Screen device: what its commands mean. The pixels are kept by a [`Canvas`].

mod brush;
mod canvas;
mod old;

pub use canvas::{Canvas, Region};

use crate::isa::Dialect;
use crate::machine::State;
use brush::{Brush, Tile};

const WIDTH: u8 = 0x22;
const AUTO: usize = 0x26;
const PIXEL: usize = 0x2e;
const SPRITE: usize = 0x2f;

const AUTO_X: u8 = 0x01;
const AUTO_Y: u8 = 0x02;
const AUTO_ADDRESS: u8 = 0x04;

pub struct Screen {
    pub canvas: Canvas,
    is_used: bool,
}

/// The byte written to Screen/pixel or Screen/sprite.
#[derive(Clone, Copy)]
struct Command(u8);

impl Command {
    const FLIP_X: u8 = 0x10;
    const FLIP_Y: u8 = 0x20;
    const FOREGROUND: u8 = 0x40;
    /// A fill on the pixel port, and two planes on the sprite port.
    const WIDE: u8 = 0x80;

    fn has(self, bits: u8) -> bool {
        self.0 & bits != 0
    }

    fn flips(self) -> [bool; 2] {
        [self.has(Self::FLIP_X), self.has(Self::FLIP_Y)]
    }

    fn layer(self) -> usize {
        self.has(Self::FOREGROUND).into()
    }

    fn colour(self) -> u8 {
        self.0 & 0x03
    }

    fn blend(self) -> usize {
        usize::from(self.0 & 0x0f)
    }

    /// The direction of automatic steps along each axis.
    fn signs(self) -> [i32; 2] {
        self.flips().map(|flipped| if flipped { -1 } else { 1 })
    }
}

/// Whether a byte written to Screen/pixel is a fill.
pub(crate) fn is_fill(byte: u8) -> bool {
    Command(byte).has(Command::WIDE)
}

/// How many tiles a sprite command draws.
pub(crate) fn tile_count(state: &State) -> usize {
    1 + usize::from(state.ports[AUTO] >> 4)
}

impl Screen {
    pub(super) fn new(dialect: Dialect) -> Self {
        let size = if dialect == Dialect::Uxambly { [384, 256] } else { [512, 320] };
        Self { canvas: Canvas::new(size), is_used: false }
    }

    pub(super) fn restart(&mut self, dialect: Dialect) {
        self.canvas = Self::new(dialect).canvas;
    }

    pub(super) fn is_used(&self) -> bool {
        self.is_used
    }

    pub(super) fn read_size(&self, port: u8) -> u8 {
        let offset = usize::from(port - WIDTH);
        (self.canvas.size()[offset / 2] as u16).to_be_bytes()[offset % 2]
    }

    /// The size that writing `value` to the width or height asks for.
    pub(crate) fn size_after(&self, port: u8, value: u16) -> [usize; 2] {
        let mut size = self.canvas.size();
        size[usize::from(port - WIDTH) / 2] = usize::from(value & 0x0fff);
        size
    }

    pub(super) fn write_size(&mut self, port: u8, value: u16) {
        self.is_used = true;
        let size = self.size_after(port, value);
        if size != self.canvas.size() {
            self.canvas = Canvas::new(size);
        }
    }

    #[inline]
    pub(super) fn pixel(&mut self, state: &mut State) {
        self.draw_pixel(state, Command(state.ports[PIXEL]));
    }

    #[inline]
    pub(super) fn sprite(&mut self, state: &mut State) {
        let command = Command(state.ports[SPRITE]);
        self.draw_sprite(state, command, &Brush::BLENDS[command.blend()], command.signs());
    }

    #[inline(always)]
    fn draw_pixel(&mut self, state: &mut State, command: Command) {
        self.is_used = true;
        let [x, y, _] = state.registers;
        if is_fill(command.0) {
            return self.fill([x, y], command);
        }
        let (auto, [sign_x, sign_y]) = (state.ports[AUTO], command.signs());
        if auto & AUTO_X != 0 {
            state.registers[0] = x.wrapping_add(sign_x);
        }
        if auto & AUTO_Y != 0 {
            state.registers[1] = y.wrapping_add(sign_y);
        }
        self.canvas.plot(command.layer(), [x as i16, y as i16], command.colour());
    }

    #[inline(never)]
    fn fill(&mut self, corner: [i32; 2], command: Command) {
        let [columns, rows] = [0, 1].map(|axis| {
            let end = self.canvas.size()[axis];
            let edge = corner[axis].clamp(0, end as i32) as usize;
            if command.flips()[axis] { 0..edge } else { edge..end }
        });
        self.canvas.fill(command.layer(), &Region { columns, rows }, command.colour());
    }

    #[inline(always)]
    fn draw_sprite(&mut self, state: &mut State, command: Command, brush: &Brush, [sign_x, sign_y]: [i32; 2]) {
        self.is_used = true;
        let (auto, two_planes) = (state.ports[AUTO], command.has(Command::WIDE));
        let step = |bit, distance| if auto & bit != 0 { distance } else { 0 };
        let [start_x, start_y, mut address] = state.registers;
        let mut at = [start_x as i16, start_y as i16];
        for _ in 0..tile_count(state) {
            let tile = Tile::read(state.banks(), address as u32 as usize, two_planes);
            self.canvas.stamp(command.layer(), at, tile, command.flips(), brush);
            // The crossing is the machine's: stepping along one axis lays the extra tiles out along the other.
            at[0] = at[0].wrapping_add(step(AUTO_Y, 8 * sign_x) as i16);
            at[1] = at[1].wrapping_add(step(AUTO_X, 8 * sign_y) as i16);
            address = address.wrapping_add(step(AUTO_ADDRESS, if two_planes { 16 } else { 8 }));
        }
        let (x, y) = (start_x.wrapping_add(step(AUTO_X, 8 * sign_x)), start_y.wrapping_add(step(AUTO_Y, 8 * sign_y)));
        state.registers = [x, y, address];
    }
}
