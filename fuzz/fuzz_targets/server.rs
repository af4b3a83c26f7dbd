//! The bytes that a client sends to a tile server. The first byte chooses the server's settings.
#![no_main]

use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::sync::LazyLock;

use texod::service::{ServiceSettings, TileService};

libfuzzer_sys::fuzz_target!(|input: &[u8]| texod_fuzz::run(input, serve));

static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = texod_fuzz::scratch().join("served");
    std::fs::create_dir_all(&folder).unwrap();
    texod_fuzz::write("served/a.1001.tod", include_bytes!("../../tests/version-1/plain-u8-complete.tod"));
    texod_fuzz::write("served/a.1002.tod", include_bytes!("../../tests/version-1/jpeg.tod"));
    texod_fuzz::write("served/a.0000.tod", b"not a texture");
    folder
});

fn serve(input: &[u8]) {
    let Some((&choices, input)) = input.split_first() else { return };
    let mut settings = ServiceSettings::default();
    (settings.folder, settings.library) = (Some(FOLDER.clone()), texod_fuzz::textures::settings());
    settings.locates = choices & 1 != 0;
    settings.library.network.token = (choices & 2 != 0).then(|| "secret".into());
    let service = TileService::new(settings).unwrap();
    // The second client meets a warm cache, and the first as a peer. No address is dialled.
    for client in [1, 2] {
        let (mut session, mut rest) = (service.session(Ipv4Addr::new(127, 0, 0, client).into()), input);
        while let Ok(step) = session.step(rest, &mut Vec::new())
            && step.taken > 0
        {
            rest = &rest[step.taken..];
            if let Some(job) = step.job {
                assert!(choices & 2 == 0, "a client without the token was served");
                let limit = job.reply_limit().max(1024);
                assert!(job.run().len() <= 12 + limit, "a reply is longer than the client allowed");
            }
        }
    }
}
