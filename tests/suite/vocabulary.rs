//! The small public types: sizes, lists of settings, the colour curve, errors, and what may cross threads.

use texod::make::MakeOptions;
use texod::stream::{Stream, StreamContext, StreamSettings};
use texod::{ByteSize, ColorSpace, Context, Error, ErrorKind, Options, Settings, Texture, TextureSystem, Wrap};

#[test]
fn sizes_are_read_as_people_type_them() {
    let sizes = [("512", 512 << 20), ("512MB", 512 << 20), ("2g", 2 << 30), (" 0.5 GiB", 512 << 20), ("1e3b", 1000)];
    for (text, bytes) in sizes {
        assert_eq!(text.parse::<ByteSize>().unwrap(), ByteSize(bytes), "{text}");
    }
    for text in ["", "MB", "-1", "2 parsecs", "nan", "inf g", "99999999999t"] {
        assert!(text.parse::<ByteSize>().is_err(), "{text}");
    }
    assert_eq!(
        [0, 1023, 1536, 5 << 30].map(|bytes| ByteSize(bytes).to_string()),
        ["0 B", "1023 B", "1.5 KB", "5.0 GB"]
    );
}

#[test]
fn lists_take_units_quotes_and_bare_switches() {
    let settings: Settings = r#"cache_mb=2g, block_kb=64KB, mmap, convert_dir="a,b", convert_mb=3"#.parse().unwrap();
    assert_eq!((settings.cache_bytes, settings.storage.block_bytes), (2 << 30, Some(64 << 10)));
    assert_eq!((settings.conversion_folder, settings.conversion_folder_bytes), (Some("a,b".into()), 3 << 20));
    assert!(settings.memory_map);
    assert_eq!("bandwidth_mb=200k".parse::<StreamSettings>().unwrap().bandwidth.unwrap().get(), 200 << 10);
    let options: MakeOptions = "wrap=periodic,twrap=clamp,update,premultiply=0".parse().unwrap();
    assert_eq!(options.wrap, [Wrap::Periodic, Wrap::Clamp, Wrap::Periodic].map(Some));
    assert!(options.update && !options.premultiply);
    for (list, cause) in [("cache_mb", "no value"), ("cache_mb=0", "positive"), ("cash=1", "unknown setting")] {
        assert!(list.parse::<Settings>().err().unwrap().cause().contains(cause), "{list}");
    }
}

#[test]
fn the_srgb_curve_has_its_standard_values() {
    for (stored, linear) in [(0.0, 0.0), (0.02584, 0.002), (0.5, 0.214_041), (1.0, 1.0)] {
        assert!((ColorSpace::Srgb.decode(stored) - linear).abs() < 1e-6);
        assert!((ColorSpace::Srgb.encode(linear) - stored).abs() < 1e-6);
        assert_eq!([ColorSpace::Linear.decode(stored), ColorSpace::Linear.encode(stored)], [stored; 2]);
    }
}

#[test]
fn errors_and_statistics_leave_out_the_secrets_of_a_url() {
    let names = [
        ("https://me:secret@host.invalid/a@b.tod?signature=secret", "https://host.invalid/a@b.tod"),
        ("folder/what?.tod", "folder/what?.tod"),
    ];
    for (name, shown) in names {
        assert_eq!(Error::new(ErrorKind::Io, "why").in_file(name).to_string(), format!("{shown}: why"));
        let system = TextureSystem::default();
        assert_eq!(system.texture(name).name().as_os_str(), name);
        assert_eq!(system.statistics().textures[0].name.as_os_str(), shown);
    }
}

/// The C API promises these too, and its compiler would not notice their loss.
const _: () = {
    const fn shared<T: Send + Sync>() {}
    const fn sent<T: Send>() {}
    shared::<(TextureSystem, texod::Sampler, Texture, Stream, Options, Error, Settings, texod::perceptual::Allocation)>(
    );
    sent::<(Context, StreamContext, texod::perceptual::Usage)>();
};
