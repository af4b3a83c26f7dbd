//! Requests that come from elsewhere: files, inline archives and objects.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::blocks::Kind;
use super::limits::{
    MAX_ARCHIVE_DEPTH, MAX_EXPANDED_REQUESTS, MAX_KEPT_ARCHIVE_BYTES, MAX_MOTION_KEYS, MAX_NESTED_FILE_READS,
    MAX_SYNTAX_ERRORS,
};
use super::{Command, Interpreter, Outcome, Tally};
use crate::diagnostics::Diagnostic;
use crate::rib::{Arguments, Reader};
use crate::scene::{Options, spelled};

/// The requests of an inline archive or an object.
#[derive(Default)]
pub(super) struct Recording {
    commands: Vec<Arc<Command>>,
    /// How many requests they stand for, with those of the archives and objects that they use.
    weight: u64,
}

/// Something being read. It cannot be read again from inside itself.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Source {
    /// By its canonical path.
    File(Arc<Path>),
    Archive(Arc<str>),
    Object(Arc<str>),
    /// Standard input or a program's output, by its depth.
    Stream(usize),
}

/// An archive file, by the path that messages show and as a source.
type Found = (Arc<Path>, Source);

/// A block whose requests are being kept instead of carried out.
pub(super) struct Capture {
    purpose: Purpose,
    recording: Recording,
    opened_by: Option<Arc<Command>>,
    /// The blocks of the same kind that are open inside it.
    nested: usize,
}

enum Purpose {
    Archive(String),
    Object(String),
    Motion(Vec<f32>),
}

impl Capture {
    pub fn is_definition(&self) -> bool {
        !matches!(self.purpose, Purpose::Motion(_))
    }

    fn name(&self) -> &'static str {
        match self.purpose {
            Purpose::Archive(_) => "Archive",
            Purpose::Object(_) => "Object",
            Purpose::Motion(_) => "Motion",
        }
    }
}

/// The archive files of one frame. One that is read a second time is kept, so that its uses share their geometry.
#[derive(Default)]
pub(super) struct ArchiveFiles {
    known: HashMap<Source, Option<Arc<Recording>>>,
    /// The file that a name meant, by the file that named it. It holds while the options are `sought_with`.
    found: HashMap<(Option<Arc<Path>>, String), Found>,
    sought_with: Option<Arc<Options>>,
    kept_bytes: u64,
    nested_reads: u32,
}

