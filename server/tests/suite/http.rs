//! A .tod file behind a URL, on a small web server of the tests' own. server/tests/nginx.sh tries a real one.

use std::io::{BufRead, BufReader, Write};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tempfile::TempDir;
use texod::ErrorKind;

use crate::farm::*;
use crate::mock;

/// The URL of a server whose `answer` has the file and the range that is asked for, and how many requests it has had.
fn web(
    folder: &TempDir,
    answer: impl Fn(&[u8], Range<usize>) -> Vec<u8> + Send + Sync + 'static,
) -> (String, Arc<AtomicUsize>) {
    let (folder, requests) = (folder.path().to_owned(), Arc::new(AtomicUsize::new(0)));
    let count = Arc::clone(&requests);
    let address = mock::listen(move |stream| {
        let mut lines = BufReader::new(&stream).lines().map_while(Result::ok);
        while let Some(request) = lines.next() {
            let head: Vec<_> = lines.by_ref().take_while(|line| !line.is_empty()).collect();
            let range = head.iter().find_map(|line| line.strip_prefix("range: bytes=")?.split_once('-')).unwrap();
            let reply =
                match std::fs::read(folder.join(request.split([' ', '/', '?']).nth(2).unwrap().replace("%20", " "))) {
                    Ok(file) => {
                        answer(&file, range.0.parse().unwrap()..file.len().min(range.1.parse::<usize>().unwrap() + 1))
                    }
                    Err(_) => reply("404 Not Found", b""),
                };
            count.fetch_add(1, Relaxed);
            (&stream).write_all(&reply).ok();
        }
    });
    (format!("http://{address}"), requests)
}

fn reply(status: &str, body: &[u8]) -> Vec<u8> {
    [format!("HTTP/1.1 {status}\r\nContent-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
}

fn partial(file: &[u8], range: Range<usize>) -> Vec<u8> {
    match file.get(range.clone()).filter(|part| !part.is_empty()) {
        Some(part) => {
            reply(&format!("206 OK\r\nContent-Range: bytes {}-{}/{}", range.start, range.end - 1, file.len()), part)
        }
        None => reply("416 No", b""),
    }
}

#[test]
fn lookups_give_the_files_bits_and_neighbours_share_a_request() {
    let (folder, disk) = (folder(), tempfile::tempdir().unwrap());
    std::fs::copy(folder.path().join("wood.tod"), folder.path().join("old oak.tod")).unwrap();
    let (url, requests) = web(&folder, partial);
    let (name, settings) = (format!("{url}/old oak.tod?signature=1"), format!("disk_cache={}", disk.path().display()));
    for requests_so_far in [3, 4] {
        assert_eq!(texels(&client(&settings), &name, 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
        // The header, a page of the index and one run of tiles; then the header alone.
        assert_eq!(requests.load(Relaxed), requests_so_far);
    }
}

#[test]
fn every_codec_gives_the_files_bits() {
    for (codec, folder) in CODECS.map(|codec| (codec, folder_with(codec))) {
        let name = format!("{}/wood.tod", web(&folder, partial).0);
        let expected = sweep(&client(""), folder.path().join("wood.tod"), 1.0).unwrap();
        for settings in ["", "read_ahead=1"] {
            assert_eq!(sweep(&client(settings), &name, 1.0).unwrap(), expected, "{codec} {settings}");
        }
    }
}

#[test]
fn a_replaced_file_is_noticed_and_refreshed() {
    let folder = folder();
    let (name, system) = (format!("{}/wood.tod", web(&folder, partial).0), client(""));
    texels(&system, &name, 0..1).unwrap();
    assert_eq!(system.refresh(), 0);
    make_texture(&folder.path().join("wood.tod"), 2);
    assert_eq!(texels(&system, &name, 1..2).unwrap_err().kind(), ErrorKind::Changed);
    assert_eq!(system.refresh(), 1);
    assert_eq!(texels(&system, &name, 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
}

#[test]
fn a_passing_failure_is_tried_again() {
    let (folder, calls) = (folder(), AtomicUsize::new(0));
    let flaky = move |file: &[u8], range| match calls.fetch_add(1, Relaxed) % 2 {
        0 => reply("503 Slow Down", b""),
        _ => partial(file, range),
    };
    let name = format!("{}/wood.tod", web(&folder, flaky).0);
    assert_eq!(texels(&client(""), name, 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
}

#[test]
fn servers_that_answer_wrongly_are_named_for_it() {
    type Answer = fn(&[u8], Range<usize>) -> Vec<u8>;
    let folder = folder();
    make_texture(&folder.path().join("wood.tx"), 1);
    let cases: [(&str, Answer, &str); 9] = [
        ("wood.tod", |file, _| reply("200 OK", file), "does not honour Range"),
        ("wood.tod", |file, range| partial(file, range.start + 1..range.end), "another range"),
        ("wood.tod", |file, range| partial(&file[..20_000], range), "it has 20000 of"),
        ("wood.tod", |_, _| reply("403 Forbidden", b""), "says 403 Forbidden"),
        ("wood.tod", |_, _| reply("500 Oops", b""), "does not answer"),
        ("wood.tod", |_, _| Vec::new(), "does not answer"),
        ("oak.tod?signature=secret", partial, "oak.tod: the HTTP server says 404"),
        ("wood.tx", partial, "not a .tod file"),
        ("wood.<UDIM>.tod", partial, "cannot list a UDIM set"),
    ];
    for (name, answer, cause) in cases {
        let timeout = if answer(&[0; 30_000], 0..9).is_empty() { 0.2 } else { 5.0 };
        let error =
            client(&format!("timeout={timeout}")).open(format!("{}/{name}", web(&folder, answer).0)).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
