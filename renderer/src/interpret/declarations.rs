//! The types of parameters: `Declare`, inline declarations and the predeclared names.

use std::sync::LazyLock;

use super::Outcome;
use crate::geometry::{Class, Declaration, Kind};
use crate::scene::Table;

const STANDARD: [(&str, &str); 13] = [
    ("P", "vertex point"),
    ("Pz", "vertex float"),
    ("Pw", "vertex hpoint"),
    ("N", "varying normal"),
    ("Np", "uniform normal"),
    ("Cs", "varying color"),
    ("Os", "varying color"),
    ("s", "varying float"),
    ("t", "varying float"),
    ("st", "varying float[2]"),
    ("width", "varying float"),
    ("constantwidth", "constant float"),
    ("texturename", "uniform string"),
];

#[derive(Clone)]
pub(super) struct Declarations(Table<Declaration>);

impl Default for Declarations {
    fn default() -> Self {
        static TABLE: LazyLock<Declarations> = LazyLock::new(|| {
            let parsed = STANDARD.iter().filter_map(|&(name, text)| Some((name.to_owned(), parse(text).ok()?.0)));
            Declarations(parsed.collect())
        });
        TABLE.clone()
    }
}

fn class(word: &str) -> Option<Class> {
    Some(match word {
        "constant" => Class::Constant,
        "uniform" => Class::Uniform,
        "varying" => Class::Varying,
        "vertex" => Class::Vertex,
        "facevarying" => Class::FaceVarying,
        "facevertex" => Class::FaceVertex,
        _ => return None,
    })
}

fn kind(word: &str) -> Option<Kind> {
    Some(match word {
        "float" => Kind::Float,
        "int" | "integer" | "bool" => Kind::Integer,
        "string" => Kind::String,
        "color" => Kind::Color,
        "point" => Kind::Point,
        "vector" => Kind::Vector,
        "normal" => Kind::Normal,
        "hpoint" => Kind::HPoint,
        "matrix" => Kind::Matrix,
        _ => return None,
    })
}

/// Reads `[class] type [[n]] [name]`. The brackets may follow the name instead.
fn parse(text: &str) -> Outcome<(Declaration, Option<&str>)> {
    let bad = || format!("\"{text}\" is not a declaration such as \"varying float[2] name\"");
    let (before, array_len, after) = match text.split_once('[') {
        None => (text, 1, ""),
        Some((before, rest)) => {
            let (count, after) = rest.split_once(']').ok_or_else(bad)?;
            (before, count.trim().parse().ok().filter(|&count| count > 0).ok_or_else(bad)?, after)
        }
    };
    let mut words =
        before.split_whitespace().chain(after.split_whitespace()).filter(|&word| word != "output").peekable();
    let class = words.next_if(|word| class(word).is_some()).and_then(class).unwrap_or(Class::Uniform);
    let kind = words.next().and_then(kind).ok_or_else(bad)?;
    match (words.next(), words.next()) {
        (name, None) => Ok((Declaration { class, kind, array_len }, name)),
        _ => Err(bad().into()),
    }
}

/// A parameter's name without its inline declaration.
pub(super) fn bare_name(token: &str) -> &str {
    let token = token.trim();
    let token = token.strip_suffix(']').and_then(|rest| Some(rest.rsplit_once('[')?.0)).unwrap_or(token);
    token.trim_end().rsplit([' ', '\t', '\n', ']']).next().unwrap_or(token)
}

impl Declarations {
    pub fn declare(&mut self, name: &str, text: &str) -> Outcome {
        let (name, declaration) = (name.trim(), parse(text)?.0);
        if self.0.get(name) != Some(&declaration) {
            self.0.insert_mut(name.to_owned(), declaration);
        }
        Ok(())
    }

    /// A parameter's name, and its declaration if it has one.
    pub fn resolve<'t>(&self, token: &'t str) -> Outcome<(&'t str, Option<Declaration>)> {
        let token = token.trim();
        if !token.contains(|c: char| c.is_whitespace() || c == ']') {
            return Ok((token, self.0.get(token).copied()));
        }
        let (declaration, name) = parse(token)?;
        Ok((name.ok_or_else(|| format!("the declaration \"{token}\" has no name"))?, Some(declaration)))
    }
}
