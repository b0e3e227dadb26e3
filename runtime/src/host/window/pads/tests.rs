//! SDL's virtual joysticks, through its own mappings and event queue.

use super::super::queue::{self, QueuedEvent};
use super::super::video::with_sdl;
use super::*;
use Input::{Down, Up};
use sdl2::{EventPump, sys};

/// Numbers that mean something else to [`numbered_change`], each of them.
const ODD_MAPPING: &str = "a:b2,b:b3,back:b8,start:b9,x:b1,dpup:b4,dpleft:h0.2,leftx:a3,lefty:a2,lefttrigger:a0";

struct Bench {
    pads: Pads,
    pump: EventPump,
}

/// A virtual pad, by the index that it has while no earlier one is unplugged.
#[derive(Clone, Copy)]
struct Virtual(i32);

enum Act {
    Button(i32, bool),
    Hat(HatState),
    Axis(i32, i16),
    Unplug,
}

fn with_bench(test: impl FnOnce(&mut Bench)) {
    with_sdl(|sdl| test(&mut Bench { pads: Pads::new(sdl).unwrap(), pump: sdl.event_pump().unwrap() }));
}

impl Bench {
    fn plug(&mut self, mapping: Option<&str>) -> Virtual {
        let kind = sys::SDL_JoystickType::SDL_JOYSTICK_TYPE_UNKNOWN;
        // SAFETY: the call takes no pointers.
        let index = unsafe { sys::SDL_JoystickAttachVirtual(kind, 6, 12, 1) };
        assert!(index >= 0, "SDL has no virtual joysticks: run `cargo clean -p sdl2-sys`, then `make test`");
        if let Some(mapping) = mapping {
            let guid = self.pads.joysticks.device_guid(index as u32).unwrap();
            self.pads.controllers.add_mapping(&format!("{guid},Odd pad,{mapping},")).unwrap();
        }
        // The first round opens it, and the second sees it at rest.
        assert_eq!([self.inputs(), self.inputs()], [[], []]);
        Virtual(index)
    }

    #[track_caller]
    fn check(&mut self, Virtual(index): Virtual, act: Act, expected: &[Input]) {
        // SAFETY: SDL checks the joystick that it is given.
        let status = unsafe {
            let joystick = sys::SDL_JoystickFromInstanceID(sys::SDL_JoystickGetDeviceInstanceID(index));
            match act {
                Act::Button(button, is_down) => sys::SDL_JoystickSetVirtualButton(joystick, button, is_down.into()),
                Act::Hat(state) => sys::SDL_JoystickSetVirtualHat(joystick, 0, state.to_raw()),
                Act::Axis(axis, value) => sys::SDL_JoystickSetVirtualAxis(joystick, axis, value),
                Act::Unplug => sys::SDL_JoystickDetachVirtual(index),
            }
        };
        assert_eq!(status, 0, "{}", sdl2::get_error());
        assert_eq!(self.inputs(), expected);
    }

    fn inputs(&mut self) -> Vec<Input> {
        self.pads.poll();
        let mut inputs = Vec::new();
        while let Some(event) = queue::next(&mut self.pump, Duration::ZERO) {
            if let QueuedEvent::Other(event) = event {
                inputs.extend(self.pads.follow(&event));
            }
        }
        inputs
    }
}

#[test]
fn a_known_pad_goes_by_its_mapping_and_not_by_its_numbers() {
    with_bench(|bench| {
        let pad = bench.plug(Some(ODD_MAPPING));
        for (button, meaning) in [(2, A), (3, B), (8, SELECT), (9, START), (1, SELECT), (4, UP)] {
            bench.check(pad, Act::Button(button, true), &[Down(meaning)]);
            bench.check(pad, Act::Button(button, false), &[Up(meaning)]);
        }
        bench.check(pad, Act::Button(0, true), &[]);
        bench.check(pad, Act::Axis(0, i16::MAX), &[]);
        bench.check(pad, Act::Hat(HatState::Right), &[Down(LEFT)]);
        bench.check(pad, Act::Axis(2, 9000), &[Down(DOWN)]);
        bench.check(pad, Act::Axis(3, 9000), &[Down(RIGHT)]);
    });
}

#[test]
fn an_unknown_pad_goes_by_its_numbers() {
    with_bench(|bench| {
        let pad = bench.plug(None);
        bench.check(pad, Act::Axis(0, DEAD_ZONE), &[]);
        bench.check(pad, Act::Axis(0, DEAD_ZONE + 1), &[Down(RIGHT)]);
        bench.check(pad, Act::Axis(0, -9000), &[Up(RIGHT), Down(LEFT)]);
        bench.check(pad, Act::Axis(2, i16::MIN), &[]);
        bench.check(pad, Act::Hat(HatState::Up), &[Down(UP)]);
        bench.check(pad, Act::Button(6, true), &[Down(SELECT)]);
    });
}

#[test]
fn a_button_stays_down_while_anything_holds_it() {
    with_bench(|bench| {
        let (first, second) = (bench.plug(None), bench.plug(None));
        bench.check(first, Act::Hat(HatState::Left), &[Down(LEFT)]);
        // A stick that trembles at rest.
        bench.check(first, Act::Axis(0, 500), &[]);
        bench.check(first, Act::Button(0, true), &[Down(A)]);
        bench.check(second, Act::Button(0, true), &[]);
        bench.check(second, Act::Button(1, true), &[Down(B)]);
        bench.check(second, Act::Unplug, &[Up(B)]);
        bench.check(first, Act::Button(0, false), &[Up(A)]);
    });
}
