//! Finds shaders by their declared names and compiles each once.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use super::compile::compile;
use super::strings::Strings;
use super::syntax::ast::Item;
use super::syntax::{Sources, TokenKind, parse, preprocess, read_source, tokenize};
use super::{Shader, ShaderKind, embedded, limits};
use crate::diagnostics::{Diagnostic, Diagnostics};
use crate::text::with_slashes;

/// The endings of source files and of other renderers' compiled shaders, which scenes sometimes leave on a name.
const EXTENSIONS: [&str; 6] = [".sl", ".slx", ".slo", ".slc", ".sdl", ".sdr"];

/// The shaders of a file; `None` if it has an error.
type Unit = Option<Vec<Arc<Shader>>>;

/// A shader that a file seems to declare.
type Declared = (String, ShaderKind, PathBuf);

/// The shaders of one render.
pub struct ShaderLibrary {
    pub(super) diagnostics: Diagnostics,
    pub(super) strings: Strings,
    found: Mutex<Found>,
}

#[derive(Default)]
struct Found {
    /// By what was asked for, as a scene may ask a million times.
    answers: HashMap<(String, ShaderKind, Vec<PathBuf>), Option<Arc<Shader>>>,
    files: HashMap<PathBuf, Unit>,
    embedded: HashMap<&'static str, Unit>,
    folders: HashMap<PathBuf, Vec<Declared>>,
}

impl ShaderLibrary {
    pub(crate) fn new(diagnostics: Diagnostics) -> Self {
        Self { diagnostics, strings: Strings::default(), found: Mutex::default() }
    }

    /// The shader declared as `name` in the first of `folders` that has one, or else the embedded one. `None` means
    /// that there is none; a shader that does not compile is reported once and gives its stand-in.
    pub fn find(&self, name: &str, kind: ShaderKind, folders: &[PathBuf]) -> Option<Arc<Shader>> {
        let (mut found, question) = (self.found.lock(), (name.to_owned(), kind, folders.to_vec()));
        if let Some(answer) = found.answers.get(&question) {
            return answer.clone();
        }
        let answer = self.search(&mut found, name, kind, folders);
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
        self.find("defaultsurface", ShaderKind::Surface, &[]).unwrap_or_else(|| self.stand_in(ShaderKind::Surface))
    }

    /// Compiles every shader of a file and reports what is wrong. Includes are also sought in `folders`.
    pub fn check_file(&self, path: &Path, folders: &[PathBuf]) -> Vec<Arc<Shader>> {
        let shaders = self.file(&mut self.found.lock(), path, folders);
        if shaders.as_ref().is_some_and(Vec::is_empty) {
            self.diagnostics.warn_once(format!("{} declares no shader", path.display()));
        }
        shaders.unwrap_or_default()
    }

    fn stand_in_from(&self, found: &mut Found, kind: ShaderKind) -> Arc<Shader> {
        self.embedded(found, embedded::STAND_IN, kind).expect("every kind has a stand-in")
    }

    fn search(&self, found: &mut Found, name: &str, kind: ShaderKind, folders: &[PathBuf]) -> Option<Arc<Shader>> {
        let name = &with_slashes(name);
        let name = EXTENSIONS.iter().find_map(|extension| name.strip_suffix(extension)).unwrap_or(name);
        let (inner, name) =
            name.rsplit_once('/').map_or(("", name), |(_, last)| (&name[..name.len() - last.len()], last));
        let places: Vec<PathBuf> = folders
            .iter()
            .map(|folder| folder.join(inner))
            .chain(folders.iter().filter(|_| !inner.is_empty()).cloned())
            .collect();
        let namesakes: Vec<PathBuf> = places.iter().map(|folder| folder.join(format!("{name}.sl"))).collect();
        let declares = |declared: &&Declared| declared.0 == name && declared.1 == kind;
        for (folder, namesake) in places.iter().zip(&namesakes) {
            let mut candidates: Vec<PathBuf> =
                declarations(namesake).iter().filter(declares).map(|declared| declared.2.clone()).collect();
            if candidates.is_empty() {
                let all = found.folders.entry(folder.clone()).or_insert_with(|| scan(folder));
                candidates.extend(all.iter().filter(declares).map(|declared| declared.2.clone()));
            }
            for path in candidates {
                let Some(shaders) = self.file(found, &path, folders) else {
                    return Some(self.stand_in_from(found, kind));
                };
                if let Some(shader) = shaders.into_iter().find(|shader| shader.name() == name && shader.kind() == kind)
                {
                    return Some(shader);
                }
            }
        }
        self.embedded(found, name, kind).or_else(|| {
            // A macro may make the name, or the scene may mean the file.
            let path = namesakes.iter().find(|path| path.is_file())?;
            let Some(shaders) = self.file(found, path, folders) else { return Some(self.stand_in_from(found, kind)) };
            shaders.into_iter().filter(|shader| shader.kind() == kind).min_by_key(|shader| shader.name() != name)
        })
    }

