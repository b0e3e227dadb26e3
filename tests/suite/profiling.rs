//! `uxnc profile`, and `uxnc run --gif`

use crate::common::{Finish, Project, repository};
use serde_json::{Value, json};

/// Each frame calls `light` and draws. A button makes that frame call `heavy`, which ends in a tail call.
const GAME: &str =
    "|100 @on-reset #0f00 #08 DEO2 #0020 #22 DEO2 #0010 #24 DEO2 ;on-frame #20 DEO2 ;on-button #80 DEO2 BRK
@on-frame light #28 DEI2 INC2 #28 DEO2 #01 #2e DEO #20 #26 DEO #40 #2f DEO BRK
@on-button heavy BRK
@light #03 !<script>
@heavy #f0 !<script>
@<script>
    #01 SUB DUP ?<script> ( </td><b>& )
    POP JMP2r";

fn game() -> Project {
    let project = Project::new();
    project.write("game.tal", GAME);
    project.write("input", "7 down 01\n9 expect screen\n9 key 00\n");
    project
}

fn figures(project: &Project, arguments: &[&str]) -> Value {
    serde_json::from_str(&project.uxnc(&["profile", "--json"]).args(arguments).finish().success().stdout()).unwrap()
}

fn routine<'a>(figures: &'a Value, name: &str) -> &'a Value {
    figures["routines"].as_array().unwrap().iter().find(|routine| routine["name"] == name).unwrap()
}

#[test]
fn a_short_run_is_counted_exactly() {
    let project = game();
    project.write("input", "7 down 01\n9 stdin\n");
    let figures = figures(&project, &["game.tal", "--replay", "input", "--native"]);
    let counts = |name| json!(["own", "inclusive", "calls"].map(|field| &routine(&figures, name)[field]));
    // A call of the loop with n takes 4n + 2 instructions.
    assert_eq!(counts("<script>"), json!([1102, 1102, 11]));
    assert_eq!(counts("light"), json!([20, 160, 10]));
    assert_eq!(counts("on-button"), json!([2, 966, 1]));
    assert_eq!(counts("on-frame"), json!([160, 320, 10]));
    assert_eq!(json!([figures["lines"][0]["line"], figures["lines"][0]["instructions"]]), json!([7, 1080]));

    let (frame, worst) = (&figures["frames"][0], &figures["worst_frames"][0]);
    assert_eq!(json!([frame["instructions"], frame["sprites"], frame["pixels"]]), json!([32, 3, 1]));
    assert_eq!(
        json!([worst["frame"], worst["instructions"], worst["routines"][0]["name"]]),
        json!([7, 998, "<script>"])
    );
    assert!(figures["native_seconds"].as_f64().unwrap() > frame["native_seconds"].as_f64().unwrap());
}

#[test]
fn a_long_run_agrees_with_the_interpreter_and_its_recorder() {
    let (project, source) = (Project::new(), repository("roms/meteors.tal"));
    project.write("input", "5 key 20\n5 down 81\n");
    let scenario = ["--frames", "300", "--replay", "input", source.to_str().unwrap()];
    let figures = figures(&project, &[&["--record-profile", "ours"], &scenario[..]].concat());
    // The game has scored, and would have saved that.
    assert_eq!(
        (routine(&figures, "save-best")["calls"] != 0, project.listing()),
        (true, vec!["input".into(), "ours".into()])
    );

    let mut run = project.uxnc(&["run", "--runtime", "console", "--record-profile", "theirs", "--stats", "stats"]);
    run.args(scenario).finish().success();
    assert_eq!(
        serde_json::from_slice::<Value>(&project.read("stats")).unwrap()["interpreted"],
        figures["instructions"]
    );
    assert!(project.read("ours") == project.read("theirs"));
    let share =
        routine(&figures, "on-frame")["inclusive"].as_f64().unwrap() / figures["instructions"].as_f64().unwrap();
    assert!((0.9..1.0).contains(&share), "{share}");
}

