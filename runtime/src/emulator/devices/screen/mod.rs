//! The Screen device: what its commands mean. The pixels are kept by a [`Canvas`].

mod canvas;
mod lanes;
mod old;
mod sprite;

pub use canvas::{Canvas, Region};

use crate::abi::surface::{self, AUTO_X, AUTO_Y};
use crate::isa::Dialect;
use crate::machine::State;
use crate::ports::Register;
use sprite::{Brush, Pen, Run, source_at};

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

    fn pen(self, brush: &Brush) -> Pen<'_> {
        Pen { brush, is_foreground: self.is_foreground(), two_planes: self.has(Self::WIDE), flips: self.flips() }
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
        sprite::prepare();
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

    #[inline(never)]
    pub(super) fn sprite(&mut self, state: &mut State) {
        let (command, address) = (Command(state.ports[SPRITE]), sprite_address(state));
        let brush = &Brush::BLENDS[command.blend()];
        if source_at(state.banks(), address).is_none() {
            return self.draw_any_sprite(state, command, brush, command);
        }
        self.is_used = true;
        let run = take_run(state, command, command);
        if let Some(source) = source_at(state.banks(), address) {
            command.pen(brush).draw(&mut self.canvas, run, source);
        }
    }

    /// A slower way, for any brush and address. The automatic steps go backwards along each axis that `steps` flips.
    #[inline(never)]
    fn draw_any_sprite(&mut self, state: &mut State, command: Command, brush: &Brush, steps: Command) {
        self.is_used = true;
        let address = sprite_address(state);
        let run = take_run(state, command, steps);
        command.pen(brush).draw_from(&mut self.canvas, run, state.banks(), address);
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
}

#[inline(always)]
fn sprite_address(state: &State) -> u32 {
    state.registers[Register::Address as usize] as u32
}

/// The tiles that a sprite command draws. It steps the registers, backwards along each axis that `steps` flips.
#[inline(always)]
fn take_run(state: &mut State, command: Command, steps: Command) -> Run {
    /// By the two flips, and then by the two bits of Screen/auto: how x and y move after the command, and how they move
    /// from one tile to the next. Varvara crosses the axes on purpose: when it steps along one, it lays the extra tiles
    /// out along the other.
    static STEPS: [[i8; 4]; 16] = {
        let mut table = [[0; 4]; 16];
        let mut index = 0;
        while index < 16 {
            let (across, down) = (if index & 4 != 0 { -8 } else { 8 }, if index & 8 != 0 { -8 } else { 8 });
            let (auto_x, auto_y) = (index & 1, index >> 1 & 1);
            table[index as usize] = [across * auto_x, down * auto_y, across * auto_y, down * auto_x];
            index += 1;
        }
        table
    };
    let (auto, count) = (state.ports[AUTO], tile_count(state) as u8);
    let index = (steps.0 & (Command::FLIP_X | Command::FLIP_Y)) >> 2 | auto & (AUTO_X | AUTO_Y);
    let [move_x, move_y, step_x, step_y] = &STEPS[usize::from(index)];
    let stride = (auto & AUTO_ADDRESS) / AUTO_ADDRESS * if command.has(Command::WIDE) { 16 } else { 8 };
    let [x, y, address] = state.registers;
    state.registers = [
        x.wrapping_add((*move_x).into()),
        y.wrapping_add((*move_y).into()),
        address.wrapping_add(i32::from(stride) * i32::from(count)),
    ];
    Run { at: [x as i16, y as i16], step: [(*step_x).into(), (*step_y).into()], stride, count }
}
