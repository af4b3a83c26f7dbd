//! The values that several commands' flags take.

use std::str::FromStr;
use std::time::Duration;

use texod::{ByteSize, Settings, Window};

/// The bytes in `512` (megabytes), `512MB` or `2g`.
pub fn size<T: TryFrom<u64>>(text: &str) -> Result<T, &'static str> {
    let bytes = text.parse().ok().map(|ByteSize(bytes)| bytes).filter(|&bytes| bytes > 0);
    bytes.and_then(|bytes| bytes.try_into().ok()).ok_or("expected a size above 0, such as 512 (megabytes), 512MB or 2g")
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let number = text.strip_suffix('s').unwrap_or(text).parse().ok().filter(|number| (0.001..=1e6).contains(number));
    number.map(Duration::from_secs_f64).ok_or("expected a number of seconds above 0, such as 5 or 0.5")
}

/// Numbers between commas or spaces.
pub fn list<T: FromStr, const N: usize>(text: &str) -> Result<[T; N], String> {
    let numbers = text.split([',', ' ']).filter(|part| !part.is_empty()).map(|part| part.parse().ok());
    let numbers = numbers.collect::<Option<Vec<_>>>().and_then(|numbers| numbers.try_into().ok());
    numbers.ok_or(format!("expected {N} numbers"))
}

pub fn window(text: &str) -> Result<Window, &'static str> {
    match list::<i32, 4>(text) {
        Ok([x, y, width @ (1..), height @ (1..)]) => Ok(Window { origin: [x, y], size: [width as u32, height as u32] }),
        _ => Err("expected the left, top, width and height in pixels, such as 0,0,320,240"),
    }
}

/// An address to listen on. Its host is looked up later.
pub fn host_and_port(text: &str) -> Result<String, &'static str> {
    let is_whole = text.rsplit_once(':').is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok());
    is_whole.then(|| text.to_owned()).ok_or("expected HOST:PORT, such as 127.0.0.1:7464")
}

/// Takes the text that the library takes for the setting of this name.
pub fn setting(name: &'static str) -> impl Fn(&str) -> texod::Result<String> + Clone {
    move |text| Settings::default().set(name, text).map(|()| text.to_owned())
}
