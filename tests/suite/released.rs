//! What follows the released manual still works, and so does what a release has stored.
//!
//! Add to this file when something is released. A test that fails here is a broken promise, so change one only together
//! with an upgrade step in the changelog. Releases made the files in `tests/programs/released`: never make them again.
//! `tests/browser/` covers the page's interface, and its saves.

use crate::common::{Finish, HELLO, Project, repository};
use serde_json::Value;
use std::fs;

/// Checks that a JSON object has each field, and that it is of that kind.
#[track_caller]
fn has_fields(object: &Value, is_of_kind: fn(&Value) -> bool, fields: &[&str]) {
    for field in fields {
        assert!(is_of_kind(&object[field]), "`{field}` in {object}");
    }
}

/// Runs uxnc with the words of a line.
#[track_caller]
fn uxnc(project: &Project, line: &str) -> crate::common::Finished {
    project.uxnc(&line.split_whitespace().collect::<Vec<_>>()).finish()
}

fn project_with_hello() -> Project {
    let project = Project::new();
    project.write("hello.tal", HELLO);
    project
}

mod library {
    use super::*;
    use std::fmt::{Debug, Display};
    use std::hash::Hash;
    use std::path::{Path, PathBuf};
    use uxnc::{Artifact, Compiler, Diagnostic, Dialect, Emit, Error, ErrorKind, Headless, Location, Program};
    use uxnc::{Run, Runtime, Screen, Varvara};

    fn is_shareable<T: Debug + Send + Sync + Unpin + 'static>() {}
    fn is_clone<T: Clone>() {}
    fn is_error<T: std::error::Error>() {}

    /// Also requires the traits of a plain enum.
    fn all_differ<T: Copy + Debug + Eq + Hash + Send + Sync>(variants: &[T]) -> bool {
        variants.iter().collect::<std::collections::HashSet<_>>().len() == variants.len()
    }

    fn texts(items: impl Iterator<Item = impl Display>) -> Vec<String> {
        items.map(|item| item.to_string()).collect()
    }

    #[test]
    fn the_types_keep_their_variants_and_traits() {
        use Emit::*;
        use ErrorKind::{Internal, Io, Setting, Toolchain};
        assert!(all_differ(&[Dialect::Current, Dialect::Y2023, Dialect::Y2021, Dialect::Uxambly]));
        assert!(all_differ(&[Executable, Rom, Object, Ir, Clif, Assembly, Page, Module]));
        assert!(all_differ(&[Varvara::K79, Varvara::K80, Varvara::Unnamed]));
        assert!(all_differ(&[Runtime::Auto, Runtime::Console, Runtime::Window]));
        assert!(all_differ(&[ErrorKind::Program, Setting, Io, Toolchain, Internal]));
        assert_eq!(<(Dialect, Emit, Runtime)>::default(), (Dialect::Current, Executable, Runtime::Auto));
        is_shareable::<(Artifact, Compiler, Error, Headless, Program, Run, Screen)>();
        is_clone::<(Compiler, Diagnostic<'_>, Headless, Location<'_>, Program, Run, Screen)>();
        is_error::<Error>();
    }

    #[test]
    fn a_program_loads_compiles_and_is_written() -> Result<(), Error> {
        let project = Project::new();
        let source: PathBuf = project.write("hello.tal", format!("{HELLO} @unused"));
        let program: Program = Program::load(&source, Dialect::Current)?;
        let rom: &[u8] = program.rom();
        assert_eq!(rom[..4], [0xa0, b'h', 0x18, 0x17]);
        assert_eq!(program.files().collect::<Vec<&Path>>(), [&source]);
        assert!(texts(program.warnings())[0].contains("unused"));

        let compiler: Compiler = Compiler::new()
            .emit(Emit::Executable)
            .optimise(false)
            .exact_stacks(true)
            .checked(true)
            .strict(true)
            .varvara(Varvara::K80)
            .rehearsal(false)
            .runtime(Runtime::Console)
            .embed(&source)
            .save_dir("hello")
            .allow_path("levels")
            .sandbox(false)
            .cpu("native")
            .linker(String::from("cc"))
            .debug_info(true);
        let artifact: Artifact = compiler.compile(&program)?;
        assert_eq!(texts(artifact.warnings()), [""; 0]);
        artifact.write(project.path("hello"))?;
        let bytes: &[u8] = artifact.bytes();
        assert_eq!(project.read("hello"), bytes);
        Ok(())
    }

