//! Drawing in the older dialects.

use super::sprite::{Brush, Pen, Run};
use super::{Command, PIXEL, Screen};
use crate::isa::Dialect;
use crate::machine::State;
use crate::ports::Register;

/// Selects the foreground in `uxambly`, and for a pixel in early 2021.
const OLD_FOREGROUND: u8 = 0x10;

impl Screen {
    pub(crate) fn draw_as(&mut self, dialect: Dialect, state: &mut State, port: u8) {
        let command = Command(state.ports[usize::from(port)]);
        if dialect == Dialect::Uxambly {
            return self.draw_as_uxambly(state, command);
        }
        if usize::from(port) == PIXEL {
            let foreground =
                command.has(Command::FOREGROUND) || dialect == Dialect::Y2021 && command.has(OLD_FOREGROUND);
            self.draw_pixel(state, Command(command.colour() | if foreground { Command::FOREGROUND } else { 0 }));
        } else {
            let mode = command.blend() as u8;
            self.draw_any_sprite(state, command, &Brush::blend(mode, clears_unset_pixels(mode)), Command(0));
        }
        // These machines had no registers: their automatic steps changed the ports themselves.
        for register in [Register::X, Register::Y, Register::Address] {
            state.set_port_short(register.port(), state.registers[register as usize] as u16);
            state.reload(register);
        }
    }

    /// One port drew everything: the top three bits say what, and the low four are the colour.
    fn draw_as_uxambly(&mut self, state: &State, command: Command) {
        self.is_used = true;
        let [x, y, address] = state.registers;
        let (at, is_foreground, colour) = ([x as i16, y as i16], command.has(OLD_FOREGROUND), command.0 & 0x0f);
        let Some(shape) = (command.0 >> 5).checked_sub(1) else {
            return self.canvas.plot(is_foreground, at[0], at[1], command.colour());
        };
        let two_planes = shape & 1 != 0;
        let brush = if two_planes {
            Brush::new([0, 1, 2, 3].map(|value| (value * colour + colour / 4) % 4), true)
        } else {
            Brush::new([colour / 4, colour % 4, 0, 0], clears_unset_pixels(colour))
        };
        let pen = Pen { brush: &brush, is_foreground, two_planes, flips: [shape & 2 != 0, shape & 4 != 0] };
        pen.draw_from(&mut self.canvas, Run { at, step: [0; 2], stride: 0, count: 1 }, state.memory(), address as u32);
    }
}

fn clears_unset_pixels(colour: u8) -> bool {
    !matches!(colour, 0x5 | 0xa | 0xf)
}
