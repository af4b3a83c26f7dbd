//! URLs through the proxies that the environment names.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::mpsc;

use crate::farm::*;
use crate::mock;
use crate::process::{alone, given, run_alone};
use crate::web::{Web, reply, usual};

const LOGIN: &str = "ann:p%40ss%3A@";
const CREDENTIALS: &str = "Basic YW5uOnBAc3M6";

/// Is given a URL and then either a file with the same texels, or what the error says.
#[test]
fn a_url_is_read_under_the_variables() {
    if let Some(given) = given() {
        let (url, expected) = given.split_once(' ').unwrap();
        match texels(&client(""), url, 0..TILES) {
            Ok(read) => assert_eq!(read, texels(&client(""), expected, 0..TILES).unwrap()),
            Err(error) => assert!(error.cause().ends_with(expected), "{error}"),
        }
        return;
    }
    let folder = folder();
    let (origin, file) = (Web::start(&folder, usual), folder.path().join("wood.tod").display().to_string());
    let read = |url: &str, variables: &[(&str, &str)], expected: &str| {
        let mut command = alone("proxies::a_url_is_read_under_the_variables", format!("{url} {expected}"));
        for name in ["http_proxy", "https_proxy", "all_proxy", "no_proxy"] {
            command.env_remove(name).env_remove(name.to_uppercase());
        }
        run_alone(command.envs(variables.iter().copied()));
    };

    // Plain HTTP is forwarded.
    let proxy = Web::start(&folder, usual);
    let with_login = proxy.url.replace("://", &format!("://{LOGIN}"));
    read(&format!("{}?a=1", origin.wood()), &[("http_proxy", &with_login)], &file);
    for head in proxy.requests.lock().iter() {
        assert_eq!(head[0], format!("GET {}?a=1 HTTP/1.1", origin.wood()));
        assert!(head.contains(&format!("proxy-authorization: {CREDENTIALS}")), "{head:?}");
        assert!(head.contains(&origin.url.replace("http://", "host: ")), "{head:?}");
    }
    assert_eq!([proxy.count(), origin.count()], [3, 0]);

    read(&origin.wood(), &[("HTTP_PROXY", &with_login), ("https_proxy", &with_login)], &file);
    read(&origin.wood(), &[("all_proxy", &with_login), ("no_proxy", "a.test,127.0.0.0/8")], &file);
    assert_eq!([proxy.count(), origin.count()], [3, 6]);
    assert!(!origin.requests.lock().concat().concat().contains("authorization"));

    // HTTPS is tunnelled, and a refusal names the proxy.
    let strict = Web::start(&folder, |_| reply("407 Who", b""));
    let with_login = strict.url.replace("http://", LOGIN);
    for (scheme, variable) in [("https:", "HTTPS_PROXY"), ("http:", "ALL_PROXY")] {
        let refusal = format!("of {variable} says 407 Proxy Authentication Required");
        read(&origin.wood().replace("http:", scheme), &[(variable, &with_login)], &refusal);
    }
    let connect = strict.requests.lock()[0].clone();
    assert_eq!(connect[0], format!("{} HTTP/1.1", origin.url.replace("http://", "CONNECT ")));
    assert!(connect.contains(&format!("Proxy-Authorization: {CREDENTIALS}")), "{connect:?}");

    let (address, (note, asked)) = (origin.url.replace("http://", ""), mpsc::channel());
    let socks = mock::listen(move |mut client| {
        let (mut greeting, mut request) = ([0; 2], [0; 10]);
        client.read_exact(&mut greeting).unwrap();
        client.read_exact(&mut vec![0; greeting[1].into()]).unwrap();
        client.write_all(&[5, 0]).and_then(|()| client.read_exact(&mut request)).unwrap();
        note.send(request).unwrap();
        client.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).unwrap();
        mock::join(&client, &TcpStream::connect(&address).unwrap(), || mock::Fault::None);
    });
    read(&origin.wood(), &[("all_proxy", &format!("socks5://{socks}"))], &file);
    assert_eq!(asked.try_recv().unwrap()[..8], [5, 1, 0, 1, 127, 0, 0, 1]);
}