#[test]
fn a_frame_over_the_budget_fails_the_command() {
    let project = game();
    let profile = |budget| {
        project.uxnc(&["profile", "game.tal", "--frames", "8", "--replay", "input", "--budget", budget]).finish()
    };
    assert!(profile("998").success().stdout().contains("<script> 98%"));
    profile("997").fails_saying(&["frame 7 takes 998 instructions, and the budget is 997"]);
}

#[test]
fn reports_keep_names_as_text_and_replace_no_input() {
    let project = game();
    let write = |name| project.uxnc(&["profile", "game.tal", "--replay", "input", "-o", name]).finish();
    write("report.html").success();
    let page = String::from_utf8(project.read("report.html")).unwrap();
    assert!(
        page.contains("&lt;script&gt;</a>") && page.contains("&lt;/td&gt;&lt;b&gt;&amp;") && page.contains("<rect")
    );
    assert!(!page.contains("<script") && !page.contains("<b>") && !page.contains("src="));
    write("a.folded").success();
    assert!(String::from_utf8(project.read("a.folded")).unwrap().contains("on-frame;light;<script> 140\n"));
    write("game.tal").fails_saying(&["NAME.html"]);
    let mut profile = project.uxnc(&["profile", "game.tal", "--replay", "input", "--record-profile", "input"]);
    profile.finish().fails_saying(&["name another file"]);
}

#[test]
fn a_rom_gets_its_arguments_input_and_files() {
    let project = Project::new();
    project.write("a.tal", "|100 ;on-byte #10 DEO2 ;name #a8 DEO2 #0001 #aa DEO2 ;name #ac DEO2 ;name LDA #18 DEO BRK\n@on-byte #12 DEI #18 DEO BRK @name \"note 00");
    project.write("note", "N");
    project.uxnc(&["a.tal", "a.rom"]).finish().success();
    std::fs::remove_file(project.path("a.rom.sym")).unwrap();
    let run = project.uxnc(&["profile", "a.rom", "x"]).finish_with_input(b"yz").success();
    assert_eq!(run.stderr(), "Nx\nyz\0");
    assert!(
        run.stdout().contains(" 5  vector-0120") && run.stdout().contains("#12 DEI #18 DEO BRK"),
        "{}",
        run.stdout()
    );
}

#[test]
fn an_animation_ends_as_the_screen_does() {
    let project = game();
    project.uxnc(&["run", "--gif", "a.gif", "game.tal"]).finish().fails_saying(&["needs --frames or --replay"]);
    project.uxnc(&["run", "--gif", "a.gif", "--zoom", "2", "--frames", "59", "game.tal"]).finish().success();
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let decoder = options.read_info(std::io::Cursor::new(project.read("a.gif"))).unwrap();
    assert_eq!((decoder.width(), decoder.height()), (64, 32));
    let (mut shown, mut hundredths, mut pictures) = (vec![[9; 3]; 64 * 32], 0, 0);
    for picture in decoder.into_iter().map(Result::unwrap) {
        let [left, top, width] = [picture.left, picture.top, picture.width].map(usize::from);
        for (index, colour) in picture.buffer.chunks(4).enumerate() {
            shown[(top + index / width) * 64 + left + index % width].copy_from_slice(&colour[..3]);
        }
        (hundredths, pictures) = (hundredths + picture.delay, pictures + 1);
    }
    // The dots reach the edge of the screen after half of the time.
    assert_eq!((hundredths, pictures), (100, 16));
    let program = uxnc::Program::load(project.path("game.tal"), uxnc::Dialect::Current).unwrap();
    let screen = uxnc::Headless::new().frames(59).run(&program).unwrap().screen;
    assert!((0..64 * 32).all(|index| shown[index] == screen.pixels[index / 128 * 32 + index % 64 / 2]));
    assert!(shown.contains(&[255, 0, 0]));
}
