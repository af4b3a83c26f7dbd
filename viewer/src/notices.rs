//! Warnings and errors, for the log and for the page.

use log::Level;
use parking_lot::Mutex;
use serde_json::{Value, json};

const KEPT: usize = 50;

#[derive(Default)]
pub(crate) struct Notices(Mutex<Vec<Value>>);

impl Notices {
    pub fn add(&self, level: Level, text: &str) {
        log::log!(level, "{text}");
        let (notice, mut all) = (json!({ "isError": level == Level::Error, "text": text }), self.0.lock());
        if level <= Level::Warn && all.len() < KEPT && !all.contains(&notice) {
            all.push(notice);
        }
    }

    pub fn json(&self) -> Value {
        Value::from(self.0.lock().as_slice())
    }
}
