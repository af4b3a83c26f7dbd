//! The ways in which a server may answer a request for a range.

use std::io::Write;

use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use texod::TexelType;
use texod::make::{self, MakeOptions};

use crate::farm::*;
use crate::web::{Request, Web, content_range, partial, reply, unframed, usual};

type Answer = fn(&Request) -> Vec<u8>;

fn chunked(head: &str, body: &[u8]) -> Vec<u8> {
    let chunk = |part: &[u8]| [format!("{:x};a=b\r\n", part.len()).as_bytes(), part, b"\r\n"].concat();
    let chunks: Vec<_> = body.chunks(5000).flat_map(chunk).chain(*b"0\r\nNote: end\r\n\r\n").collect();
    unframed(&format!("{head}\nTransfer-Encoding: chunked"), &chunks)
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::none());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

/// The usual reply, with the head and the body that `make` gives for its `Content-Range` and its bytes.
fn reworded(request: &Request, make: impl Fn(String, &[u8]) -> Vec<u8>) -> Vec<u8> {
    match request.file.get(request.range.clone()).filter(|part| !part.is_empty()) {
        Some(part) => make(content_range(request.file, &request.range), part),
        None => usual(request),
    }
}

/// The second half first.
fn multipart(Request { file, range, .. }: &Request) -> Vec<u8> {
    let middle = range.start.midpoint(range.end);
    let part = |range| {
        let head = format!("\r\n--B\r\nContent-Type: image/x\r\n{}\r\n\r\n", content_range(file, &range));
        [head.as_bytes(), &file[range]].concat()
    };
    let body = [part(middle..range.end), part(range.start..middle), b"\r\n--B--\r\n".to_vec()].concat();
    reply("206 OK\nContent-Type: Multipart/Byteranges; boundary=B", &body)
}

const PARTS: [(&str, Answer); 14] = [
    ("no length", |request| {
        reworded(request, |field, part| reply(&format!("206 OK\n{}/*", field.split('/').next().unwrap()), part))
    }),
    ("capitals", |request| reworded(request, |field, part| reply(&format!("206 OK\n{}", field.to_uppercase()), part))),
    ("chunks", |request| reworded(request, |field, part| chunked(&format!("206 OK\n{field}"), part))),
    ("ended by closing", |request| {
        reworded(request, |field, part| unframed(&format!("206 OK\nConnection: close\n{field}"), part))
    }),
    ("a range called 200", |request| reworded(request, |field, part| reply(&format!("200 OK\n{field}"), part))),
    ("weak validators that change", |request| {
        reworded(request, |field, part| reply(&format!("206 OK\nETag: W/\"{}\"\n{field}", request.number), part))
    }),
    ("a coding that is none", |request| {
        reworded(request, |field, part| reply(&format!("206 OK\nContent-Encoding: aws-chunked\n{field}"), part))
    }),
    ("early hints", |request| [unframed("103 Early Hints\nLink: </a>", b""), usual(request)].concat()),
    ("only the start", |Request { file, range, .. }| partial(file, range.start..range.end.min(range.start + 3000))),
    ("only the end", |Request { file, range, .. }| {
        partial(file, range.start.max(range.end.max(3000) - 3000)..range.end)
    }),
    ("whole blocks", |Request { file, range, .. }| {
        partial(file, range.start / 65536 * 65536..range.end.next_multiple_of(65536).min(file.len()))
    }),
    ("to the file's end", |Request { file, range, .. }| partial(file, range.start..file.len())),
    ("several parts", multipart),
    ("broken off", |request| match request.number % 8 {
        2 => reworded(request, |field, part| {
            let head = format!("206 OK\nConnection: close\n{field}\nContent-Length: {}", part.len());
            unframed(&head, &part[..part.len() / 2])
        }),
        _ => usual(request),
    }),
];

