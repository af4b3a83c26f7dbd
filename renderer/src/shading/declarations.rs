//! Which files seem to declare which shaders. It needs no preprocessing, so a broken file that nobody uses costs little
//! and says nothing. It errs toward a file that has a slip in it, so that compiling the file shows the slip.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::syntax::{TokenKind, read_source, split};
use super::{ShaderKind, limits};
use crate::text::decode;

/// A shader's declared name, and its kind.
pub(super) type Identity = (String, ShaderKind);

/// The files of a folder that seem to declare each shader, in the order of their names.
pub(super) fn scan(folder: &Path) -> HashMap<Identity, Vec<PathBuf>> {
    let listing = std::fs::read_dir(if folder.as_os_str().is_empty() { Path::new(".") } else { folder });
    let mut paths: Vec<PathBuf> =
        listing.into_iter().flatten().flatten().map(|entry| folder.join(entry.file_name())).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sl")));
    paths.sort();
    let mut declaring = HashMap::<_, Vec<_>>::new();
    for path in paths {
        declarations(&path).into_iter().for_each(|shader| declaring.entry(shader).or_default().push(path.clone()));
    }
    declaring
}

/// Looks for `kind name (`, also behind a `/*` that is never closed.
pub(super) fn declarations(path: &Path) -> Vec<Identity> {
    let (text, _) = decode(&path.is_file().then(|| read_source(path).ok()).flatten().unwrap_or_default());
    let mut declared = Vec::new();
    if let Some(comment) = find_in(&text, &mut declared) {
        find_in(&comment.replace("/*", "  "), &mut declared);
    }
    declared
}

/// Returns the comment that is never closed, if there is one.
fn find_in<'a>(text: &'a str, declared: &mut Vec<Identity>) -> Option<&'a str> {
    let mut before = [("", TokenKind::Symbol); 2];
    for (kind, bytes, _) in split(text).take(limits::TOKENS) {
        let token = &text[bytes];
        match (before, token) {
            ([(keyword, TokenKind::Name), (name, TokenKind::Name)], "(" | "{") => {
                declared.extend(kind_meant_by(keyword).map(|kind| (name.to_owned(), kind)));
            }
            _ if kind == TokenKind::Unclosed && token.starts_with("/*") => return Some(token),
            _ => {}
        }
        before = [before[1], (token, kind)];
    }
    None
}

/// The kind whose keyword this is, or is within two slips of. No type or other keyword is so near to one.
fn kind_meant_by(word: &str) -> Option<ShaderKind> {
    let is_near = |kind: &ShaderKind| {
        word.len().abs_diff(kind.name().len()) <= 2 && strsim::osa_distance(&word.to_lowercase(), kind.name()) <= 2
    };
    ShaderKind::ALL.into_iter().find(is_near)
}
