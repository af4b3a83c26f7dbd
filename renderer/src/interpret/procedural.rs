//! Geometry that is read when its bound is seen, and the programs that a scene may start.

use std::io::Write;
use std::process::{self, Stdio};
use std::sync::Arc;

use super::archives::{Found, Source};
use super::attributes::read_bound;
use super::{Command, Context, Interpreter, Outcome};
use crate::rib::Arguments;
use crate::scene::{Content, Object, Procedural};

enum Origin {
    Inline(String),
    File(Found),
    /// A command line, and the line that it is sent.
    Program(String, String),
}

struct Delayed {
    origin: Origin,
    context: Context,
    command: Option<Arc<Command>>,
}

impl Procedural for Delayed {
    fn expand(&self) -> Vec<Arc<Object>> {
        let mut interpreter = Interpreter::resume(self.context.clone(), None);
        interpreter.command = self.command.clone();
        if let Err(cause) = interpreter.read_origin(&self.origin) {
            interpreter.error(format!("Procedural: {cause}"));
        }
        interpreter.finish();
        if self.context.options.displayed_variables().next().is_some() {
            self.context.procedural_variables.lock().add(&interpreter.objects);
        }
        interpreter.objects
    }
}

fn shell(command_line: &str) -> process::Command {
    let [program, flag] = if cfg!(windows) { ["cmd", "/C"] } else { ["sh", "-c"] };
    let mut command = process::Command::new(program);
    command.args([flag, command_line]).stdin(Stdio::null());
    command
}

impl Interpreter<'_> {
    pub(super) fn procedural(&mut self, args: &mut Arguments) -> Outcome {
        let (kind, strings) = (args.string("a kind of procedural")?, args.string_array("its arguments")?);
        let bound = read_bound(args)?;
        self.warn_of_surplus("Procedural", args);
        if kind == "DelayedReadArchive" && strings.len() > 1 {
            self.warn("DelayedReadArchive reads one archive; its further strings are ignored");
        }
        let origin = match (kind, &strings[..]) {
            ("DelayedReadArchive", [name, ..]) if self.context.tables.archives.contains_key(name) => {
                Origin::Inline(name.clone())
            }
            ("DelayedReadArchive", [name, ..]) => Origin::File(self.find_archive(name)?),
            ("RunProgram", [program, data @ ..]) => {
                self.may_start(program)?;
                Origin::Program(program.clone(), format!("{} {}\n", self.detail(&bound), data.join(" ")))
            }
            ("DynamicLoad", _) => return Err("DynamicLoad is not supported: a scene cannot load a library".into()),
            (_, []) => return Err("expected the name of an archive or a program".into()),
            _ => {
                self.warn(format!("Procedural \"{kind}\" is not supported, and is left out"));
                return Ok(());
            }
        };
        // A solid must be whole before any of it is hidden.
        if self.is_in_solid() {
            self.block_request("AttributeBegin", args)?;
            let outcome = self.read_origin(&origin);
            self.end("Attribute");
            return outcome;
        }
        let source = Box::new(Delayed { origin, context: self.context.clone(), command: self.command.clone() });
        self.add(Content::Procedural { bound, source });
        Ok(())
    }

    fn read_origin(&mut self, origin: &Origin) -> Outcome {
        let outer = std::mem::take(&mut self.weighed_before);
        let outcome = match origin {
            Origin::Inline(name) => self.read_archive(name),
            Origin::File(found) => self.read_file(found.clone()),
            Origin::Program(program, request) => self.run_program(program, request),
        };
        self.weighed_before = outer;
        outcome
    }

    fn may_start(&self, program: &str) -> Outcome {
        if self.context.run.settings.allow_programs {
            return Ok(());
        }
        Err(format!("\"{program}\" is not started: a scene may start programs only with --allow-programs").into())
    }

    /// Starts the program anew for each request, so that its answers cannot depend on the order of the buckets.
    fn run_program(&mut self, program: &str, request: &str) -> Outcome {
        let paths = &self.context.options.search_paths;
        let mut words = program.split_whitespace();
        let name = words.next().ok_or("the program has no name")?;
        let path = paths.find(&paths.procedural, name).and_then(|path| std::path::absolute(path).ok());
        let mut command = process::Command::new(path.unwrap_or(name.into()));
        let started = command.args(words).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut child = started.map_err(|cause| format!("cannot start \"{program}\": {cause}"))?;
        let (input, output) = (child.stdin.take(), child.stdout.take());
        let outcome = std::thread::scope(|scope| {
            // A program need not read its request, so a failure to send it is none.
            scope.spawn(|| input.map(|mut input| input.write_all(request.as_bytes())));
            let source = Source::Stream(self.context.sources.len());
            output.map_or(Ok(()), |output| self.read_stream(program, source, output))
        });
        let status = child.wait().map_err(|cause| format!("cannot wait for \"{program}\": {cause}"))?;
        if !status.success() {
            self.warn(format!("\"{program}\" ended with {status}"));
        }
        outcome
    }

    pub(super) fn system(&mut self, command_line: &str) -> Outcome {
        self.may_start(command_line)?;
        if self.walk().is_some() {
            return Err(
                "a scene that runs commands cannot be split into tasks, as a command may change any file".into()
            );
        }
        if self.destination.as_ref().is_some_and(|destination| destination.render.is_none()) {
            return Ok(());
        }
        // The command may change any file.
        self.context.archive_files = Arc::default();
        let mut shell = shell(command_line);
        if self.context.run.settings.commands_print_to_stderr {
            shell.stdout(std::io::stderr());
        }
        let status = shell.status().map_err(|cause| format!("cannot start a shell: {cause}"))?;
        if status.success() { Ok(()) } else { Err(format!("\"{command_line}\" ended with {status}").into()) }
    }
}
