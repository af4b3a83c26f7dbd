//! From C's pointers to Rust's types. The contract at the top of the header is what makes each of these sound.

use std::ffi::{CStr, c_char, c_int};
use std::path::PathBuf;

use texod::Result;

use crate::status::bad_argument;

/// A struct of the header that the library reads in place.
///
/// # Safety
///
/// `Own` has the same layout, and any bits are a value of it.
pub(crate) unsafe trait Twin {
    type Own;
}

/// Implements [`Twin`] for structs of plain numbers, and checks their layouts and the fields that it is given.
macro_rules! twin {
    ($c:ty, $own:ty $(, $field:ident)*) => {
        const _: () = {
            assert!(size_of::<$c>() == size_of::<$own>() && align_of::<$c>() == align_of::<$own>());
            $(assert!(std::mem::offset_of!($c, $field) == std::mem::offset_of!($own, $field));)*
        };
        // SAFETY: both hold only plain numbers, in C's layout, as is checked above.
        unsafe impl $crate::arguments::Twin for $c {
            type Own = $own;
        }
    };
}
pub(crate) use twin;

/// Out of line, so that a call with good arguments does not store their names.
#[cold]
#[inline(never)]
fn refused(name: &str, fault: &str) -> texod::Error {
    bad_argument(format_args!("{name} is {fault}"))
}

#[inline(always)]
pub(crate) fn required<T>(argument: Option<T>, name: &str) -> Result<T> {
    argument.ok_or_else(|| refused(name, "NULL"))
}

#[inline(always)]
pub(crate) fn count_of(count: c_int, name: &str) -> Result<usize> {
    usize::try_from(count).map_err(|_| refused(name, "negative"))
}

#[inline(always)]
fn checked<T>(pointer: *const T, len: usize, name: &str) -> Result<()> {
    if pointer.is_null() || len > isize::MAX as usize / size_of::<T>() {
        return Err(refused(name, "NULL, or its length is impossible"));
    }
    Ok(())
}

#[inline(always)]
pub(crate) unsafe fn input<'a, T>(pointer: *const T, len: usize, name: &str) -> Result<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    checked(pointer, len, name)?;
    // SAFETY: it is not NULL, and the caller gives `len` elements.
    Ok(unsafe { std::slice::from_raw_parts(pointer, len) })
}

#[inline(always)]
pub(crate) unsafe fn output<'a, T>(pointer: *mut T, len: usize, name: &str) -> Result<&'a mut [T]> {
    if len == 0 {
        return Ok(&mut []);
    }
    checked(pointer, len, name)?;
    // SAFETY: it is not NULL, and the caller gives room for `len` elements that nothing else uses.
    Ok(unsafe { std::slice::from_raw_parts_mut(pointer, len) })
}

/// An array of `C` as one of the library's own type, without a copy.
#[inline(always)]
pub(crate) unsafe fn twins<'a, C: Twin>(pointer: *const C, len: usize, name: &str) -> Result<&'a [C::Own]> {
    // SAFETY: the caller's contract is the same, and `Twin` vouches for the cast.
    unsafe { input(pointer.cast(), len, name) }
}

unsafe fn bytes<'a>(pointer: *const c_char, name: &str) -> Result<&'a [u8]> {
    checked(pointer, 1, name)?;
    // SAFETY: it is not NULL, and the caller ends it with a zero.
    Ok(unsafe { CStr::from_ptr(pointer) }.to_bytes())
}

pub(crate) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    // SAFETY: the caller's contract is the same.
    str::from_utf8(unsafe { bytes(pointer, name) }?).map_err(|_| bad_argument(format_args!("{name} is not UTF-8")))
}

/// NULL is the empty text.
pub(crate) unsafe fn optional_text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    // SAFETY: the caller's contract is the same.
    if pointer.is_null() { Ok("") } else { unsafe { text(pointer, name) } }
}

/// On Unix a path may be any bytes.
pub(crate) unsafe fn path(pointer: *const c_char, name: &str) -> Result<PathBuf> {
    #[cfg(unix)]
    // SAFETY: the caller's contract is the same.
    return Ok(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(unsafe { bytes(pointer, name) }?).into());
    #[cfg(not(unix))]
    // SAFETY: the caller's contract is the same.
    return Ok(unsafe { text(pointer, name) }?.into());
}

/// Copies as much as fits, with a final zero, and gives the whole length without it, as `snprintf` does.
pub(crate) unsafe fn give_text(text: &str, buffer: *mut c_char, size: usize, length: Option<&mut usize>) -> Result<()> {
    // SAFETY: the caller's contract is the same.
    let buffer = unsafe { output(buffer.cast::<u8>(), size, "the buffer") }?;
    if let Some(room) = size.checked_sub(1) {
        let len = text.floor_char_boundary(room);
        buffer[..len].copy_from_slice(&text.as_bytes()[..len]);
        buffer[len] = 0;
    }
    length.into_iter().for_each(|length| *length = text.len());
    Ok(())
}
