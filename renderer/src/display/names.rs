//! Where a picture's displays are written: under their own names, with the frame's number, or where the caller wants.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::scene::{DisplayRequest, World, spelled};

/// What comes between the parts of a file's name.
const SEPARATORS: [char; 4] = ['.', '_', '-', ' '];

pub(super) struct Naming {
    pub path: PathBuf,
    /// Whether the caller's file decides the path.
    pub is_redirected: bool,
    /// Whether the path has the frame's number in it.
    pub is_numbered: bool,
    /// What the scene calls it.
    pub own: PathBuf,
    /// Where it would be written without the caller's file.
    pub usual: PathBuf,
}

/// Replaces each run of `#` by the frame's number, padded to that length, and so RenderMan's `#f` and `#4f`.
/// `is_mark` says whether a lone `#` before this text counts too.
fn with_number(text: &str, frame: i32, is_mark: impl Fn(&str) -> bool) -> String {
    let (mut numbered, mut rest) = (String::new(), text);
    while let Some((before, marks)) = rest.find('#').map(|at| rest.split_at(at)) {
        let after = marks.trim_start_matches('#');
        let (digits, after) = match (marks.len() - after.len(), after.as_bytes()) {
            (1, [b'f', next @ ..]) if !next.first().is_some_and(u8::is_ascii_alphanumeric) => (1, &after[1..]),
            (1, [width @ b'1'..=b'9', b'f', next @ ..]) if !next.first().is_some_and(u8::is_ascii_alphanumeric) => {
                (usize::from(width - b'0'), &after[2..])
            }
            (1, _) if !is_mark(after) => (0, after),
            (run, _) => (run, after),
        };
        numbered.extend([before, &if digits == 0 { "#".into() } else { format!("{frame:0digits$}") }]);
        rest = after;
    }
    numbered + rest
}

/// A path with the frame's number in its file's name, and in those of its folders that do not exist as they are named.
fn numbered(path: &Path, frame: i32, is_mark_in_file: impl Fn(&str) -> bool) -> PathBuf {
    let (Some(text), Some(file)) = (path.to_str().filter(|text| text.contains('#')), path.file_name()) else {
        return path.to_owned();
    };
    let existing = path.ancestors().skip(1).find(|folder| folder.is_dir()).and_then(Path::to_str).unwrap_or_default();
    let (folders, file) = text[existing.len()..].split_at((text.len() - existing.len()).saturating_sub(file.len()));
    [existing, &with_number(folders, frame, |_| false), &with_number(file, frame, is_mark_in_file)].concat().into()
}

/// What tells a display from the others of its picture: its file's name without the extension and the frame.
fn label(own: &Path, frame: Option<i32>) -> String {
    let stem = own.file_stem().unwrap_or_default().to_string_lossy();
    let parts = stem.split('#').map(|part| part.trim_matches(SEPARATORS));
    let stem = parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join(".");
    // The 2 of light_2 is no frame's number, even in frame 2.
    let is_frame = |&(start, last): &(&str, &str)| {
        frame.is_some() && last.parse().ok() == frame && (last.len() >= 3 || stem[start.len()..].starts_with('.'))
    };
    stem.rsplit_once(SEPARATORS).filter(is_frame).map_or(&*stem, |(start, _)| start).to_owned()
}

/// The caller's file with a label before its frame's number, and the extension of a display's own file.
fn beside(given: &Path, label: &str, own: &Path) -> PathBuf {
    let has_extension = given.extension().is_some_and(|extension| !extension.as_encoded_bytes().contains(&b'#'));
    let stem = if has_extension { given.file_stem() } else { given.file_name() }.unwrap_or_default().to_string_lossy();
    let start = stem.split('#').next().unwrap_or_default().trim_end_matches(SEPARATORS);
    let number = &stem[start.len()..];
    let (before, after) = (if start.is_empty() { "" } else { "." }, if number.starts_with('#') { "." } else { "" });
    let extension = own.extension().map(|extension| extension.to_string_lossy()).filter(|text| !text.contains('#'));
    let extension = extension.map_or(String::new(), |extension| format!(".{extension}"));
    given.with_file_name(format!("{start}{before}{label}{after}{number}{extension}"))
}

/// One for each request. The caller's file goes to the first that is no shadow map, and the others go beside it.
pub(super) fn name_all(world: &World, requests: &[DisplayRequest]) -> Vec<Naming> {
    let (frame, first) = (world.frame.unwrap_or(0), requests.iter().position(|request| !request.is_depth_map()));
    let given = world.run.settings.output.as_deref().zip(first);
    let given = given.filter(|&(given, first)| given != spelled(&requests[first].name));
    let mut labels = HashSet::new();
    let name = |(index, request): (usize, &DisplayRequest)| {
        let own = spelled(&request.name);
        // In a name such as take#2.tif it is no frame's number.
        let usual = numbered(&own, frame, |after| !after.starts_with(char::is_alphanumeric));
        let Some((given, first)) = given else {
            return Naming { path: usual.clone(), is_redirected: false, is_numbered: usual != own, own, usual };
        };
        let mut pattern = given.to_owned();
        if index != first {
            let mut label = label(&own, world.frame);
            while label.is_empty() || !labels.insert((label.clone(), own.extension().map(ToOwned::to_owned))) {
                label += &index.to_string();
            }
            pattern = beside(given, &label, &own);
        }
        let path = numbered(&pattern, frame, |_| true);
        Naming { is_redirected: true, is_numbered: path != pattern, path, own, usual }
    };
    requests.iter().enumerate().map(name).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_become_the_frames_number() {
        for (name, want) in [
            ("a.####.exr", "a.0012.exr"),
            ("a.#.exr", "a.12.exr"),
            ("a_#f.tif", "a_12.tif"),
            ("a.#5f.tif", "a.00012.tif"),
            ("f###/a.###.exr", "f012/a.012.exr"),
            ("job#1/take#2.tif", "job#1/take#2.tif"),
            ("é#fin.tif", "é#fin.tif"),
        ] {
            assert_eq!(numbered(name.as_ref(), 12, |after| !after.starts_with(char::is_alphanumeric)), Path::new(want));
        }
    }

    #[test]
    fn a_further_display_is_named_after_the_callers_file() {
        for (given, own, want) in [
            ("v2/b.####.exr", "v1/depth.exr", "v2/b.depth.####.exr"),
            ("b_##.png", "depth.0012.exr", "b.depth_##.exr"),
            ("v2/####.exr", "n.####.tif", "v2/n.####.tif"),
            ("b.png", "light_12.exr", "b.light_12.exr"),
            ("b.png", "n.####.left.exr", "b.n.left.exr"),
            ("b.####", "z", "b.z.####"),
        ] {
            assert_eq!(beside(given.as_ref(), &label(own.as_ref(), Some(12)), own.as_ref()), Path::new(want));
        }
    }
}
