//! The values of `Option` and `Attribute` requests.

use crate::shading::Value;

/// Things by name. Clones share all that they have in common, so a scene may add a name before every object that keeps
/// a copy.
pub(crate) type Table<T> = rpds::RedBlackTreeMapSync<String, T>;

/// Values by "group:name", such as "trace:bias".
#[derive(Clone, Debug, Default)]
pub(crate) struct NamedValues(Table<Value>);

impl NamedValues {
    pub fn set(&mut self, key: String, value: Value) {
        self.0.insert_mut(key, value);
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        self.0.get(key)
    }

    pub fn number(&self, key: &str) -> Option<f32> {
        let Value::Floats(values) = self.get(key)? else { return None };
        values.first().copied()
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        let Value::Strings(strings) = self.get(key)? else { return None };
        strings.first().map(String::as_str)
    }
}
