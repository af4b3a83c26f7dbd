//! Signals, disks that are full and pipes that are closed.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use crate::{Outcome, Shell, signal};

const BALL: &str =
    r#"Format 200 200 1 Display "ball.tif" "file" "rgb" Translate 0 0 5 WorldBegin Sphere 1 -1 1 360 WorldEnd"#;

/// A folder with ball.rib, its picture and a texture of that.
fn with_ball() -> Shell {
    let shell = Shell::new();
    fs::write(shell.path("ball.rib"), BALL).unwrap();
    shell.succeed("render ball.rib");
    shell.succeed("make ball.tif");
    shell
}

/// The program, started by a shell that has run `setup`.
fn after(setup: &str, shell: &Shell, arguments: &str) -> Command {
    let (texod, mut sh) = (shell.command(arguments), Command::new("sh"));
    sh.args(["-c", &format!(r#"{setup}; exec "$0" "$@""#)]).arg(texod.get_program()).args(texod.get_args());
    sh.current_dir(shell.path(""));
    sh
}

fn closed_pipe() -> Stdio {
    std::io::pipe().unwrap().1.into()
}

#[test]
fn a_write_that_fails_leaves_the_earlier_file_and_no_other() {
    let shell = with_ball();
    fs::write(shell.path("make.rib"), r#"MakeTexture "ball.tif" "out.tex" "clamp" "clamp" "box" 1 1"#).unwrap();
    let cases = [
        ("make ball.tif -o", "out.tod", 1),
        ("make ball.tif -o", "out.tx", 1),
        ("make ball.tif -o", "out.exr", 1),
        ("extract ball.tod -o", "out.png", 1),
        ("extract ball.tod -o", "out.tif", 1),
        ("render ball.rib -o", "out.png", 1),
        ("render ball.rib -o", "out.exr", 1),
        ("render make.rib -o", "out.tex", 1),
        ("render make.rib --stats-json", "out.json", 0),
        // Its plan fits in four blocks.
        ("farm ball.rib -o", "farmed.tif", 4),
    ];
    cases.iter().for_each(|(_, output, _)| fs::write(shell.path(output), "earlier").unwrap());
    let before = shell.files("");
    for (command, output, blocks) in cases {
        let outcome = Outcome::of(&mut after(&format!("ulimit -f {blocks}"), &shell, &format!("{command} {output}")));
        let causes = ["file too large", "ulimit -f"];
        let names_it =
            |line: &str| line.contains(output) && causes.iter().any(|&own| line.to_lowercase().contains(own));
        assert!(outcome.status == Some(1) && outcome.stderr.lines().any(names_it), "{command}: {}", outcome.stderr);
        assert_eq!(fs::read(shell.path(output)).unwrap(), b"earlier", "{command}");
        assert_eq!(shell.files(""), before, "{command}");
    }
}

const PRINTERS: [&str; 9] = [
    "--help",
    "completions zsh",
    "info ball.tod ball.tif",
    "info ball.tod --json",
    "verify ball.tod",
    "make ball.tif --codec bc1 -o lossy.tod",
    "render ball.rib --stats",
    "render ball.rib --stats-json -",
    "farm ball.rib --dry-run --quiet",
];

#[test]
fn a_closed_pipe_is_no_failure() {
    let shell = with_ball();
    for arguments in PRINTERS {
        let outcome = Outcome::of(shell.command(arguments).stdout(closed_pipe()));
        assert_eq!((outcome.status, outcome.stderr.as_str()), (Some(0), ""), "{arguments}");
    }
}

#[test]
fn a_closed_pipe_neither_stops_the_work_nor_hides_its_failure() {
    let shell = with_ball();
    let status =
        |arguments| Outcome::of(shell.command(arguments).stdout(closed_pipe()).stderr(closed_pipe())).status.unwrap();
    fs::copy(shell.path("ball.tif"), shell.path("twin.tif")).unwrap();
    assert_eq!(status("make ball.tif twin.tif --codec bc1 --verbose"), 0);
    assert!(shell.path("twin.tod").exists());
    assert_eq!(status("verify ball.tod absent.tod"), 1);
    assert_eq!(status("render absent.rib --stats"), 1);
    assert_eq!(status("check ball.rib"), 0);
    assert_eq!(status("render --frames"), 2);
}

#[cfg(target_os = "linux")]
#[test]
fn a_result_that_cannot_be_printed_is_one_error() {
    let shell = with_ball();
    for arguments in PRINTERS.into_iter().chain(["view ball.tod"]) {
        let outcome = Outcome::of(shell.command(arguments).stdout(File::create("/dev/full").unwrap()));
        let message = "error: cannot write to standard output: No space left on device (os error 28)\n";
        assert_eq!((outcome.status, outcome.stderr.as_str()), (Some(1), message), "{arguments}");
    }
}

#[test]
fn a_signal_ends_a_render_unless_it_is_ignored() {
    let shell = Shell::new();
    let mut command = after("trap '' HUP", &shell, "render - --verbose");
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut scene, mut log) = (child.stdin.take().unwrap(), BufReader::new(child.stderr.take().unwrap()).lines());
    for name in ["-HUP", "-TERM"] {
        // The reader looks some way ahead.
        writeln!(scene, "FrameBegin 1 {BALL} FrameEnd {}", "Identity ".repeat(200)).unwrap();
        assert_eq!(log.next().unwrap().unwrap(), "rendered ball.tif");
        signal(&child, name);
    }
    assert_eq!(child.wait().unwrap().signal(), Some(15));
}

#[test]
fn no_local_task_outlives_its_farm() {
    let shell = Shell::new();
    // Only the task reads a delayed archive, and this one is a pipe that holds it until the test ends.
    let held = BALL.replace("Sphere", r#"Procedural "DelayedReadArchive" ["pipe"] [-1 1 -1 1 -1 1] Sphere"#);
    fs::write(shell.path("ball.rib"), held).unwrap();
    assert!(Command::new("mkfifo").arg(shell.path("pipe")).status().unwrap().success());
    let mut farm = shell.command("farm ball.rib --regions 1 --quiet").stdout(Stdio::piped()).spawn().unwrap();
    let mut printed = farm.stdout.take().unwrap();
    let _archive = File::options().write(true).open(shell.path("pipe")).unwrap();
    farm.kill().and_then(|()| farm.wait()).unwrap();
    // The task has the same pipe, which ends with it.
    printed.read_to_end(&mut Vec::new()).unwrap();
    assert!(!shell.path("ball.tif").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupted_make_leaves_the_earlier_output_alone() {
    let shell = Shell::new();
    // Sparse, so that it takes long to convert and no time to write.
    fs::write(shell.path("vast.pfm"), "Pf 4096 100000 -1 ").unwrap();
    fs::File::options().write(true).open(shell.path("vast.pfm")).unwrap().set_len(2 << 30).unwrap();
    let output = shell.path("out").join("vast.tod");
    fs::create_dir(shell.path("out")).unwrap();
    let folder = shell.path("out").canonicalize().unwrap();
    let is_writing = |id: u32| {
        let mut files = fs::read_dir(format!("/proc/{id}/fd")).into_iter().flatten().flatten();
        files.any(|file| fs::read_link(file.path()).is_ok_and(|target| target.starts_with(&folder)))
    };
    // Nothing holds the converter, so a run that it finishes before the signal comes does not count.
    loop {
        fs::write(&output, "earlier").unwrap();
        let mut child = shell.command("make vast.pfm -o out/").spawn().unwrap();
        while !is_writing(child.id()) && child.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        if child.try_wait().unwrap().is_none() {
            signal(&child, "-TERM");
        }
        let status = child.wait().unwrap();
        if shell.run("verify out/vast.tod").status != Some(0) {
            break assert_eq!(status.signal(), Some(15));
        }
    }
    assert_eq!(shell.files("out"), [std::path::Path::new("out/vast.tod")]);
    assert_eq!(fs::read(output).unwrap(), b"earlier");
}
