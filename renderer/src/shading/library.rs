//! Finds shaders by their declared names and compiles each once.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use super::compile::{Preamble, compile};
use super::declarations::{Identity, declarations, scan};
use super::strings::Strings;
use super::syntax::ast::ItemKind;
use super::syntax::{Problem, Sources, Span, Warnings, parse, preprocess, read_source};
use super::{Shader, ShaderKind, embedded, limits};
use crate::diagnostics::{Diagnostic, Diagnostics};
use crate::memory::Memory;
use crate::text::with_slashes;

/// The endings of source files and of other renderers' compiled shaders, which scenes sometimes leave on a name.
const EXTENSIONS: [&str; 6] = [".sl", ".slx", ".slo", ".slc", ".sdl", ".sdr"];

/// About the memory of a token, or of an operand.
const PART_BYTES: usize = 64;

/// The shaders of a file that has no error.
#[derive(Default)]
pub(super) struct Unit {
    pub all: Vec<Arc<Shader>>,
    /// The first of each.
    named: HashMap<Identity, Arc<Shader>>,
}

impl Unit {
    fn first_of(&self, kind: ShaderKind) -> Option<&Arc<Shader>> {
        self.all.iter().find(|shader| shader.kind() == kind)
    }
}

/// The shaders of one render.
pub struct ShaderLibrary {
    pub(super) diagnostics: Diagnostics,
    pub(super) memory: Arc<Memory>,
    pub(super) strings: Strings,
    found: Mutex<Found>,
}

#[derive(Default)]
struct Found {
    /// By what was asked for, as a scene may ask a million times.
    answers: HashMap<(String, ShaderKind, Vec<PathBuf>), Option<Arc<Shader>>>,
    files: HashMap<PathBuf, Option<Unit>>,
    embedded: HashMap<&'static str, Option<Unit>>,
    /// For each folder, the files that seem to declare each shader.
    folders: HashMap<PathBuf, HashMap<Identity, Vec<PathBuf>>>,
}

impl ShaderLibrary {
    pub(crate) fn new(diagnostics: Diagnostics, memory: Arc<Memory>) -> Self {
        Self { diagnostics, memory, strings: Strings::default(), found: Mutex::default() }
    }

    /// The shader declared as `name` in the first of `folders` that has one, or else the embedded one. `None` means
    /// that there is none; a shader that does not compile is reported once and gives its stand-in. `warn` is told
    /// of a file that was passed over although it may be the one that was meant.
    pub fn find(
        &self,
        name: &str,
        kind: ShaderKind,
        folders: &[PathBuf],
        warn: &dyn Fn(String),
    ) -> Option<Arc<Shader>> {
        let (mut found, question) = (self.found.lock(), (name.to_owned(), kind, folders.to_vec()));
        if let Some(answer) = found.answers.get(&question) {
            return answer.clone();
        }
        let mut passed_over = None;
        let answer = self.search(&mut found, name, kind, folders, &mut passed_over);
        if let Some((why, shader)) = passed_over.zip(answer.as_ref()) {
            warn(format!("{why}, so the {} shader \"{name}\" is taken from {}", kind.name(), shader.file()));
        }
        found.answers.insert(question, answer.clone());
        answer
    }

    /// Makes the next search read and compile the files again.
    pub(crate) fn forget(&self) {
        *self.found.lock() = Found::default();
    }

    /// What to use for a missing shader: a surface that cannot be overlooked, or a shader that does nothing.
    pub fn stand_in(&self, kind: ShaderKind) -> Arc<Shader> {
        self.stand_in_from(&mut self.found.lock(), kind)
    }

    /// The surface of primitives that are given none.
    pub fn default_surface(&self) -> Arc<Shader> {
        self.find("defaultsurface", ShaderKind::Surface, &[], &drop)
            .unwrap_or_else(|| self.stand_in(ShaderKind::Surface))
    }

    /// Compiles every shader of a file and reports what is wrong. Includes are also sought in `folders`.
    pub fn check_file(&self, path: &Path, folders: &[PathBuf]) {
        if self.file(&mut self.found.lock(), path, folders).is_some_and(|unit| unit.all.is_empty()) {
            self.diagnostics.warn_once(format!("{} declares no shader", path.display()));
        }
    }

    fn stand_in_from(&self, found: &mut Found, kind: ShaderKind) -> Arc<Shader> {
        self.embedded(found, embedded::STAND_IN, kind).expect("every kind has a stand-in")
    }