    #[test]
    fn a_name_chooses_what_to_emit() {
        let emits = ["a", "a.rom", "a.html", "a.mjs"].map(|name| Emit::for_output(name).unwrap());
        assert_eq!(emits, [Emit::Executable, Emit::Rom, Emit::Page, Emit::Module]);
    }

    #[test]
    fn source_in_memory_gives_symbols_and_diagnostics() {
        let program = Program::assemble("a.tal", "|100 @main #01 BRK @unused", Dialect::Current).unwrap();
        assert!(program.symbols().any(|symbol: (u16, &str)| symbol == (0x0103, "unused")));
        let warning: Diagnostic = program.diagnostics().next().unwrap();
        assert!(!warning.is_error() && warning.to_string().contains(warning.message()));

        let error = Program::assemble("a.tal", "|100\n\t;nowhere", Dialect::Current).unwrap_err();
        let diagnostic: Diagnostic = error.diagnostics().next().unwrap();
        assert!(diagnostic.is_error());
        let Location { path, line, column, .. } = diagnostic.location().unwrap();
        assert_eq!((path, line, column), (Path::new("a.tal"), 2usize, 2usize));
    }

    #[test]
    fn a_headless_run_gives_output_and_a_screen() -> Result<(), Error> {
        let source = "
            |100 #0f00 #08 DEO2 ;on-console #10 DEO2 ;on-key #80 DEO2 BRK
            @on-console #17 DEI #03 LTH #12 DEI SWP ?{ POP BRK } #18 DEO BRK
            @on-key #83 DEI #19 DEO #01 #2e DEO BRK";
        let program = Program::assemble("a.tal", source, Dialect::Current)?;
        let headless = Headless::new().argument("a").stdin("b").frames(2u64).replay("1 key 63");
        let Run { status, stdout, stderr, screen, .. } = headless.run(&program)?;
        assert_eq!((status, &stdout[..], &stderr[..]), (Some(0u8), &b"ab"[..], &b"c"[..]));
        let Screen { width, height, pixels, .. } = screen;
        assert_eq!((width, height, pixels[0]), (512usize, 320usize, [255u8, 0, 0]));
        assert_eq!(Headless::default().instruction_limit(2u64).run(&program)?.status, None);
        Ok(())
    }

    #[test]
    fn errors_keep_their_kinds() {
        let project = project_with_hello();
        assert_eq!(Program::load("no such file.tal", Dialect::Current).unwrap_err().kind(), ErrorKind::Program);
        let program = Program::load(project.path("hello.tal"), Dialect::Current).unwrap();
        let kind = |compiler: Compiler| compiler.compile(&program).unwrap_err().kind();
        assert_eq!(kind(Compiler::default().target("no-such-target")), ErrorKind::Setting);
        assert_eq!(kind(Compiler::new().profile(project.path("hello.tal"))), ErrorKind::Setting);
        assert_eq!(kind(Compiler::new().runtime_library(project.path("hello.tal"))), ErrorKind::Setting);
        assert_eq!(kind(Compiler::new().linker("no-such-linker")), ErrorKind::Toolchain);

        let rom = Compiler::new().emit(Emit::Rom).compile(&program).unwrap();
        assert_eq!(rom.write(project.path("no such folder/a.rom")).unwrap_err().kind(), ErrorKind::Io);
    }
}

mod command_line {
    use super::*;

