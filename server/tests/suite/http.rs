//! A .tod file behind a URL, and servers that fail.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use texod::ErrorKind;

use crate::farm::*;
use crate::web::{Request, Web, partial, reply, usual};

#[test]
fn lookups_give_the_files_bits_and_neighbours_share_a_request() {
    let (folder, disk) = (folder(), tempfile::tempdir().unwrap());
    std::fs::copy(folder.path().join("wood.tod"), folder.path().join("old oak.tod")).unwrap();
    let web = Web::start(&folder, usual);
    let name = format!("{}/old oak.tod?signature=1", web.url);
    let settings = format!("disk_cache={}", disk.path().display());
    for requests_so_far in [3, 4] {
        assert_eq!(texels(&client(&settings), &name, 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
        // The header, a page of the index and one run of tiles; then the header alone.
        assert_eq!(web.count(), requests_so_far);
    }
}

#[test]
fn every_codec_gives_the_files_bits() {
    for (codec, folder) in CODECS.map(|codec| (codec, folder_with(codec))) {
        let name = Web::start(&folder, usual).wood();
        let expected = sweep(&client(""), folder.path().join("wood.tod"), 1.0).unwrap();
        for settings in ["", "read_ahead=1"] {
            assert_eq!(sweep(&client(settings), &name, 1.0).unwrap(), expected, "{codec} {settings}");
        }
    }
}

#[test]
fn a_replaced_file_is_noticed_and_refreshed() {
    let folder = folder();
    let (name, system) = (Web::start(&folder, usual).wood(), client(""));
    texels(&system, &name, 0..1).unwrap();
    assert_eq!(system.refresh(), 0);
    make_texture(&folder.path().join("wood.tod"), 2);
    assert_eq!(texels(&system, &name, 1..2).unwrap_err().kind(), ErrorKind::Changed);
    assert_eq!(system.refresh(), 1);
    assert_eq!(texels(&system, &name, 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
}

#[test]
fn a_passing_failure_is_tried_again() {
    let folder = folder();
    let failures = [
        reply("503 Slow Down", b""),
        reply("502 Bad Gateway", b"<html>"),
        reply("400 Bad Request", b"<Error><Code>RequestTimeout</Code></Error>"),
        Vec::new(),
    ];
    for failure in failures {
        let web = Web::start(&folder, move |request| if request.number < 4 { failure.clone() } else { usual(request) });
        assert_eq!(texels(&client(""), web.wood(), 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
    }
}

#[test]
fn no_request_comes_before_retry_after_is_over() {
    let folder = folder();
    let by_date = "429 Too Many\nDate: Tue, 02 Jan 2001 10:00:00 GMT\nRetry-After: Tue, 02 Jan 2001 10:00:01 GMT";
    for head in ["503 Busy\nRetry-After: 1", by_date] {
        let times = Arc::new(Mutex::new(Vec::new()));
        let noted = Arc::clone(&times);
        let web = Web::start(&folder, move |request| {
            noted.lock().push(Instant::now());
            if (1..4).contains(&request.number) { reply(head, b"") } else { usual(request) }
        });
        let system = client("");
        assert_eq!(texels(&system, web.wood(), 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
        assert!(times.lock()[1..5].windows(2).all(|pair| pair[1] - pair[0] >= Duration::from_secs(1)));
        assert!(system.network_failure().is_none());
    }
}

#[test]
fn a_wait_past_the_deadline_is_not_begun() {
    let (folder, system) = (tempfile::tempdir().unwrap(), client("retry_for=1000"));
    let web = Web::start(&folder, |_| reply("503 Busy\nRetry-After: 1001", b""));
    let error = system.open(web.wood()).unwrap_err();
    assert!(error.cause().ends_with("Unavailable (1 try; it asks for 1001s more; retry_for is 1000s)"), "{error}");
    assert_eq!((web.count(), system.network_failure().unwrap().kind()), (1, ErrorKind::Unavailable));
}

#[test]
fn bad_objects_do_not_block_their_host_and_are_tried_again_after_a_refresh() {
    let folder = folder();
    for failure in [reply("500 Oops", b""), reply("503 Busy", b""), Vec::new()] {
        let is_mended = Arc::new(AtomicBool::new(false));
        let mended = Arc::clone(&is_mended);
        let web =
            Web::start(&folder, move |request| match request.target.starts_with("/bad") && !mended.load(Relaxed) {
                true => failure.clone(),
                false => usual(request),
            });
        let (system, bad) = (client("retry_for=0.1"), |number| format!("{}/bad{number}/wood.tod", web.url));
        for number in 0..5 {
            assert_eq!(system.open(bad(number)).unwrap_err().kind(), ErrorKind::Unavailable);
        }
        let requests = web.count();
        assert!(system.open(bad(0)).is_err() && web.count() == requests);
        assert_eq!(texels(&system, web.wood(), 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
        is_mended.store(true, Relaxed);
        system.refresh();
        system.open(bad(0)).unwrap();
    }
}

#[test]
fn redirects_are_followed_and_a_password_goes_to_its_own_server_alone() {
    let folder = folder();
    let store = Web::start(&folder, usual);
    let target = store.wood();
    let front = Web::start(&folder, move |request| match request.target {
        "/a/1" => reply("301 Moved\nLocation: ../b/2?x=1", b"moved"),
        "/b/2?x=1" => reply("303 See\nLocation: /3", b""),
        _ => reply(&format!("307 Go\nLocation: {target}"), b""),
    });
    let name = format!("{}/a/1", front.url.replace("://", "://ann:p%40ss@"));
    assert_eq!(texels(&client(""), name, 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
    let with_password = |web: &Web| {
        web.requests.lock().concat().iter().filter(|line| *line == "authorization: Basic YW5uOnBAc3M=").count()
    };
    assert_eq!([front.count(), with_password(&front), store.count(), with_password(&store)], [9, 9, 3, 0]);
}

#[test]
fn a_refusal_is_a_network_failure_that_names_its_cause() {
    let folder = tempfile::tempdir().unwrap();
    let expired = "<?xml version=\"1.0\"?>\n<Error><Code>ExpiredToken</Code><Message>Too\x1b old.</Message>\
        <Token-0>secret</Token-0></Error>";
    let cases = [
        ("400 Bad", expired, "says 400 Bad Request: ExpiredToken: Too old"),
        ("301 Moved", "", "says 301 Moved Permanently without a Location to follow"),
        (
            "301 Moved\nx-amz-bucket-region: eu-west-1",
            "<Error><Code>PermanentRedirect</Code></Error>",
            "to follow: PermanentRedirect; the bucket is in eu-west-1",
        ),
        ("409 Conflict\nx-ms-error-code: BlobArchived", "", "says 409 Conflict: BlobArchived"),
        ("403 Forbidden", "", "says 403 Forbidden"),
        ("204 Empty", "", "says 204 No Content"),
        ("302 Found\nLocation: wood.tod", "", "redirects more than 10 times"),
        ("302 Found\nLocation: ftp://127.0.0.1/", "", "redirects from http to ftp"),
        ("206 Part", "TOD", "without a valid Content-Range"),
        ("206 Part\nContent-Range: bytes 2-0/9", "TOD", "without a valid Content-Range"),
        (
            "206 Part\nContent-Range: bytes 9000-9002/*",
            "TOD",
            "another range than it was asked for, with none of its bytes",
        ),
        ("200 OK\nContent-Encoding: br", "TOD", "the content coding br, which texod cannot read"),
    ];
    for (head, body, cause) in cases {
        let (system, web) = (client(""), Web::start(&folder, move |_| reply(head, body.as_bytes())));
        let error = system.open(format!("{}?signature=secret", web.wood())).unwrap_err().to_string();
        assert!(error.starts_with(&format!("{}: the HTTP server ", web.wood())) && error.ends_with(cause), "{error}");
        assert_eq!(system.network_failure().unwrap().to_string(), error);
    }
}

#[test]
fn a_fault_of_the_file_is_no_network_failure() {
    type Answer = fn(&Request) -> Vec<u8>;
    let folder = folder();
    make_texture(&folder.path().join("wood.tx"), 1);
    let cases: [(&str, Answer, &str); 5] = [
        ("wood.tod", |request| partial(&request.file[..20_000], request.range.clone()), "it has 20000 of"),
        ("wood.tod", |_| reply("416 No\nContent-Range: bytes */0", b""), "not a .tod file"),
        ("oak.tod?signature=secret", usual, "oak.tod: the HTTP server says 404"),
        ("wood.tx", usual, "not a .tod file"),
        ("wood.<UDIM>.tod", usual, "cannot list a UDIM set"),
    ];
    for (name, answer, cause) in cases {
        let system = client("");
        let error = system.open(format!("{}/{name}", Web::start(&folder, answer).url)).unwrap_err();
        assert!(error.to_string().contains(cause) && system.network_failure().is_none(), "{error}");
    }
}
