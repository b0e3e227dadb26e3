//! The programs in `roms/`, played by replay.

use crate::common::{Finish, Project, repository};
use std::fmt::Write;
use std::path::PathBuf;

type Color = [u8; 3];

struct Example {
    project: Project,
    executable: PathBuf,
}

#[derive(PartialEq)]
struct Picture {
    width: usize,
    pixels: Vec<Color>,
}

impl Example {
    fn build(name: &str, flags: &[&str]) -> Self {
        let project = Project::new();
        let executable = project.build_file(repository("roms").join(name), &[flags, &["--deny-warnings"]].concat());
        Self { project, executable }
    }

    fn play(&self, frames: u32, replay: &str) -> Picture {
        self.play_on("native", frames, replay)
    }

    /// Leaves the sound in `sound.wav`.
    fn play_on(&self, engine: &str, frames: u32, replay: &str) -> Picture {
        self.project.write("replay.txt", replay);
        let mut command = self.project.command(&self.executable);
        command.env("UXNC_ENGINE", engine).env("UXNC_FRAMES", frames.to_string()).env("UXNC_REPLAY", "replay.txt");
        command.env("UXNC_SCREENSHOT", "screen.ppm").env("UXNC_WAV", "sound.wav");
        assert_eq!(command.finish().success().stderr(), "");

        let file = self.project.read("screen.ppm");
        let parts: Vec<&[u8]> = file.splitn(4, |&byte| byte == b'\n').collect();
        let width = str::from_utf8(parts[1]).unwrap().split(' ').next().unwrap().parse().unwrap();
        Picture { width, pixels: parts[3].as_chunks().0.to_vec() }
    }

    fn loudest_sample(&self) -> u16 {
        let file = self.project.read("sound.wav");
        file[44..].as_chunks().0.iter().map(|&sample| i16::from_le_bytes(sample).unsigned_abs()).max().unwrap()
    }

    fn best_score(&self) -> u16 {
        u16::from_be_bytes(self.project.read("meteors.score").try_into().unwrap())
    }
}

impl Picture {
    fn at(&self, x: usize, y: usize) -> Color {
        self.pixels[y * self.width + x]
    }

    fn count(&self, color: Color) -> usize {
        self.pixels.iter().filter(|&&pixel| pixel == color).count()
    }

    fn colors(&self) -> usize {
        self.pixels.iter().collect::<std::collections::BTreeSet<_>>().len()
    }
}

#[test]
fn hello_greets() {
    let Example { project, executable } = Example::build("hello.tal", &[]);
    assert_eq!(project.command(executable).finish().success().stdout(), "Hello, Uxn!\n");
}

/// Starts a game, then holds fire and right.
const SPIN_AND_FIRE: &str = "10 key 20\n20 down 81\n";

#[test]
fn meteors_keeps_the_best_score_from_one_run_to_the_next() {
    let game = Example::build("meteors.tal", &[]);
    let first_title = game.play(5, "");
    assert_eq!((game.loudest_sample(), game.project.path("meteors.score").exists()), (0, false));

    game.play(900, SPIN_AND_FIRE);
    let best = game.best_score();
    assert!(best > 20 && game.loudest_sample() > 3000);
    assert!(game.play(5, "") != first_title, "the title does not show the saved score");

    game.play(300, SPIN_AND_FIRE);
    assert_eq!(game.best_score(), best, "a worse game replaced it");
}

#[test]
fn meteors_pauses_and_ends() {
    let game = Example::build("meteors.tal", &[]);
    let pause = "10 key 20\n50 key 70\n";
    assert!(game.play(60, pause) == game.play(200, pause));
    assert!(game.play(60, pause) != game.play(200, &format!("{pause}100 key 70\n")));

    // A ship that only thrusts soon loses its lives. "GAME OVER" is then far more white than all else.
    let reckless = "10 key 20\n20 down 50\n25 up 40\n";
    let white = [0xff, 0xee, 0xdd];
    assert!(game.play(30, reckless).count(white) < 1500);
    assert!(game.play(5000, reckless).count(white) > 3000);
}