    /// `passed_over` gets the first reason to doubt that the answer is the shader that was meant.
    fn search(
        &self,
        found: &mut Found,
        name: &str,
        kind: ShaderKind,
        folders: &[PathBuf],
        passed_over: &mut Option<String>,
    ) -> Option<Arc<Shader>> {
        let name = &with_slashes(name);
        let name = EXTENSIONS.iter().find_map(|extension| name.strip_suffix(extension)).unwrap_or(name);
        let (inner, name) =
            name.rsplit_once('/').map_or(("", name), |(_, last)| (&name[..name.len() - last.len()], last));
        let places: Vec<PathBuf> = folders
            .iter()
            .map(|folder| folder.join(inner))
            .chain(folders.iter().filter(|_| !inner.is_empty()).cloned())
            .collect();
        let (wanted, mut namesakes) = ((name.to_owned(), kind), Vec::new());
        for (at, folder) in places.iter().enumerate() {
            if at == folders.len() && inner != "./" {
                passed_over.get_or_insert_with(|| format!("\"{inner}\" has no source of it"));
            }
            // A file of the shader's name is compiled whatever it seems to hold, as a slip may hide the declaration.
            let namesake = Some(folder.join(format!("{name}.sl")));
            let namesake = namesake.filter(|path| path.symlink_metadata().is_ok() && !path.is_dir());
            let mut candidates = Vec::from_iter(namesake.clone());
            if namesake.as_ref().is_none_or(|path| !declarations(path).contains(&wanted)) {
                let declaring = found.folders.entry(folder.clone()).or_insert_with(|| scan(folder));
                candidates.extend(declaring.get(&wanted).into_iter().flatten().cloned());
            }
            for path in candidates {
                let Some(unit) = self.file(found, &path, folders) else {
                    *passed_over = None;
                    return Some(self.stand_in_from(found, kind));
                };
                if let Some(shader) = unit.named.get(&wanted) {
                    return Some(Arc::clone(shader));
                }
            }
            if let Some(path) = namesake {
                let unit = self.file(found, &path, folders)?;
                if unit.all.iter().all(|shader| shader.name() != name) {
                    passed_over.get_or_insert_with(|| format!("{} declares no shader of that name", path.display()));
                }
                namesakes.extend(unit.first_of(kind).cloned());
            } else if let Some(path) = compiled_file(folder, name) {
                passed_over
                    .get_or_insert_with(|| format!("{} is another renderer's, and cannot be run", path.display()));
            }
        }
        self.embedded(found, name, kind).or_else(|| {
            // Some renderers name a shader after its file.
            *passed_over = None;
            namesakes.into_iter().next()
        })
    }

    fn embedded(&self, found: &mut Found, name: &str, kind: ShaderKind) -> Option<Arc<Shader>> {
        let (name, text) = embedded::find(name)?;
        // These need little stack or memory, and the stand-ins must be there when either has run out.
        let compile = || self.compile_here(&format!("<embedded>/{name}.sl"), text.as_bytes(), &[], &Memory::default());
        found.embedded.entry(name).or_insert_with(compile).as_ref()?.first_of(kind).cloned()
    }

    fn file<'f>(&self, found: &'f mut Found, path: &Path, folders: &[PathBuf]) -> Option<&'f Unit> {
        let unit = found.files.entry(path.to_owned()).or_insert_with(|| {
            let report = |error: &_| self.diagnostics.error_once(format!("cannot read {}: {error}", path.display()));
            self.compile(&path.to_string_lossy(), &read_source(path).inspect_err(report).ok()?, folders)
        });
        unit.as_ref()
    }

    /// Compiles on a thread of its own, whose stack is known to hold the deepest nesting allowed.
    pub(super) fn compile(&self, name: &str, source: &[u8], folders: &[PathBuf]) -> Option<Unit> {
        std::thread::scope(|scope| {
            let builder = std::thread::Builder::new().name("shader compiler".into()).stack_size(limits::COMPILER_STACK);
            let outcome = match builder.spawn_scoped(scope, || self.compile_here(name, source, folders, &self.memory)) {
                Ok(thread) => thread.join().map_err(|_| "the compiler failed".to_owned()),
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    Err("there is no memory for another thread".into())
                }
                Err(error) => Err(error.to_string()),
            };
            outcome.inspect_err(|cause| self.diagnostics.error_once(format!("cannot compile {name}: {cause}"))).ok()?
        })
    }

    fn compile_here(&self, name: &str, source: &[u8], folders: &[PathBuf], memory: &Memory) -> Option<Unit> {
        let (mut sources, mut warnings) = (Sources::default(), Warnings::default());
        let file = sources.add(name, source);
        let announce = |parts: usize, span| {
            memory
                .admits(parts * PART_BYTES)
                .then_some(())
                .ok_or_else(|| Problem::new("there is no memory for this shader", span))
        };
        let tokens = announce(source.len().min(limits::TOKENS), Span::default())
            .and_then(|()| preprocess(&mut sources, file, folders, &mut warnings));
        let items = tokens.and_then(|tokens| parse(&tokens));
        let sources = Arc::new(sources);
        let unit = items.and_then(|items| {
            let (mut unit, mut preamble, mut size) = (Unit::default(), Preamble::default(), 0);
            for item in &items {
                preamble.add(item);
                let ItemKind::Shader(kind, ref function) = item.kind else { continue };
                let (before, earlier) = (size, preamble.used_by(item, &mut size));
                let compiled = compile(earlier, (kind, function), &self.strings, &mut warnings, &mut size)?;
                announce(size - before, function.span)?;
                let shader = Arc::new(Shader::new(
                    (&function.name, function.span),
                    kind,
                    compiled,
                    self.strings.clone(),
                    sources.clone(),
                ));
                let first = unit.named.entry((function.name.to_string(), kind)).or_insert_with(|| Arc::clone(&shader));
                if !Arc::ptr_eq(first, &shader) {
                    warnings.add(
                        format!("the shader `{}` is declared twice; the first is used", function.name),
                        function.span,
                    );
                }
                unit.all.push(shader);
            }
            Ok(unit)
        });
        for warning in warnings.0 {
            self.diagnostics.report(Diagnostic::warning(warning.message).at(sources.locate(warning.span)));
        }
        unit.map_err(|problem| self.diagnostics.report(sources.error(problem))).ok()
    }
}

/// A shader of this name that another renderer has compiled.
fn compiled_file(folder: &Path, name: &str) -> Option<PathBuf> {
    EXTENSIONS[1..].iter().map(|extension| folder.join(format!("{name}{extension}"))).find(|path| path.is_file())
}
