use std::io::Write;

use super::*;

fn read(bytes: &[u8]) -> Vec<Result<Request, Diagnostic>> {
    Reader::new("a.rib", bytes, &Memory::default()).unwrap().collect()
}

fn requests(bytes: &[u8]) -> Vec<(String, Vec<Argument>)> {
    read(bytes).into_iter().map(|request| request.map(|r| (r.name, r.arguments)).unwrap()).collect()
}

#[test]
fn binary_and_gzip_read_as_ascii_does() {
    let want = requests(b"Sphere 1 -1.5 0.25 360 \"Cs\" [1.0 2.0] \"Cs\" \"x\"");
    let binary = [
        &b"\xcc\x07\x96Sphere\xcd\x01\"Cs\"\xa6\x07\x80\x01\x85\xfe\x80\xa5\x3f\xd0\0\0\0\0\0\0\x81\x01\x68"[..],
        b"\xcf\x01\xc8\x02\x3f\x80\0\0\x40\0\0\0\xcf\x01\xa0\x01x",
    ]
    .concat();
    assert_eq!(requests(&binary), want);
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&binary).unwrap();
    assert_eq!(requests(&gzip.finish().unwrap()), want);
}

#[test]
fn brackets_are_optional() {
    for text in ["Color 1 .5 0 \"a\" 1 2 \"b\" \"c\"", "Color[1 .5 0]\"a\"[1 2]\"b\"[\"c\"]"] {
        let request = read(text.as_bytes()).remove(0).unwrap();
        let mut arguments = request.arguments();
        assert_eq!(arguments.floats("a colour").unwrap(), [1.0, 0.5, 0.0]);
        let parameters = arguments.parameters().unwrap();
        assert_eq!(*parameters[0].1, Data::Integers(vec![1, 2]));
        assert_eq!(parameters[1].1.string(), Some("c"));
    }
}

#[test]
fn strings_have_escapes_and_may_be_latin1() {
    let got = requests(b"A \"a\\n\\101\\\"\\\r\nb\\m\" \"caf\xe9\" \"s\\010\\42\\500\"");
    assert_eq!(
        got[0].1,
        [
            Argument::String("a\nA\"b\\m".into()),
            Argument::String("café".into()),
            Argument::String(r"s\010\42\500".into())
        ]
    );
}

#[test]
fn large_indices_stay_exact() {
    assert_eq!(requests(b"A [16777217]")[0].1, [Argument::Array(Data::Integers(vec![16_777_217]))]);
}

#[test]
fn an_error_has_its_line_and_reading_goes_on() {
    for ending in ["\n", "\r\n", "\r"] {
        let got = read(["# one", "A 1", "  B 1.2.3 4", "C [1 2", "D"].join(ending).as_bytes());
        let text = got[1].as_ref().unwrap_err().to_string();
        assert!(text.contains("a.rib:3:5") && text.contains("B 1.2.3 4"), "{text}");
        assert_eq!(got[2].as_ref().unwrap_err().location.as_ref().unwrap().line(), 4);
        assert_eq!(got[3].as_ref().unwrap().name, "D");
    }
}

#[test]
fn an_open_string_is_reported_where_it_starts() {
    let got = read(b"A\nB \"oops\nC 1\nD 2\n");
    assert_eq!(got[1].as_ref().unwrap_err().location.as_ref().unwrap().line(), 2);
}

#[test]
fn truncated_streams_are_errors() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    gzip.write_all(&b"A 1\n".repeat(50_000)).unwrap();
    let gzip = gzip.finish().unwrap();
    for bytes in [&gzip[..100_000], b"A \xcb\x0f\xff\xff\xff\0\0", b"A \xa3\xff\xff\xff\xff", b"A [1"] {
        assert!(read(bytes).last().unwrap().is_err());
    }
}

/// Repeats some bytes for ever.
struct Endless<'a>(std::iter::Cycle<std::slice::Iter<'a, u8>>);

impl Read for Endless<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        Ok(out.iter_mut().zip(&mut self.0).map(|(slot, &byte)| *slot = byte).count())
    }
}