#[test]
fn the_drawing_toy_mirrors_erases_and_clears() {
    let toy = Example::build("kaleidoscope.tal", &[]);
    let (paper, blue, pink) = ([0x11, 0x11, 0x22], [0x22, 0xbb, 0xcc], [0xff, 0x55, 0x88]);
    let drag = |button| format!("0 move 180 100\n0 press {button}\n0 move 220 60\n0 release {button}\n0 move 5 5\n");
    let click = |tool: usize| format!("0 move {} 333\n0 press 01\n0 release 01\n", tool * 32 + 16);
    // The middle of the stroke, and its images in each mirror.
    let seen = |replay: String| {
        let picture = toy.play(1, &replay);
        [(200, 80), (120, 80), (200, 240), (80, 200)].map(|(x, y)| picture.at(x, y))
    };
    assert_eq!(seen(drag("01")), [blue; 4]);
    assert_eq!(seen(click(1) + &click(6) + &drag("01")), [pink, pink, paper, paper]);
    assert_eq!(seen(drag("01") + &click(7) + &drag("02")), [paper, paper, paper, blue]);
    assert_eq!(seen(drag("01") + &click(9)), [paper; 4]);
}

#[test]
fn the_zoomer_shows_the_set_and_dives_towards_the_pointer() {
    let zoom = Example::build("zoom.tal", &[]);
    let dark = [0x00, 0x00, 0x22];
    let whole = zoom.play(1, "");
    // The set's area is about 1.51, and a pixel of the first frame is 1/148 wide.
    let inside =
        |x: usize, y: usize| [(0, 0), (0, 1), (1, 0), (1, 1)].iter().all(|(dx, dy)| whole.at(x + dx, y + dy) == dark);
    let cells = (0..160).flat_map(|row| (0..240).map(move |column| (2 * column, 2 * row)));
    // What lies beyond a radius of 2 is dark as well.
    let near_origin = |x: usize, y: usize| x.abs_diff(320).pow(2) + y.abs_diff(160).pow(2) < 280 * 280;
    let area = cells.filter(|&(x, y)| near_origin(x, y) && inside(x, y)).count() * 4;
    assert!((32_000..36_000).contains(&area), "{area}");

    let deep_inside = zoom.play(150, "0 move 290 160\n0 press 01\n");
    assert!(deep_inside.count(dark) > 480 * 320 - 100);
}

/// Ten events a second, of every kind that the examples listen to.
fn random_input(frames: u32) -> String {
    let mut random = fastrand::Rng::with_seed(7);
    let mut replay = String::new();
    for frame in (0..frames).step_by(6) {
        let event = match random.u8(..8) {
            0 | 1 => format!("down {:02x}", 1 << random.u8(..8)),
            2 => format!("up {:02x}", 1 << random.u8(4..8)),
            3 | 4 => format!("move {} {}", random.u16(..480), random.u16(..345)),
            5 => format!("{} {:02x}", random.choice(["press", "release"]).unwrap(), random.u8(1..=2)),
            6 => format!("scroll 0 {}", random.choice([1, -1]).unwrap()),
            _ => "key 20".to_owned(),
        };
        writeln!(replay, "{frame} {event}").unwrap();
    }
    replay
}

#[test]
fn random_input_never_upsets_the_stacks_and_both_engines_agree() {
    for (name, frames) in [("meteors.tal", 10_000), ("kaleidoscope.tal", 10_000), ("zoom.tal", 8)] {
        let (checked, plain) = (Example::build(name, &["--checked"]), Example::build(name, &[]));
        let replay = random_input(frames);
        assert!(checked.play_on("interpreter", frames, &replay) == plain.play(frames, &replay), "{name}");
    }
}

#[test]
fn the_screen_benchmarks_draw_during_reset() {
    for name in ["bench/sprites.tal", "bench/pixels.tal"] {
        assert_eq!(Example::build(name, &[]).play(1, "").colors(), 4, "{name}");
    }
}
