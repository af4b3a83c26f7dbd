//! The functions and variables that come before a shader in its file.

use std::collections::{BTreeSet, HashMap, HashSet};

use crate::shading::syntax::ast::{Item, ItemKind, Statement};

/// A shader is compiled with just those that it may use, so that many shaders in a file cost no more than apart.
#[derive(Default)]
pub struct Preamble<'a> {
    items: Vec<&'a Item>,
    /// The places of the items that declare each name.
    declaring: HashMap<&'a str, Vec<usize>>,
}

impl<'a> Preamble<'a> {
    pub fn add(&mut self, item: &'a Item) {
        let names = match &item.kind {
            ItemKind::Statement(Statement::Function(function)) => vec![&function.name],
            ItemKind::Statement(Statement::Declare(variables)) => variables.iter().map(|one| &one.name).collect(),
            _ => return,
        };
        names.into_iter().for_each(|name| self.declaring.entry(name).or_default().push(self.items.len()));
        self.items.push(item);
    }

    /// Those that `shader` names, those that they name, and so on, in the file's order. The search adds to `size`.
    pub fn used_by(&self, shader: &'a Item, size: &mut usize) -> Vec<&'a Item> {
        let (mut used, mut sought, mut waiting) = (BTreeSet::new(), HashSet::new(), vec![shader]);
        while let Some(item) = waiting.pop() {
            *size += item.mentions.len();
            for name in item.mentions.iter().filter(|&name| sought.insert(name)) {
                let places = self.declaring.get(&**name).into_iter().flatten();
                waiting.extend(places.filter(|&&place| used.insert(place)).map(|&place| self.items[place]));
            }
        }
        used.into_iter().map(|place| self.items[place]).collect()
    }
}