    const SOURCE_FLAGS: &str = "--dialect=current --dialect=2023 --dialect=2021 --dialect=uxambly --deny-warnings
        --message-format=human --message-format=short --message-format=json -Ia";
    const COMPILE_FLAGS: &str = "-O0 -O2 --exact-stacks --checked --profile=a --no-rehearsal --cpu=native -g
        --runtime=auto --runtime=console --runtime=window --linker=cc --runtime-lib=a --embed=a --save-dir=a
        --allow-path=a --no-sandbox --strict --varvara=79 --varvara=80 --varvara=none";
    const SCENARIO_FLAGS: &str = "--frames=1 --replay=a --clock=2026-03-14T15:09:26";
    const BUILD_FLAGS: &str = "-oa --output=a --emit=exe --emit=rom --emit=obj --emit=ir --emit=clif --emit=asm
        --emit=html --emit=mjs --depfile=a --train=a --target=x86_64-pc-windows-gnu --target=x86_64-pc-windows-msvc
        --target=x86_64-unknown-linux-gnu --target=aarch64-unknown-linux-gnu --target=x86_64-apple-darwin
        --target=aarch64-apple-darwin";
    const DEBUG_FLAGS: &str = "--stdin=a --history=1 --record=a --zoom=2";
    const RUN_FLAGS: &str = "--engine=native --engine=interpreter --stats=a --record-profile=a --record=a
        --screenshot=a.png --wav=a --zoom=2 --fullscreen";

