//! Requests that come from elsewhere: files, inline archives and objects.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::blocks::Kind;
use super::capture::Recording;
use super::limits::{MAX_ARCHIVE_DEPTH, MAX_KEPT_ARCHIVE_BYTES, MAX_NESTED_READS, MAX_SYNTAX_ERRORS};
use super::{COMMAND_BYTES, Command, Interpreter, Outcome, Tally};
use crate::memory::Memory;
use crate::rib::{Arguments, Reader};
use crate::scene::{Options, spelled};

/// Something being read. It cannot be read again from inside itself.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Source {
    /// By its canonical path, as text: that compares far sooner than its components do.
    File(Arc<OsStr>),
    Archive(Arc<str>),
    Object(Arc<str>),
    /// Standard input or a program's output, by its depth.
    Stream(usize),
}

/// An archive file, by the path that messages show and as a source.
pub(super) type Found = (Arc<Path>, Source);

/// The archive files of one frame. One that is read a second time is kept, so that its uses share their geometry.
#[derive(Default)]
pub(super) struct ArchiveFiles {
    known: HashMap<Source, Known>,
    /// The file that a name meant, by the file that named it. It holds while the options are `sought_with`.
    found: HashMap<(Option<Arc<OsStr>>, String), Found>,
    sought_with: Option<Arc<Options>>,
    kept_bytes: usize,
    nested_reads: u64,
}

#[derive(Clone)]
enum Known {
    ReadOnce,
    Kept(Arc<Recording>),
    /// It is too large, has a fault, or is a pipe.
    NotKept,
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
        match name {
            "ReadArchive" => self.read_archive(args.string("a name")?)?,
            "ObjectInstance" => self.instance_object(&args.handle()?)?,
            "System" => self.system(args.string("a command")?)?,
            _ => return self.capture_request(name, args),
        }
        Ok(true)
    }

    /// Counts a read whose cost was not known beforehand. A few archives that each read the next ten times never end.
    fn count_read(&mut self) -> Outcome {
        if self.context.sources.len() <= 3 {
            return Ok(());
        }
        let limit =
            self.context.options.named.number("limits:archivereads").map_or(MAX_NESTED_READS, |reads| reads as u64);
        let mut files = self.context.archive_files.lock();
        files.nested_reads += 1;
        if files.nested_reads <= limit {
            return Ok(());
        }
        drop(files);
        let remedy = "raise the limit with Option \"limits\" \"archivereads\"";
        Err(self.refuse(format!("nested archives are read more than {limit} times; {remedy}")))
    }

    /// Runs `read` with `source` marked as being read, and with [`Self::weighed_before`] as given.
    fn inside(
        &mut self,
        name: &str,
        source: Source,
        weighed_before: u64,
        read: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        if self.context.sources.iter().any(|outer| *outer == source) {
            return Err(format!("\"{name}\" includes itself").into());
        }
        if self.context.sources.len() > MAX_ARCHIVE_DEPTH {
            return Err(self.refuse(format!("archives and objects are nested more than {MAX_ARCHIVE_DEPTH} deep")));
        }
        self.context.sources.push_front_mut(source);
        let outer = std::mem::replace(&mut self.weighed_before, weighed_before);
        let outcome = read(self);
        self.weighed_before = outer;
        self.context.sources.drop_first_mut();
        outcome
    }

    fn replay(&mut self, name: &str, source: Source, recording: &Recording) -> Outcome {
        if !matches!(source, Source::File(_)) && recording.id >= self.weighed_before {
            self.count_read()?;
        }
        self.inside(name, source, recording.id, |this| {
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
        let asker = self.context.sources.iter().find_map(|source| match source {
            Source::File(path) => Some(Arc::clone(path)),
            _ => None,
        });
        let question = (asker, name.to_owned());
        if let Some(found) = files.found.get(&question) {
            return Ok(found.clone());
        }
        let (paths, folder) =
            (&options.search_paths, question.0.as_deref().and_then(|asker| Path::new(asker).parent()));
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
        self.read_file(self.find_archive(name)?)
    }

    pub(super) fn read_file(&mut self, (path, source): Found) -> Outcome {
        self.note_file(&path);
        let shown = path.to_string_lossy();
        let open = || File::open(&path).map_err(|cause| format!("cannot open {shown}: {cause}"));
        self.count_read()?;
        let mut files = self.context.archive_files.lock();
        let known = match files.known.get(&source).cloned() {
            Some(known @ (Known::Kept(_) | Known::NotKept)) => known,
            earlier => {
                let known = match earlier {
                    None => Known::ReadOnce,
                    _ => files.keep(&shown, open()?, &self.context.run.memory).map_or(Known::NotKept, Known::Kept),
                };
                files.known.insert(source.clone(), known.clone());
                known
            }
        };
        drop(files);
        match known {
            Known::Kept(recording) => self.replay(&shown, source, &recording),
            _ => self.read_stream(&shown, source, open()?),
        }
    }

    pub(super) fn read_stream(&mut self, name: &str, source: Source, stream: impl Read) -> Outcome {
        let run = Arc::clone(&self.context.run);
        self.inside(name, source, u64::MAX, |this| {
            let mut reader =
                Reader::new(name, stream, &run.memory).map_err(|cause| format!("cannot read {name}: {cause}"))?;
            let mut syntax_errors = 0;
            while !this.stopped {
                match reader.next() {
                    None => break,
                    Some(Ok(request)) => this.execute(&Command::new(request)),
                    Some(Err(error)) if syntax_errors < MAX_SYNTAX_ERRORS => {
                        run.diagnostics.report(error);
                        this.stopped |= run.memory.is_exhausted();
                        syntax_errors += 1;
                    }
                    Some(Err(_)) => {
                        return Err(this.refuse(format!(
                            "{name} has too many syntax errors, over {MAX_SYNTAX_ERRORS}; is it RIB?"
                        )));
                    }
                }
            }
            Ok(())
        })
    }
}

impl ArchiveFiles {
    /// Reads a file's requests, if there is room for them and they have no fault.
    fn keep(&mut self, name: &str, file: File, memory: &Memory) -> Option<Arc<Recording>> {
        file.metadata().ok().filter(|found| found.is_file())?;
        let (mut commands, mut kept_bytes) = (Vec::new(), self.kept_bytes);
        for request in Reader::new(name, file, memory).ok()? {
            let request = request.ok()?;
            kept_bytes += COMMAND_BYTES + request.bytes;
            if kept_bytes > MAX_KEPT_ARCHIVE_BYTES || !memory.admits(COMMAND_BYTES + request.bytes) {
                return None;
            }
            commands.push(Command::new(request));
        }
        self.kept_bytes = kept_bytes;
        Some(Arc::new(Recording::of_file(commands)))
    }
}

fn file_source(path: &Path) -> Source {
    Source::File(path.canonicalize().as_deref().unwrap_or(path).as_os_str().into())
}
