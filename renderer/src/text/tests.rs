use super::{decode, with_slashes};

#[test]
fn every_encoding_and_line_ending_gives_the_same_text() {
    let want = "# café\nb\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    for bytes in [
        want.as_bytes().to_vec(),
        b"\xef\xbb\xbf# caf\xc3\xa9\r\nb\r\n".to_vec(),
        b"# caf\xe9\rb\r".to_vec(),
        utf16("\u{feff}# café\r\nb\r\n", u16::to_le_bytes),
        utf16("\u{feff}# café\nb\n", u16::to_be_bytes),
        utf16(want, u16::to_le_bytes),
        "\u{feff}# café\nb\n".chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        want.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
    ] {
        assert_eq!(decode(&bytes).0, want, "{bytes:?}");
    }
}

#[test]
fn a_surrogate_pair_may_lie_across_two_reads() {
    let want = format!("abc{}", "😀".repeat(5000));
    assert_eq!(decode(&want.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).0, want);
}

#[test]
fn bytes_that_are_not_utf8_are_windows_1252() {
    assert_eq!(decode(b"\x80 \x92 \x9f \xa0 \xff"), ("€ ’ Ÿ \u{a0} ÿ".into(), vec![0, 4, 8, 11, 14]));
}

#[test]
fn escapes_in_a_path_become_slashes() {
    assert_eq!(with_slashes("a\\x\tex\new\x08rick\x0cine\red\\2k"), "a/x/tex/new/brick/fine/red/2k");
}