    /// What a flag does is tested with its subject. Here, a command that knows the flag gets as far as its input.
    #[test]
    fn every_command_takes_its_flags() {
        let project = Project::new();
        for (command, flags) in [
            ("", &[SOURCE_FLAGS, COMPILE_FLAGS, BUILD_FLAGS][..]),
            ("run", &[SOURCE_FLAGS, COMPILE_FLAGS, SCENARIO_FLAGS, RUN_FLAGS]),
            ("bench", &[SOURCE_FLAGS, COMPILE_FLAGS, SCENARIO_FLAGS, "--runs=1 --json --train=a"]),
            ("debug", &[SOURCE_FLAGS, COMPILE_FLAGS, SCENARIO_FLAGS, DEBUG_FLAGS]),
            ("fmt", &["--check --dialect=2021 -Ia"]),
            ("check", &[SOURCE_FLAGS]),
            ("explain", &[SOURCE_FLAGS, COMPILE_FLAGS, "--dot"]),
            ("dis", &[SOURCE_FLAGS, "-oa --output=a --profile=a"]),
        ] {
            for flag in flags.iter().flat_map(|flags| flags.split_whitespace()) {
                let output = uxnc(&project, &format!("{command} {flag} absent.tal"));
                let got_to_input = output.0.status.code() == Some(1) && output.stderr().contains("absent.tal");
                assert!(got_to_input, "uxnc {command} {flag}: {}", output.stderr());
            }
            uxnc(&project, &format!("{command} --help")).success();
        }
        // These would go on running.
        for line in ["run --watch", "run -w", "run --web --port=8064", "debug --dap", "lsp --dialect=2021 -Ia"] {
            uxnc(&project, &format!("{line} -h")).success();
        }
        for line in ["--version", "-V", "manual"] {
            uxnc(&project, line).success();
        }
        for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
            assert!(uxnc(&project, &format!("completions {shell}")).success().stdout().contains("uxnc"));
        }
    }

    #[test]
    fn repeatable_flags_repeat_and_outputs_keep_their_names() {
        let project = project_with_hello();
        project.write("a", "");
        project.write("b", "");
        uxnc(&project, "run --record-profile p hello.tal").success();
        uxnc(&project, "hello.tal --profile p --profile p --embed a --embed b --allow-path a --allow-path b").success();
        uxnc(&project, "hello.tal --train a --train b --frames 1 --replay a --clock 2026-03-14T15:09:26").success();
        for line in ["hello.tal --emit rom", "hello.tal --emit obj", "hello.tal -o other.rom"] {
            uxnc(&project, line).success();
        }
        uxnc(&project, "hello.tal second.rom -I a -I b --depfile rule").success();
        assert!(project.read("rule").starts_with(b"second.rom: hello.tal"));
        for name in ["hello", "hello.rom", "hello.rom.sym", "hello.o", "other.rom", "other.rom.sym"] {
            assert!(project.path(name).is_file(), "{name}");
        }
        assert_eq!(uxnc(&project, "hello.tal --emit rom -o -").success().0.stdout, project.read("hello.rom"));
    }

    #[test]
    fn exit_statuses() {
        let project = project_with_hello();
        project.write("broken.tal", "|100 nowhere");
        project.write("leaky.tal", "|100 #01 BRK");
        project.write("seven.tal", "|100 #870f DEO BRK");
        project.write("faulty.tal", "|100 ADD BRK");
        project.write("overrun.tal", "|100 #2a ;name #0004 ADD2 STA BRK @name $4 @Next $1");
        project.write("untidy.tal", "|100 #01    POP BRK");
        for (line, status) in [
            ("check hello.tal", 0),
            ("check leaky.tal", 0),
            ("check leaky.tal --deny-warnings", 1),
            ("broken.tal", 1),
            ("hello.tal --no-such-flag", 2),
            ("", 2),
            ("run seven.tal", 7),
            ("run --checked faulty.tal", 1),
            ("run --checked overrun.tal", 0),
            ("run --strict overrun.tal", 1),
            ("fmt --check untidy.tal", 1),
            ("fmt untidy.tal", 0),
            ("fmt --check untidy.tal", 0),
        ] {
            assert_eq!(uxnc(&project, line).0.status.code(), Some(status), "uxnc {line}");
        }
    }

    #[test]
    #[cfg(unix)]
    fn links_stand_in_for_the_reference_tools() {
        let project = project_with_hello();
        let link = |name: &str| {
            std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_uxnc"), project.path(name)).unwrap();
            project.path(name)
        };
        let [uxnasm, uxncli, uxnemu] = ["uxnasm", "uxncli", "uxnemu"].map(link);
        project.command(uxnasm).args(["hello.tal", "boot.rom"]).finish().success();
        assert!(project.path("boot.rom.sym").is_file());
        assert_eq!(project.command(&uxncli).arg("boot.rom").finish().success().stdout(), "hi\n");
        project.command(&uxncli).arg("-v").finish().success();
        for line in ["-2x", "-3x", "-s 2", "-f"] {
            project.command(&uxnemu).args(line.split(' ')).arg("absent.rom").finish().fails_saying(&["absent.rom"]);
        }
    }

    /// What a command does is tested with the debugger. Here, the first one that it does not know ends the script.
    #[test]
    fn the_debugger_takes_its_commands() {
        let project = Project::new();
        let source = "|00 @count $1\n|100 @main\n&loop bump\n!&loop\n@bump .count LDZ INC .count STZ JMP2r";
        project.write("count.tal", source);
        let debug = |script: &str| {
            project.uxnc(&["debug", "count.tal"]).finish_with_input(script.replace("; ", "\n").as_bytes())
        };
        for script in [
            "break bump if count > 01 and wst* != ;bump or frame == 1; break count.tal:3; break :4; break 0100; \
             watch count 1 if count >= 0a; info; delete 1; run; continue 2; step; next; line; back step 2; present; \
             delete; break bump; continue; finish; back continue; back finish; back next; back line; present; stack; \
             where; print count^ Screen/x port:2e 0200* wst+2 rst; set count 0a; dump count 2; list; dis bump 2; \
             help; quit",
            "b bump; w count; i; d 2; r; c; s; n; l; f; bk; st; bt; p count; x count; h; q",
        ] {
            debug(script).success();
        }
        debug("no-such-command").status(1);
    }

    #[test]
    fn messages_for_editors() {
        let project = Project::new();
        project.write("broken.tal", "%go { nowhere }\n|100 go");
        let short = uxnc(&project, "broken.tal --message-format short").stderr();
        assert!(short.starts_with("broken.tal:1:7: error: "), "{short}");

        let message: Value = uxnc(&project, "broken.tal --message-format json").stderr().parse().unwrap();
        assert_eq!(message["severity"], "error");
        has_fields(&message, Value::is_string, &["message"]);
        has_fields(&message, Value::is_array, &["notes", "help", "spans"]);
        let span = &message["spans"][0];
        has_fields(span, Value::is_string, &["file", "label"]);
        assert_eq!([&span["line"], &span["column"], &span["end_column"]], [1, 7, 14]);
        let via = &span["via"][0];
        assert_eq!([&via["kind"], &via["file"]], ["macro", "broken.tal"]);
        assert_eq!(via["line"], 2);
    }

    #[test]
    fn the_fields_of_a_benchmark() {
        let output = uxnc(&project_with_hello(), "bench --json --runs 1 hello.tal").success();
        let results: Value = output.stdout().parse().unwrap();
        assert_eq!(results["program"], "hello");
        assert_eq!(results["instructions"], 7);
        has_fields(&results, Value::is_number, &["interpreted", "native_percent"]);
        // It is `null` if a run was too short for the clock.
        assert!(results.get("speedup").is_some());
        for engine in ["native", "interpreter"] {
            has_fields(&results[engine], Value::is_number, &["mean", "stddev", "min", "max", "runs"]);
        }
    }
}

