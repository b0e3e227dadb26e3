//! The Screen, which draws many pixels at once, against a model that draws one pixel at a time.

mod rig;

use fastrand::Rng;
use rig::Rig;
use uxnc_runtime::devices::screen::Region;
use uxnc_runtime::isa::Dialect;

const WIDTH: usize = 150;
const HEIGHT: usize = 45;
/// The colour of each value in each blend mode; `-` leaves the pixel alone.
const BLENDING: [&[u8; 16]; 4] = [b"-0001-1122-2333-", b"0123012301230123", b"1231123112311231", b"2312231223122312"];

type Pixels = [[u8; WIDTH]; HEIGHT];

struct Model {
    layers: [Pixels; 2],
    x: i32,
    y: i32,
    address: usize,
}

impl Model {
    fn put(&mut self, command: u8, x: i32, y: i32, colour: u8) {
        let row = self.layers[usize::from(command >> 6 & 1)].get_mut(y as usize);
        if let Some(pixel) = row.and_then(|row| row.get_mut(x as usize)) {
            *pixel = colour;
        }
    }

    fn pixel(&mut self, command: u8, auto: u8) {
        let [sign_x, sign_y] = signs(command);
        if command & 0x80 == 0 {
            self.put(command, self.x, self.y, command & 3);
            self.x += sign_x * i32::from(auto & 1);
            self.y += sign_y * i32::from(auto >> 1 & 1);
            return;
        }
        for (x, y) in (0..WIDTH as i32).flat_map(|x| (0..HEIGHT as i32).map(move |y| (x, y))) {
            if (x < self.x) == (sign_x < 0) && (y < self.y) == (sign_y < 0) {
                self.put(command, x, y, command & 3);
            }
        }
    }

    fn sprite(&mut self, command: u8, auto: u8, memory: &[u8]) {
        let ([sign_x, sign_y], planes) = (signs(command), 1 + usize::from(command >> 7));
        let [auto_x, auto_y, auto_address] = [0, 1, 2].map(|bit| i32::from(auto >> bit & 1));
        for tile in 0..=i32::from(auto >> 4) {
            for (column, row) in (0..64).map(|index| (index % 8, index / 8)) {
                let bit = |plane| (memory[self.address + 8 * plane + row as usize] >> (7 - column) & 1) << plane;
                let colour = BLENDING[usize::from((0..planes).map(bit).sum::<u8>())][usize::from(command & 0x0f)];
                let x = self.x + 8 * tile * sign_x * auto_y + if sign_x < 0 { 7 - column } else { column };
                let y = self.y + 8 * tile * sign_y * auto_x + if sign_y < 0 { 7 - row } else { row };
                if colour != b'-' {
                    self.put(command, x, y, colour - b'0');
                }
            }
            self.address += 8 * planes * auto_address as usize;
        }
        self.x += 8 * sign_x * auto_x;
        self.y += 8 * sign_y * auto_y;
    }

    fn shown(&self) -> Pixels {
        let [back, front] = &self.layers;
        std::array::from_fn(|y| std::array::from_fn(|x| if front[y][x] != 0 { front[y][x] } else { back[y][x] }))
    }
}

fn signs(command: u8) -> [i32; 2] {
    [0x10, 0x20].map(|flip| if command & flip != 0 { -1 } else { 1 })
}

