//! The protocol under TLS.

use std::path::Path;

use texod::ErrorKind;
use texod_server::{Config, TlsFiles};

use crate::farm::*;

/// A certificate that vouches for itself.
fn certify(folder: &Path, name: &str) -> TlsFiles {
    let made = rcgen::generate_simple_self_signed([name.to_owned()]).unwrap();
    let [certificates, key] = ["crt", "key"].map(|ending| folder.join(format!("{name}.{ending}")));
    std::fs::write(&certificates, made.cert.pem()).unwrap();
    std::fs::write(&key, made.signing_key.serialize_pem()).unwrap();
    TlsFiles::new(certificates, key)
}

#[test]
fn a_client_takes_only_the_certificate_that_it_trusts() {
    let folder = folder();
    let (own, other) = (certify(folder.path(), "127.0.0.1"), certify(folder.path(), "farm.test"));
    let server = serve_with(&folder, |config| config.tls = Some(own.clone()));
    let (address, [own, other]) = (server.address(), [&own, &other].map(|files| files.certificates.display()));
    let system = client(&format!("server=tls://{address},tls_ca={own}"));
    let expected = sweep(&client(""), folder.path().join("wood.tod"), 1.0).unwrap();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(sweep(&system, "wood.tod", 1.0).unwrap(), expected));
        }
    });
    let plain = serve(&folder);
    let cases = [
        (format!("server=tls://{address},tls_ca={other}"), "invalid peer certificate"),
        (format!("server=tls://{address},tls_ca={own},tls_name=farm.test"), "not valid for name"),
        (format!("server=tls://{address},tls_ca=nowhere.pem"), "cannot read nowhere.pem"),
        (format!("server={address}"), "needs tls://"),
        (format!("server=tls://{},tls_ca={own}", plain.address()), "TLS"),
    ];
    for (settings, cause) in cases {
        let error = client(&settings).open("wood.tod").unwrap_err();
        assert!(error.kind() == ErrorKind::Denied && error.cause().contains(cause), "{error}");
    }
}

#[test]
fn peers_use_the_farms_certificate_and_token() {
    let folder = folder();
    let files = certify(folder.path(), "farm.test");
    let secrets = format!("token=secret,tls_name=farm.test,tls_ca={}", files.certificates.display());
    let secure = |config: &mut Config, parent: &str| {
        (config.tls, config.service.library) = (Some(files.clone()), format!("{secrets},{parent}").parse().unwrap());
        (config.service.locates, config.shares) = (parent.is_empty(), !parent.is_empty());
    };
    let (_origin, nodes) = crate::tree::with_prompt_peers(|| {
        let origin = serve_with(&folder, |config| secure(config, ""));
        let nodes = [(); 2].map(|()| start(|config| secure(config, &format!("server=tls://{}", origin.address()))));
        for node in &nodes {
            let system = client(&format!("{secrets},server=tls://{}", node.address()));
            assert_eq!(texels(&system, "wood.tod", 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
        }
        (origin, nodes)
    });
    assert_eq!(nodes[1].statistics().upstream.tiles_from_peers, TILES);
}