mod built_programs {
    use super::*;

    #[test]
    fn every_variable_is_read() {
        let project = Project::new();
        // Prints the second, and then each key.
        let source = "|100 ;on-key #80 DEO2 #c6 DEI #18 DEO BRK  @on-key #83 DEI #18 DEO BRK";
        let program = project.build(source, &["--runtime", "console"]);
        project.write("keys", "1 text ok\n2 key 21\n");
        let variables = [
            ("UXNC_ENGINE", "interpreter"),
            ("UXNC_FRAMES", "2"),
            ("UXNC_CLOCK", "2026-03-14T15:09:35"),
            ("UXNC_REPLAY", "keys"),
            ("UXNC_RECORD", "recorded"),
            ("UXNC_STATS", "stats"),
            ("UXNC_PROFILE", "profile"),
            ("UXNC_SCREENSHOT", "screen.ppm"),
            ("UXNC_WAV", "sound"),
            ("UXNC_ZOOM", "16"),
            ("UXNC_FULLSCREEN", "1"),
            ("UXNC_VARVARA", "79"),
            ("UXNC_TRACE", "trace"),
            ("UXNC_TRACE_FROM", "3"),
        ];
        assert_eq!(project.command(&program).envs(variables).finish().success().stdout(), "#ok");
        assert!(String::from_utf8(project.read("recorded")).unwrap().contains("1 key 6f\n"));
        assert!(project.read("screen.ppm").starts_with(b"P6\n512 320\n255\n"));
        assert!(project.read("sound").starts_with(b"RIFF"));
        // The third write is in frame 1, by the second vector, and puts `o` in port 18.
        assert!(project.read("trace").starts_with(b"3 1 2 010d 18 6f "));
        uxnc(&project, "program.tal --emit ir --profile profile").success();

        let stats: Value = serde_json::from_slice(&project.read("stats")).unwrap();
        assert_eq!(stats["interpreted"], 18);
        has_fields(&stats, Value::is_u64, &["retired"]);
        has_fields(&stats, Value::is_boolean, &["may_have_shown_popped_bytes"]);
        has_fields(&stats["exits"], Value::is_u64, &["resume", "break", "interpret", "guard"]);

        for name in ["ENGINE", "FRAMES", "CLOCK", "SCREENSHOT", "ZOOM", "FULLSCREEN", "VARVARA", "TRACE_FROM"] {
            let name = format!("UXNC_{name}");
            project.command(&program).env(&name, "nonsense").finish().fails_saying(&[&name]);
        }
    }