#[test]
fn an_endless_stream_ends_at_a_limit() {
    let definition = |len: usize| [b"\xcd\0\"", &vec![b'a'; len][..], b"\" A ["].concat();
    for (start, repeated, limit) in [
        (&b"A "[..], &b"0 "[..], "1048576 arguments"),
        (b"A\0 \0", b"0\0 \0", "1048576 arguments"),
        (b"A \"", b"a", "16777216 bytes"),
        (b"A ", b"a", "128 characters"),
        (b"A \xcb\xff\xff\xff\xff", b"\0", "2147483647 values"),
        (b"A    ", b"\0", "1048576 bytes"),
        (&definition(4096), b"\xcf\0", "67108864 values"),
        (&definition(4097), b"\xcf\0", "4096 bytes"),
    ] {
        let got: Vec<_> =
            Reader::new("a.rib", start.chain(Endless(repeated.iter().cycle())), &Memory::default()).unwrap().collect();
        assert!(
            matches!(&got[..], [Err(error)] if error.to_string().contains(&format!("limit of {limit}"))),
            "{limit}"
        );
    }
}

#[test]
fn a_long_array_is_the_same_on_one_line_as_on_many() {
    let numbers: Vec<_> = (0..40_000).map(|n| if n < 20_000 { n.to_string() } else { format!("-{n}.5") }).collect();
    let want = Argument::Array(Data::Floats(numbers.iter().map(|number| number.parse().unwrap()).collect()));
    for gap in [" ", "\n", "\r\n", "\r", " \t "] {
        assert_eq!(requests(format!("A [{}]", numbers.join(gap)).as_bytes())[0].1, std::slice::from_ref(&want));
    }
}

#[test]
fn a_request_may_be_as_large_as_its_file_warrants() {
    let count = FREE_VALUES + (1 << 20);
    let start = [&b"A \xcb"[..], &(count as u32).to_be_bytes()].concat();
    let first = |stream: &mut dyn Read| Reader::new("a.rib", stream, &Memory::default()).unwrap().next().unwrap();
    let plain = first(&mut start.chain(io::repeat(0).take(4 * count as u64))).unwrap();
    assert!(matches!(plain.values(), [Argument::Array(data)] if data.len() == count));
    drop(plain);

    // Two bytes for each string, which counts as 1,040 values.
    let packed = [&b"\xcd\0\""[..], &[b'a'; 4096], b"\" A [", &b"\xcf\0".repeat(count / 1000), b"]"].concat();
    let error = first(&mut &packed[..]).unwrap_err().to_string();
    assert!(error.contains("limit of 67108864 values") && error.contains("without gzip"), "{error}");
}

#[test]
fn short_numbers_round_as_the_standard_library_does() {
    let digits = (0..20_000_u32).map(|n| crate::hash::hash(n, 0) % 10_u32.pow(1 + n % 9));
    let mut words: Vec<_> =
        digits.zip(0..).map(|(value, n)| format!("{:.*}", 1 + n % 9, f64::from(value) / -1e4)).collect();
    words.extend(["-0.0", ".5", "-.5", "5.", "16777216.", "1677721.7", "0.000000001", "1.5e3"].map(String::from));
    let got = requests(format!("A [{}]", words.join(" ")).as_bytes());
    let [Argument::Array(Data::Floats(got))] = &got[0].1[..] else { panic!("{got:?}") };
    assert!(
        got.iter().map(|value| value.to_bits()).eq(words.iter().map(|word| word.parse::<f32>().unwrap().to_bits()))
    );
}

#[test]
fn lines_are_counted_inside_an_array() {
    let got = read(b"A [1\n2\r\n\r\n3.5 \r4\n- 5]");
    assert_eq!(got[0].as_ref().unwrap_err().location.as_ref().unwrap().line(), 6);
}

#[test]
fn a_binary_array_with_a_nan_is_an_error() {
    let got = read(b"A \xc8\x03\x3f\x80\0\0\x7f\xc0\0\0\0\0\0\0 B");
    assert!(got[0].as_ref().unwrap_err().message.contains("not a number") && got[1].as_ref().unwrap().name == "B");
}
