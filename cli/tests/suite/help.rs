//! What a new user sees first.

use std::process::Command;

use crate::Shell;

#[test]
fn every_command_has_help_with_an_example() {
    let shell = Shell::new();
    let help = shell.succeed("--help").stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed.filter_map(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"render") && commands.contains(&"view"), "{help}");
    for command in commands.into_iter().filter(|&command| command != "help").chain(["farm-task"]) {
        let help = shell.succeed(&format!("{command} --help")).stdout;
        let examples = help.split_once("Example").map_or("", |(_, examples)| examples);
        assert!(examples.contains(&format!("texod {command} ")), "{help}");
    }
}

#[test]
#[cfg(unix)]
fn bash_completes_commands_and_flags() {
    let shell = Shell::new();
    let script = shell.succeed("completions bash").stdout;
    std::fs::write(shell.path("texod.bash"), script).unwrap();
    let complete = |words: &[&str]| {
        let ask = r#"source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _texod texod "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}""#;
        let output = Command::new("bash").args(["-c", ask]).arg(shell.path("texod.bash")).args(words).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    assert_eq!(complete(&["texod", "ren"]), "render\n");
    assert_eq!(complete(&["texod", "render", "--texture-b"]), "--texture-budget\n");
    shell.fail("completions csh", 2, "possible values");
}