    #[test]
    fn a_variable_widens_the_sandbox() {
        let project = Project::new();
        project.write("outside/note", "!");
        project.write("inside/other", "");
        let source = "|100 ;name #a8 DEO2 #0001 #aa DEO2 #0000 #ac DEO2 #00 LDZ #18 DEO BRK @name \"../outside/note 00";
        let mut program = project.command(project.build(source, &[]));
        program.current_dir(project.path("inside"));
        assert_eq!(program.finish().stdout(), "\0");
        assert_eq!(program.env("UXNC_ALLOW_PATH", project.path("outside")).finish().stdout(), "!");
    }

    #[test]
    #[cfg(unix)]
    fn a_module_keeps_its_exports_methods_and_properties() {
        let project = project_with_hello();
        project.uxnc_with_players(&["hello.tal", "-o", "hello.mjs"]).finish().success();
        let script = r#"
            import { load, mount } from "./hello.mjs";
            const machine = await load({ onOutput: (stream, bytes) => console.log(stream, bytes.length) });
            machine.start([]);
            const names = `beginFrame endFrame picture move scroll press release down up key stdin endStdin drop debug
                restart quit putFile readFile deleteFile takeChanges isOver status wantsWindow needsFrames isSounding
                takesStdin takesArguments usesController usesMouse`;
            console.log(typeof mount, names.split(/\s+/).filter((name) => !(name in machine)));"#;
        project.write("check.mjs", script);
        assert_eq!(project.command("node").arg("check.mjs").finish().success().stdout(), "1 3\nfunction []\n");
    }
}

mod stored_files {
    use super::*;

    fn released(name: &str) -> Vec<u8> {
        fs::read(repository("tests/programs/released").join(name)).unwrap()
    }

    #[test]
    fn a_rom_opens_with_its_symbol_file() {
        let project = Project::new();
        for name in ["journal.rom", "journal.rom.sym"] {
            project.write(name, released(name));
        }
        let listing = uxnc(&project, "dis journal.rom --deny-warnings").success().stdout();
        for label in ["@on-reset", "@on-mouse", "@print-digit", "@progress", "&value"] {
            assert!(listing.contains(label), "{label} is not in:\n{listing}");
        }
    }

    #[test]
    fn a_profile_opens() {
        let project = Project::new();
        for name in ["journal.rom", "journal.rom.sym", "journal.profile"] {
            project.write(name, released(name));
        }
        let table = uxnc(&project, "explain journal.rom --profile journal.profile --deny-warnings").success().stdout();
        // The routines are ranked by their share of the run.
        assert!(table.lines().nth(1).unwrap().contains("print-digit"), "{table}");
    }

    /// It has the events that `journal.replay` lacks.
    #[test]
    fn a_recording_replays_a_drop_and_a_screenshot() {
        let project = Project::new();
        for name in ["journal.rom", "visit.replay"] {
            project.write(name, released(name));
        }
        let run = uxnc(&project, "run --runtime console --frames 100 --replay visit.replay journal.rom").status(127);
        assert_eq!(run.stdout().as_bytes(), released("visit.out"));
        assert!(project.read("screenshot-1.png").starts_with(b"\x89PNG"));
    }

    #[test]
    #[cfg_attr(not(target_os = "linux"), ignore = "the data folder is elsewhere")]
    fn a_recording_replays_on_a_save_folder() {
        let project = Project::new();
        for name in ["journal.rom", "journal.replay", "data/journal/progress"] {
            project.write(name, released(name));
        }
        let mut journal = project.command(project.build_file("journal.rom", &["--save-dir", "journal"]));
        journal.env("XDG_DATA_HOME", project.path("data")).env("UXNC_REPLAY", "journal.replay");
        assert_eq!(journal.env("UXNC_FRAMES", "100").finish().success().stdout().as_bytes(), released("journal.out"));
        // It started at 2, and the recording restarts the program twice.
        assert_eq!(project.read("data/journal/progress"), [0, 5]);
    }
}