/// The copy that is compared gets only the regions that the screen reports as changed.
#[test]
fn drawing_and_reported_changes_match_the_model() {
    let (mut rng, mut rig) = (Rng::with_seed(7), Rig::new(Dialect::Current, None));
    let data: Vec<u8> = (0..0x1000).map(|_| rng.u8(..)).collect();
    rig.store(0xf800, &data);
    rig.write_short(0x22, WIDTH as u16);
    rig.write_short(0x24, HEIGHT as u16);
    let mut model = Model { layers: [[[0; WIDTH]; HEIGHT]; 2], x: 0, y: 0, address: 0 };
    let mut copy = [[0; WIDTH]; HEIGHT];
    for step in 0..8000 {
        if step % 2 == 0 {
            (model.x, model.y) = (rng.i32(-20..WIDTH as i32 + 20), rng.i32(-20..HEIGHT as i32 + 20));
            model.address = rng.usize(0xfe00..=0xffff);
            rig.write_short(0x28, model.x as u16);
            rig.write_short(0x2a, model.y as u16);
            rig.write_short(0x2c, model.address as u16);
        }
        let (command, auto) = (rng.u8(..), rng.u8(..) & if rng.bool() { 0x07 } else { 0xff });
        rig.write(0x26, auto);
        if rng.u8(..4) == 0 {
            rig.write(0x2e, command);
            model.pixel(command, auto);
        } else {
            rig.write(0x2f, command);
            model.sprite(command, auto, rig.machine.state.banks());
        }
        let registers = [0x28, 0x2a, 0x2c].map(|port| rig.read_short(port));
        assert_eq!(registers, [model.x as u16, model.y as u16, model.address as u16], "step {step}");
        let canvas = &mut rig.devices.screen.canvas;
        for Region { columns, rows } in canvas.take_changes() {
            rows.for_each(|row| canvas.render(row, columns.start, &[0, 1, 2, 3], &mut copy[row][columns.clone()]));
        }
        assert!(copy == model.shown(), "step {step}: command {command:02x}, auto {auto:02x}");
    }
}

#[test]
fn composing_gives_what_rendering_does_for_any_part_of_a_row() {
    let (mut rng, mut rig) = (Rng::with_seed(8), Rig::new(Dialect::Current, None));
    for (x, layer) in (0..100).flat_map(|x| [(x, 0), (x, 0x40)]) {
        rig.write_short(0x28, x);
        rig.write(0x2e, layer | rng.u8(..4));
    }
    let (canvas, colours) = (&rig.devices.screen.canvas, [(); 4].map(|()| rng.u32(..).to_le_bytes()));
    for (column, count) in (0..20).flat_map(|column| (0..80).map(move |count| (column, count))) {
        let (mut composed, mut rendered) = (vec![[0; 4]; count], vec![[1; 4]; count]);
        canvas.compose(0, column, &colours, &mut composed);
        canvas.render(0, column, &colours, &mut rendered);
        assert_eq!(composed, rendered);
    }
}

#[test]
fn a_tile_that_runs_past_the_last_bank_ends_in_zeros() {
    let mut rig = Rig::new(Dialect::Current, None);
    rig.store(0xffffd, &[0x80, 0x40, 0x20]);
    rig.machine.state.registers[2] = 0xffffd;
    rig.write(0x2f, 0x81);
    for row in 0..8 {
        let mut pixels = [9; 8];
        rig.devices.screen.canvas.render(row, 0, &[0, 1, 2, 3], &mut pixels);
        assert_eq!(pixels, std::array::from_fn(|column| u8::from(column == row && row < 3)));
    }
}

#[test]
fn a_small_change_is_reported_as_a_small_region() {
    let mut rig = Rig::new(Dialect::Current, None);
    rig.devices.screen.canvas.take_changes();
    assert_eq!(rig.devices.screen.canvas.take_changes(), []);
    rig.write_short(0x28, 200);
    rig.write_short(0x2a, 100);
    rig.write(0x2e, 0x01);
    assert_eq!(rig.devices.screen.canvas.take_changes(), [Region { columns: 184..256, rows: 88..112 }]);
}

#[test]
fn a_change_far_into_a_large_screen_is_reported() {
    let mut rig = Rig::new(Dialect::Current, None);
    [(0x22, 4000), (0x24, 3000), (0x28, 3990), (0x2a, 2100)]
        .into_iter()
        .for_each(|(port, value)| rig.write_short(port, value));
    rig.devices.screen.canvas.take_changes();
    rig.write(0x2e, 0x01);
    let regions = rig.devices.screen.canvas.take_changes();
    assert!(regions.iter().any(|region| region.columns.contains(&3990) && region.rows.contains(&2100)));
}

#[test]
fn the_size_ports_always_read_the_true_size() {
    let mut rig = Rig::new(Dialect::Current, None);
    let mut size_after = |port, byte| {
        rig.write(port, byte);
        [rig.read_short(0x22), rig.read_short(0x24)]
    };
    assert_eq!(size_after(0x22, 0xf1), [0x200, 0x140]);
    assert_eq!(size_after(0x25, 0x08), [0x200, 0x108]);
    assert_eq!(size_after(0x23, 0x23), [0x123, 0x108]);
}