const WHOLES: [(&str, Answer); 8] = [
    ("200", |request| reply("200 OK", request.file)),
    ("203 in chunks", |request| chunked("203 Copy", request.file)),
    ("ended by closing", |request| unframed("200 OK\nConnection: close", request.file)),
    ("206", |request| partial(request.file, 0..request.file.len())),
    ("gzip", |request| chunked("200 OK\nContent-Encoding: GZIP", &gzip(request.file))),
    ("zstd", |request| reply("200 OK\nContent-Encoding: zstd", &zstd::encode_all(request.file, 1).unwrap())),
    ("deflate and gzip", |request| {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::none());
        let deflated = encoder.write_all(request.file).and_then(|()| encoder.finish()).unwrap();
        reply("200 OK\nContent-Encoding: deflate, x-gzip", &gzip(&deflated))
    }),
    ("ranges of a file that is stored compressed", |request| {
        let (stored, range) = (gzip(request.file), &request.range);
        match request.number {
            0 => reply(
                &format!("206 OK\nContent-Encoding: gzip\n{}", content_range(&stored, range)),
                &stored[range.clone()],
            ),
            _ if range.len() == request.file.len() => reply("200 OK\nContent-Encoding: gzip", &stored),
            _ => reply("400 Ranges are of no use", b""),
        }
    }),
];

#[test]
fn every_legal_answer_gives_the_files_bits() {
    let folder = folder();
    // This one is shorter than the first read.
    make::texture(&picture(8, TexelType::U8, 1), folder.path().join("tiny.tod"), &MakeOptions::default()).unwrap();
    for name in ["wood.tod", "tiny.tod"] {
        let expected = sweep(&client(""), folder.path().join(name), 1.0).unwrap();
        for (way, answer) in PARTS.into_iter().chain(WHOLES) {
            let swept = sweep(&client(""), format!("{}/{name}", Web::start(&folder, answer).url), 1.0);
            assert!(swept.as_ref().is_ok_and(|bits| *bits == expected), "{name}, {way}: {:?}", swept.err());
        }
    }
}

#[test]
fn a_416_that_gives_the_length_is_answered_with_a_shorter_range() {
    let folder = tempfile::tempdir().unwrap();
    make::texture(&picture(8, TexelType::U8, 1), folder.path().join("wood.tod"), &MakeOptions::default()).unwrap();
    let web = Web::start(&folder, |request| match request.number {
        0 => reply(&format!("416 No\nContent-Range: bytes */{}", request.file.len()), b""),
        _ => usual(request),
    });
    assert_eq!(client("").open(web.wood()).unwrap().info().unwrap().size(), [8, 8, 1]);
}

#[test]
fn a_file_that_comes_only_whole_is_fetched_once_whatever_the_cache_holds() {
    let folder = folder();
    for (way, answer) in WHOLES {
        let (web, (system, messages)) = (Web::start(&folder, answer), listening_client("cache_mb=128k"));
        for tile in 0..TILES {
            assert_eq!(texels(&system, web.wood(), tile..tile + 1).unwrap(), local_texels(&folder, tile..tile + 1));
        }
        // The header and the index are read first, and a compressed file is asked for again without a range.
        assert!(web.count() <= 4, "{way}: {}", web.count());
        assert!(matches!(&messages.lock()[..], [only] if only.contains("each file is fetched whole")), "{way}");
    }
}

#[test]
fn a_copy_is_refreshed_and_can_be_done_without() {
    let folder = folder();
    let web = Web::start(&folder, WHOLES[0].1);
    for (seed, settings, outcome) in [(2, "", "fetched whole"), (3, "disk_cache_mb=64k", "would pass disk_cache_mb")] {
        let (system, messages) = listening_client(settings);
        assert_eq!(texels(&system, web.wood(), 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
        make_texture(&folder.path().join("wood.tod"), seed);
        assert_eq!(system.refresh(), 1);
        assert_eq!(texels(&system, web.wood(), 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
        assert!(matches!(&messages.lock()[..], [only] if only.contains(outcome)), "{messages:?}");
    }
}