    fn embedded(&self, found: &mut Found, name: &str, kind: ShaderKind) -> Option<Arc<Shader>> {
        let (name, text) = embedded::find(name)?;
        let unit =
            found.embedded.entry(name).or_insert_with(|| self.compile(&format!("<embedded>/{name}.sl"), text, &[]));
        unit.iter().flatten().find(|shader| shader.kind() == kind).cloned()
    }

    fn file(&self, found: &mut Found, path: &Path, folders: &[PathBuf]) -> Unit {
        let unit = found.files.entry(path.to_owned()).or_insert_with(|| {
            let report = |error: &_| self.diagnostics.error_once(format!("cannot read {}: {error}", path.display()));
            self.compile(&path.to_string_lossy(), &read_source(path).inspect_err(report).ok()?, folders)
        });
        unit.clone()
    }

    /// Compiles on a thread of its own, whose stack is known to hold the deepest nesting allowed.
    pub(super) fn compile(&self, name: &str, text: &str, folders: &[PathBuf]) -> Unit {
        std::thread::scope(|scope| {
            let builder = std::thread::Builder::new().name("shader compiler".into()).stack_size(limits::COMPILER_STACK);
            let outcome = match builder.spawn_scoped(scope, || self.compile_here(name, text, folders)) {
                Ok(thread) => thread.join().map_err(|_| "the compiler failed".to_owned()),
                Err(error) => Err(error.to_string()),
            };
            outcome.inspect_err(|cause| self.diagnostics.error_once(format!("cannot compile {name}: {cause}"))).ok()?
        })
    }

    fn compile_here(&self, name: &str, text: &str, folders: &[PathBuf]) -> Unit {
        let mut sources = Sources::default();
        let file = sources.add(name, text);
        let items = preprocess(&mut sources, file, folders).and_then(|tokens| parse(&tokens));
        let sources = Arc::new(sources);
        let report = |problem| self.diagnostics.report(sources.error(problem));
        let items = items.map_err(report).ok()?;
        let (mut shaders, mut size) = (Vec::new(), 0);
        for (at, item) in items.iter().enumerate() {
            let Item::Shader(kind, shader) = item else { continue };
            let mut warnings = Vec::new();
            let compiled = compile(&items[..at], (*kind, shader), &self.strings, &mut warnings, &mut size);
            for warning in warnings {
                self.diagnostics.report_once(Diagnostic::warning(warning.message).at(sources.locate(warning.span)));
            }
            let compiled = compiled.map_err(report).ok()?;
            shaders.push(Arc::new(Shader::new(&shader.name, *kind, compiled, self.strings.clone(), sources.clone())));
        }
        Some(shaders)
    }
}

/// The shaders that a folder's files declare, in the order of the files' names.
fn scan(folder: &Path) -> Vec<Declared> {
    let listing = std::fs::read_dir(if folder.as_os_str().is_empty() { Path::new(".") } else { folder });
    let mut paths: Vec<PathBuf> =
        listing.into_iter().flatten().flatten().map(|entry| folder.join(entry.file_name())).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sl")));
    paths.sort();
    paths.iter().flat_map(|path| declarations(path)).collect()
}

/// Looks for `kind name (` without preprocessing, so that a broken file that nobody uses costs little and says nothing.
fn declarations(path: &Path) -> Vec<Declared> {
    let text = path.is_file().then(|| read_source(path).ok()).flatten().unwrap_or_default();
    let tokens: Vec<_> = tokenize(&text, 0).take(limits::TOKENS).collect();
    let declared = tokens.array_windows().filter(|[_, name, open]| name.kind == TokenKind::Name && open.is("("));
    declared
        .filter_map(|[kind, name, _]| {
            Some((name.text.to_string(), ShaderKind::from_name(&kind.text)?, path.to_owned()))
        })
        .collect()
}
