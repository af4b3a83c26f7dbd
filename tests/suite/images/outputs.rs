//! When the converter writes, and what it leaves behind.

use std::fs;

use texod::TexelType;
use texod::image::ImageSpec;
use texod::make::{self, MakeKind, Source, TextureFormat};

use super::{Folder, image, member, noise_image, options};

#[test]
fn a_failed_conversion_leaves_the_earlier_output_and_nothing_else() {
    let folder = Folder::new();
    let source = folder.path("source.png");
    noise_image([40, 60_000], 1, TexelType::U8).write(&source).unwrap();
    fs::File::options().write(true).open(&source).unwrap().set_len(2_300_000).unwrap();
    for format in [TextureFormat::Tod, TextureFormat::Tiff, TextureFormat::Exr] {
        fs::write(folder.path("output"), "earlier").unwrap();
        let mut done = 0.0;
        let options = options(|options| options.format = Some(format));
        let error =
            make::texture_with_progress(&source, folder.path("output"), &options, |part| done = part).unwrap_err();
        assert!(done > 0.5 && error.file() == Some(&source), "{done}: {error}");
        assert_eq!(fs::read(folder.path("output")).unwrap(), b"earlier");
        assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 2);
    }
}

#[test]
fn progress_rises_to_one() {
    let (folder, mut reports) = (Folder::new(), Vec::new());
    let source = Source::generated(ImageSpec::new([4, 5000], 1, TexelType::U8), |_, _, row| row.fill(1.0));
    make::texture_with_progress(source, folder.fresh(), &options(|_| {}), |done| reports.push(done)).unwrap();
    assert!(reports.len() > 2 && reports.is_sorted() && reports.last() == Some(&1.0), "{reports:?}");
}

#[test]
fn an_update_skips_only_what_the_same_source_and_options_made() {
    for name in ["texture.tod", "texture.tx", "texture.exr"] {
        let folder = Folder::new();
        let (source, output) = (folder.fresh(), folder.path(name));
        let skipped = |tile| {
            let options = options(|options| (options.update, options.tile_size) = (true, Some([tile; 3])));
            make::texture(&source, &output, &options).unwrap().up_to_date
        };
        image([1, 1], TexelType::Float, &[0.25]).write(&source).unwrap();
        assert_eq!([16, 16, 32, 32].map(skipped), [false, true, false, true], "{name}");

        // An older file put in the source's place counts as a change too.
        image([1, 1], TexelType::Float, &[0.75]).write(&source).unwrap();
        fs::File::options().write(true).open(&source).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
        assert!(!skipped(32));
        assert_eq!(member(&output, [0; 3]), [0.75]);
    }
}

#[test]
fn an_update_tells_sources_of_one_size_and_time_apart_by_their_contents() {
    let folder = Folder::new();
    let save = |name: &str, grey: u8| {
        fs::write(folder.path(name), [&b"P5 1 1 255\n"[..], &[grey]].concat()).unwrap();
        fs::File::options().write(true).open(folder.path(name)).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
        folder.path(name)
    };
    let update = |source| {
        let made = make::texture(source, folder.path("texture"), &options(|options| options.update = true)).unwrap();
        (made.up_to_date, member(&folder.path("texture"), [0; 3])[0])
    };
    assert_eq!(update(save("a", 0)), (false, 0.0));
    assert_eq!(update(save("b", 255)), (false, 1.0));
    assert_eq!(update(save("b", 0)), (false, 0.0));
    assert_eq!(update(save("moved", 0)), (true, 0.0));
}

#[test]
fn what_cannot_be_made_is_refused_with_the_reason() {
    let (folder, source) = (Folder::new(), noise_image([8, 8], 3, TexelType::U8));
    let cases = [
        (
            "a.tx",
            options(|options| options.pattern = "complete".parse().ok()),
            "a TIFF cannot hold the complete pattern",
        ),
        ("a.exr", options(|options| options.pattern = "lower".parse().ok()), "an EXR cannot hold the lower pattern"),
        ("a.tx", options(|options| options.tile_size = Some([8; 3])), "at least 16 x 16"),
        ("a.tod", options(|options| options.tile_size = Some([48; 3])), "powers of two"),
        ("a.tx", options(|options| options.tile_size = Some([65536; 3])), "the limit is 67108864"),
        ("a.exr", options(|options| options.tile_size = Some([65536; 3])), "the limit is 67108864"),
        ("a.tod", options(|options| options.metadata = vec![("a".into(), "b".repeat(1 << 24))]), "limit of 16777216"),
        ("a.exr", options(|options| options.metadata = vec![("a".into(), "b".repeat(1 << 24))]), "limit of 16777216"),
        ("a.tod", options(|options| options.kind = Some(MakeKind::Cube)), "not six square faces"),
        ("a.tod", options(|options| options.channels = Some(0)), "0 channels"),
        ("nowhere/a.tod", options(|_| {}), "its folder does not exist"),
        ("", options(|_| {}), "not a regular file"),
    ];
    for (name, options, cause) in cases {
        let error = make::texture(&source, folder.path(name), &options).unwrap_err();
        assert!(error.file() == Some(&folder.path(name)) && error.cause().contains(cause), "{cause}: {error}");
    }
}

#[test]
fn a_source_that_no_memory_could_hold_a_band_of_is_refused() {
    let (folder, mut spec) = (Folder::new(), ImageSpec::new([1 << 16, 1 << 24], 1, TexelType::U8));
    spec.size[2] = 256;
    let options =
        options(|options| (options.tile_size, options.pattern) = (Some([512, 512, 256]), "single".parse().ok()));
    let error = make::texture(Source::generated(spec, |_, _, _| {}), folder.fresh(), &options).unwrap_err();
    assert!(error.cause().contains("no memory"), "{error}");
}

#[test]
fn a_conversion_gives_the_description_that_the_file_has() {
    let (folder, source) = (Folder::new(), noise_image([40, 30], 3, TexelType::U8));
    let made = make::texture(&source, folder.path("a"), &options(|_| {})).unwrap();
    assert_eq!(&made.info, texod::inspect::StoredTexture::open(folder.path("a")).unwrap().info());
}

#[test]
fn any_bytes_can_be_written_whole() {
    let folder = Folder::new();
    let path = folder.file(b"earlier and longer");
    texod::output::write(&path, &[b"one ", b"two"]).unwrap();
    assert_eq!((fs::read(&path).unwrap(), fs::read_dir(folder.path("")).unwrap().count()), (b"one two".into(), 1));
    let nowhere = folder.path("nowhere/a");
    assert_eq!(texod::output::write(&nowhere, &[]).unwrap_err().file(), Some(&*nowhere));
}

#[cfg(unix)]
#[test]
fn a_link_at_the_output_stays_a_link() {
    let folder = Folder::new();
    let (target, link) = (folder.file(b"earlier"), folder.fresh());
    std::os::unix::fs::symlink(&target, &link).unwrap();
    make::texture(&image([1, 1], TexelType::Float, &[0.5]), &link, &options(|_| {})).unwrap();
    assert!(link.is_symlink() && member(&target, [0; 3]) == [0.5]);
}
