//! Rewrites the spellings that maketx allows into those that the parser knows, before it sees them.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap::{Arg, Command, CommandFactory};

/// The program's arguments, its own name first. A program that is named maketx runs `make --as-maketx`.
pub fn respell(arguments: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let mut arguments = Vec::from_iter(arguments);
    if arguments.first().is_some_and(|name| Path::new(name).file_stem() == Some("maketx".as_ref())) {
        arguments.splice(1..1, ["make", "--as-maketx"].map(OsString::from));
    }
    // Only flags and a count of threads can come before the command.
    let is_word = |argument: &OsString| !argument.as_encoded_bytes().starts_with(b"-") && !is_number(argument);
    let Some(at) = (1..arguments.len()).find(|&at| is_word(&arguments[at])).filter(|&at| arguments[at] == "make")
    else {
        return arguments;
    };
    let mut program = crate::Cli::command();
    program.build();
    let Some(command) = program.find_subcommand("make") else { return arguments };

    let mut rest = arguments.split_off(at + 1).into_iter().peekable();
    while let Some(argument) = rest.next_if(|argument| argument != "--") {
        let Some((flag, spelling)) = argument.to_str().and_then(|text| find_flag(command, text)) else {
            arguments.push(argument);
            continue;
        };
        arguments.push(spelling.into());
        // The parser could not tell where such numbers end and the images begin, so they become one value.
        let most_numbers = match flag.get_id().as_str() {
            "tile" => 3,
            "world_to_camera" | "world_to_screen" | "world_to_ndc" => 16,
            _ => 0,
        };
        let numbers = Vec::from_iter(std::iter::from_fn(|| rest.next_if(|next| is_number(next))).take(most_numbers));
        match numbers.is_empty() {
            true => arguments.extend(rest.by_ref().take(flag.get_num_args().map_or(0, |values| values.min_values()))),
            false => arguments.push(numbers.join(",".as_ref())),
        }
    }
    arguments.extend(rest);
    arguments
}

fn is_number(argument: &OsStr) -> bool {
    argument.to_str().is_some_and(|text| text.parse::<f64>().is_ok())
}

/// maketx takes any flag with one dash or two, and drops what follows a colon.
fn find_flag<'a>(command: &'a Command, argument: &str) -> Option<(&'a Arg, String)> {
    let name = argument.strip_prefix("--").or(argument.strip_prefix('-'))?.split(':').next()?;
    command.get_arguments().find_map(|flag| {
        let mut long_names = flag.get_long().into_iter().chain(flag.get_all_aliases().unwrap_or_default());
        match flag.get_short().filter(|letter| letter.to_string() == name) {
            Some(letter) => Some((flag, format!("-{letter}"))),
            None => long_names.any(|long| long == name).then(|| (flag, format!("--{name}"))),
        }
    })
}