impl Interpreter<'_> {
    /// Reads a whole scene. `path` is its file, if it has one.
    pub fn read_scene(mut self, name: &str, path: Option<&Path>, stream: impl Read) -> Tally {
        let source = path.map_or(Source::Stream(0), file_source);
        if let Err(cause) = self.read_stream(name, source, stream) {
            self.error(cause.0);
        }
        self.finish()
    }

    pub(super) fn archive_request(&mut self, name: &str, args: &mut Arguments) -> Outcome<bool> {
        let purpose = match name {
            "ArchiveBegin" => Purpose::Archive(args.handle()?),
            "ObjectBegin" => Purpose::Object(args.handle()?),
            "MotionBegin" => Purpose::Motion(args.float_array("the times")?),
            "ArchiveEnd" | "ObjectEnd" | "MotionEnd" => {
                self.warn(format!("{name} ends no block, and is ignored"));
                return Ok(true);
            }
            "ReadArchive" => return self.read_archive(args.string("a name")?).map(|()| true),
            "ObjectInstance" => return self.instance_object(&args.handle()?).map(|()| true),
            "System" => return self.system(args.string("a command")?).map(|()| true),
            _ => return Ok(false),
        };
        self.capture =
            Some(Capture { purpose, recording: Recording::default(), opened_by: self.command.clone(), nested: 0 });
        Ok(true)
    }

    /// Keeps a command for the open capture, or ends the capture.
    pub(super) fn captured(&mut self, command: &Arc<Command>) -> Outcome {
        let (name, tables) = (command.request.name.as_str(), &self.context.tables);
        let Some(mut capture) = self.capture.take() else { return Ok(()) };
        match name.strip_prefix(capture.name()) {
            Some("End") if capture.nested == 0 => return self.end_capture(capture),
            Some("End") => capture.nested -= 1,
            Some("Begin") => capture.nested += 1,
            _ => {}
        }
        let used = match name {
            "ReadArchive" => Some(&tables.archives),
            "ObjectInstance" => Some(&tables.objects),
            _ => None,
        };
        let used = used.and_then(|table| table.get(&command.request.arguments().handle().ok()?));
        capture.recording.weight = capture.recording.weight.saturating_add(1 + used.map_or(0, |used| used.weight));
        capture.recording.commands.push(Arc::clone(command));
        self.capture = Some(capture);
        Ok(())
    }

    fn end_capture(&mut self, capture: Capture) -> Outcome {
        if capture.recording.weight > MAX_EXPANDED_REQUESTS {
            return Err(self.refuse(format!("the block stands for more than {MAX_EXPANDED_REQUESTS} requests")));
        }
        let (table, name) = match capture.purpose {
            Purpose::Archive(name) => (&mut self.context.tables.archives, name),
            Purpose::Object(name) => (&mut self.context.tables.objects, name),
            Purpose::Motion(times) if times.len() > MAX_MOTION_KEYS => {
                return Err(format!("the block has more than {MAX_MOTION_KEYS} times").into());
            }
            Purpose::Motion(times) if !times.is_sorted() => return Err("the block's times do not rise".into()),
            Purpose::Motion(times) => return self.motion_block(&times, &capture.recording.commands),
        };
        table.insert_mut(name, Arc::new(capture.recording));
        Ok(())
    }

    pub(super) fn finish_capture(&mut self) {
        if let Some(capture) = self.capture.take() {
            let error =
                Diagnostic::error(format!("{0}Begin has no {0}End before the end of the input", capture.name()));
            self.context
                .run
                .diagnostics
                .report(error.at(capture.opened_by.map(|command| command.request.place.location())));
        }
    }

    /// Runs `read` with `source` marked as being read.
    fn inside(&mut self, name: &str, source: Source, read: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        if self.context.sources.contains(&source) {
            return Err(format!("\"{name}\" includes itself").into());
        }
        if self.context.sources.len() > MAX_ARCHIVE_DEPTH {
            return Err(self.refuse(format!("archives and objects are nested more than {MAX_ARCHIVE_DEPTH} deep")));
        }
        self.context.sources.push(source);
        let outcome = read(self);
        self.context.sources.pop();
        outcome
    }

    fn replay(&mut self, name: &str, source: Source, recording: &Recording) -> Outcome {
        self.inside(name, source, |this| {
            for command in &recording.commands {
                if !this.stopped {
                    this.execute(command);
                }
            }
            Ok(())
        })
    }

    fn instance_object(&mut self, handle: &str) -> Outcome {
        let recording = self.context.tables.objects.get(handle).cloned();
        let recording = recording.ok_or_else(|| format!("no object has the handle {handle}"))?;
        self.begin(Kind::Instance)?;
        self.context.state.origin = self.context.state.transform.clone();
        let outcome = self.replay(handle, Source::Object(handle.into()), &recording);
        self.end("Instance");
        outcome
    }

    /// The file that an archive's name means: on the search path, or else beside the file that names it.
    pub(super) fn find_archive(&self, name: &str) -> Outcome<Found> {
        let (options, mut files) = (&self.context.options, self.context.archive_files.lock());
        if !files.sought_with.replace(Arc::clone(options)).is_some_and(|last| Arc::ptr_eq(&last, options)) {
            files.found = HashMap::new();
        }
        let asker = self.context.sources.iter().rev().find_map(|source| match source {
            Source::File(path) => Some(Arc::clone(path)),
            _ => None,
        });
        let question = (asker, name.to_owned());
        if let Some(found) = files.found.get(&question) {
            return Ok(found.clone());
        }
        let (paths, folder) = (&options.search_paths, question.0.as_deref().and_then(Path::parent));
        let beside = folder.map(|folder| folder.join(spelled(name)));
        let found = paths.find(&paths.archive, name).or(beside.filter(|path| path.is_file()));
        let found = found.or_else(|| paths.find(&paths.archive, &format!("{name}.gz")));
        let path = found.ok_or_else(|| format!("cannot find the archive \"{name}\""))?;
        Ok(files.found.entry(question).or_insert((path.as_path().into(), file_source(&path))).clone())
    }

    pub(super) fn read_archive(&mut self, name: &str) -> Outcome {
        if let Some(recording) = self.context.tables.archives.get(name).cloned() {
            return self.replay(name, Source::Archive(name.into()), &recording);
        }
        let (path, source) = self.find_archive(name)?;
        self.note_file(&path);
        let shown = path.to_string_lossy();
        let open = || File::open(&path).map_err(|cause| format!("cannot open {shown}: {cause}"));
        let shared = Arc::clone(&self.context.archive_files);
        let mut files = shared.lock();
        files.nested_reads += u32::from(self.context.sources.len() > 3);
        if files.nested_reads > MAX_NESTED_FILE_READS {
            return Err(self.refuse(format!("nested archives are read more than {MAX_NESTED_FILE_READS} times")));
        }
        let recording = match files.known.get(&source) {
            None => None,
            Some(Some(recording)) => Some(Arc::clone(recording)),
            Some(None) => files.keep(&shown, open()?),
        };
        files.known.insert(source.clone(), recording.clone());
        drop(files);
        match recording {
            Some(recording) => self.replay(&shown, source, &recording),
            None => self.read_stream(&shown, source, open()?),
        }
    }

    pub(super) fn read_stream(&mut self, name: &str, source: Source, stream: impl Read) -> Outcome {
        self.inside(name, source, |this| {
            let mut reader = Reader::new(name, stream).map_err(|cause| format!("cannot read {name}: {cause}"))?;
            let mut syntax_errors = 0;
            while !this.stopped {
                match reader.next() {
                    None => break,
                    Some(Ok(request)) => this.execute(&Command::new(request)),
                    Some(Err(error)) if syntax_errors < MAX_SYNTAX_ERRORS => {
                        this.context.run.diagnostics.report(error);
                        syntax_errors += 1;
                    }
                    Some(Err(_)) => return Err(this.refuse(format!("{name} has too many syntax errors; is it RIB?"))),
                }
            }
            Ok(())
        })
    }
}

impl ArchiveFiles {
    /// Reads a file's requests, if there is room for them and they have no fault.
    fn keep(&mut self, name: &str, file: File) -> Option<Arc<Recording>> {
        let bytes = file.metadata().ok().filter(|found| found.is_file())?.len();
        self.kept_bytes = Some(self.kept_bytes + bytes).filter(|&total| total <= MAX_KEPT_ARCHIVE_BYTES)?;
        // Only a compressed file can hold a request for each of its bytes.
        let requests = Reader::new(name, file).ok()?.take(bytes as usize + 1);
        let commands: Vec<_> = requests.map(|request| request.ok().map(Command::new)).collect::<Option<_>>()?;
        (commands.len() as u64 <= bytes).then(|| Arc::new(Recording { commands, weight: 0 }))
    }
}

fn file_source(path: &Path) -> Source {
    Source::File(path.canonicalize().as_deref().unwrap_or(path).into())
}
