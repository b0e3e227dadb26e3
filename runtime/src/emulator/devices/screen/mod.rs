//! The Screen device: what its commands mean. The pixels are kept by a [`Canvas`].

mod canvas;
mod old;
mod sprite;

pub use canvas::{Canvas, Region};

use crate::abi::surface::{self, AUTO_X, AUTO_Y};
use crate::isa::Dialect;
use crate::machine::State;
use sprite::{Brush, Pen};

const WIDTH: u8 = 0x22;
const HEIGHT: u8 = 0x24;
const AUTO: usize = surface::AUTO_PORT as usize;
const PIXEL: usize = 0x2e;
const SPRITE: usize = 0x2f;

const AUTO_ADDRESS: u8 = 0x04;

pub struct Screen {
    pub canvas: Canvas,
    is_used: bool,
    /// The high bytes of the width and height, from when they are written until the low bytes are.
    pending_size: [u8; 2],
}

/// The byte written to Screen/pixel or Screen/sprite.
#[derive(Clone, Copy)]
struct Command(u8);

impl Command {
    const FLIP_X: u8 = surface::FLIP_X;
    const FLIP_Y: u8 = surface::FLIP_Y;
    const FOREGROUND: u8 = surface::FOREGROUND;
    /// A fill on the pixel port, and two planes on the sprite port.
    const WIDE: u8 = surface::FILL;

    fn has(self, bits: u8) -> bool {
        self.0 & bits != 0
    }

    fn flips(self) -> [bool; 2] {
        [self.has(Self::FLIP_X), self.has(Self::FLIP_Y)]
    }

    fn is_foreground(self) -> bool {
        self.has(Self::FOREGROUND)
    }

    fn colour(self) -> u8 {
        self.0 & surface::COLOUR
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
pub fn is_fill(byte: u8) -> bool {
    Command(byte).has(Command::WIDE)
}

/// How many tiles a sprite command draws.
pub fn tile_count(state: &State) -> usize {
    1 + usize::from(state.ports[AUTO] >> 4)
}

/// How many bytes of memory it reads, if `byte` is the command.
pub(crate) fn sprite_length(state: &State, byte: u8) -> usize {
    let tiles = if state.ports[AUTO] & AUTO_ADDRESS != 0 { tile_count(state) } else { 1 };
    tiles * if Command(byte).has(Command::WIDE) { 16 } else { 8 }
}

impl Screen {
    pub(super) fn new(dialect: Dialect) -> Self {
        let size = if dialect == Dialect::Uxambly { [384, 256] } else { [512, 320] };
        Self { canvas: Canvas::new(size), is_used: false, pending_size: size.map(|length| (length >> 8) as u8) }
    }

    pub(super) fn is_used(&self) -> bool {
        self.is_used
    }

    /// Puts the true size in its ports, whatever was written there. Programs read it often, and so need no call.
    pub(super) fn show_size(&self, state: &mut State) {
        let [width, height] = self.canvas.size();
        state.set_port_short(WIDTH, width as u16);
        state.set_port_short(HEIGHT, height as u16);
    }

    pub(super) fn write_size_high(&mut self, state: &mut State, port: u8) {
        self.pending_size[usize::from(port >= HEIGHT)] = state.ports[usize::from(port)];
        self.show_size(state);
    }

    /// The size that the low byte just written to the width or height asks for.
    pub(crate) fn requested_size(&self, state: &State, port: u8) -> [usize; 2] {
        let (mut size, axis) = (self.canvas.size(), usize::from(port >= HEIGHT));
        size[axis] = u16::from_be_bytes([self.pending_size[axis] & 0x0f, state.ports[usize::from(port)]]).into();
        size
    }

    #[inline(never)]
    pub(super) fn resize(&mut self, state: &mut State, port: u8) {
        self.is_used = true;
        let size = self.requested_size(state, port);
        if size != self.canvas.size() {
            self.canvas = Canvas::new(size);
        }
        self.show_size(state);
    }

    #[inline(always)]
    pub(super) fn pixel(&mut self, state: &mut State) {
        self.draw_pixel(state, Command(state.ports[PIXEL]));
    }

    #[inline(always)]
    pub(super) fn sprite(&mut self, state: &mut State) {
        let command = Command(state.ports[SPRITE]);
        self.draw_sprite(state, command, &Brush::BLENDS[command.blend()], command);
    }

    #[inline(always)]
    fn draw_pixel(&mut self, state: &mut State, command: Command) {
        self.is_used = true;
        if is_fill(command.0) {
            return self.fill(state, command);
        }
        let (auto, [x, y, _]) = (state.ports[AUTO], &mut state.registers);
        self.canvas.plot(command.is_foreground(), *x as i16, *y as i16, command.colour());
        if auto & AUTO_X != 0 {
            *x = x.wrapping_add(command.signs()[0]);
        }
        if auto & AUTO_Y != 0 {
            *y = y.wrapping_add(command.signs()[1]);
        }
    }

    #[cold]
    #[inline(never)]
    fn fill(&mut self, state: &State, command: Command) {
        let [columns, rows] = [0, 1].map(|axis| {
            let end = self.canvas.size()[axis];
            let edge = state.registers[axis].clamp(0, end as i32) as usize;
            if command.flips()[axis] { 0..edge } else { edge..end }
        });
        self.canvas.fill(command.is_foreground(), &Region { columns, rows }, command.colour());
    }

    /// The automatic steps go backwards along each axis that `steps` flips.
    #[inline(always)]
    fn draw_sprite(&mut self, state: &mut State, command: Command, brush: &Brush, steps: Command) {
        self.is_used = true;
        let (auto, two_planes) = (state.ports[AUTO], command.has(Command::WIDE));
        let pen = Pen::new(brush, command.is_foreground(), two_planes, command.flips());
        let [x, y, address] = state.registers;
        if auto == 0 {
            return pen.draw(&mut self.canvas, [x as i16, y as i16], state.banks(), address as u32 as usize);
        }
        let step = |bit, distance| if auto & bit != 0 { distance } else { 0 };
        let ([across, down], count) = (steps.signs().map(|sign| 8 * sign), tile_count(state));
        let stride = step(AUTO_ADDRESS, if two_planes { 16 } else { 8 });
        state.registers = [
            x.wrapping_add(step(AUTO_X, across)),
            y.wrapping_add(step(AUTO_Y, down)),
            address.wrapping_add(stride * count as i32),
        ];
        for tile in 0..count as i32 {
            // Varvara crosses the axes on purpose: when it steps along one, it lays the extra tiles out along the
            // other.
            let at = [x.wrapping_add(tile * step(AUTO_Y, across)), y.wrapping_add(tile * step(AUTO_X, down))];
            let address = address.wrapping_add(tile * stride) as u32 as usize;
            pen.draw(&mut self.canvas, at.map(|coordinate| coordinate as i16), state.banks(), address);
        }
    }
}
