//! Plain images as textures, and the folder that they are converted into.

use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use texod::image::{Image, ImageFormat};
use texod::{ErrorKind, Footprint, Options, Settings, TexelType, TextureSystem};

use super::{Folder, assert_near, image, noise_image};

fn saved(folder: &Folder, image: &Image) -> PathBuf {
    let path = folder.fresh();
    image.write_as(&path, ImageFormat::Png).unwrap();
    path
}

fn converted(folder: &Folder) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder.path("converted")).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "tod")).collect()
}

/// Every texel of the finest member of a one-channel texture.
fn texels(system: &TextureSystem, path: &Path) -> texod::Result<Vec<f32>> {
    let texture = system.open(path)?;
    let [width, height, _] = texture.info()?.size().map(|side| side as i32);
    let positions = Vec::from_iter((0..height).flat_map(|y| (0..width).map(move |x| [x, y, 0])));
    let mut values = vec![0.0; positions.len()];
    system.context().texels(&texture, &Options::default(), 0, &positions, &mut values).map(|()| values)
}

fn system(folder: &Folder, choose: impl FnOnce(&mut Settings)) -> TextureSystem {
    let mut settings = folder.settings();
    choose(&mut settings);
    TextureSystem::new(settings)
}

#[test]
fn an_image_is_converted_once_and_again_when_it_changes() {
    let folder = Folder::new();
    let path = saved(&folder, &image([8, 8], TexelType::U8, &[0.2; 64]));
    let look_up = || folder.look_up::<1>(&path, Footprint::point(0.5, 0.5));
    let stamps = || Vec::from_iter(converted(&folder).iter().map(|path| path.metadata().unwrap().modified().unwrap()));
    assert_near(&look_up(), &[0.2], 1e-6);
    let first = stamps();
    assert_near(&look_up(), &[0.2], 1e-6);
    assert_eq!((first.len(), stamps()), (1, first));

    image([8, 8], TexelType::U8, &[0.6; 64]).write_as(&path, ImageFormat::Png).unwrap();
    assert_near(&look_up(), &[0.6], 1e-6);
}

#[cfg(unix)]
#[test]
fn what_the_readers_of_the_first_release_converted_is_not_served() {
    use std::os::unix::fs::MetadataExt;
    let folder = Folder::new();
    let path = saved(&folder, &image([8, 8], TexelType::U8, &[0.2; 64]));
    let file = path.metadata().unwrap();
    let identity = (
        "0.1.0",
        path.canonicalize().unwrap(),
        file.len(),
        file.modified().unwrap(),
        (file.ctime(), file.ctime_nsec()),
    );
    let name = format!("converted/{:032x}.tod", xxhash_rust::xxh3::xxh3_128(format!("{identity:?}").as_bytes()));
    fs::create_dir(folder.path("converted")).unwrap();
    fs::rename(folder.make(&image([8, 8], TexelType::U8, &[0.6; 64]), |_| {}), folder.path(&name)).unwrap();
    assert_near(&folder.look_up::<1>(&path, Footprint::point(0.5, 0.5)), &[0.2], 1e-6);
}

#[test]
fn systems_that_race_in_a_small_folder_all_get_their_texels() {
    let folder = Folder::new();
    let images = Vec::from_iter((0..4).map(|index| noise_image([100 + index, 100], 1, TexelType::U8)));
    let paths = Vec::from_iter(images.iter().map(|image| saved(&folder, image)));
    // From the workers of a pool, as a renderer does, and with room for two of the four.
    rayon::ThreadPoolBuilder::new().num_threads(8).build().unwrap().install(|| {
        (0..24).into_par_iter().for_each(|turn| {
            let system =
                system(&folder, |settings| (settings.conversion_folder_bytes, settings.max_open_files) = (100_000, 1));
            assert_near(&texels(&system, &paths[turn % 4]).unwrap(), &images[turn % 4].to_floats(), 1e-6);
        });
    });
    assert!(converted(&folder).iter().map(|path| path.metadata().unwrap().len()).sum::<u64>() <= 100_000);
}

#[test]
fn the_folder_keeps_to_its_limit_and_to_its_own_files() {
    let folder = Folder::new();
    let limited = || system(&folder, |settings| settings.conversion_folder_bytes = 100_000);
    let paths = [(); 3].map(|()| saved(&folder, &noise_image([100, 100], 1, TexelType::U8)));
    limited().open(&paths[0]).unwrap();
    let favourite = converted(&folder).remove(0);
    fs::write(folder.path("converted/mine.tod"), [0; 200_000]).unwrap();
    for index in [1, 0, 2] {
        limited().open(&paths[index]).unwrap();
    }
    assert!(converted(&folder).len() == 3 && favourite.exists() && folder.path("converted/mine.tod").exists());

    let large = saved(&folder, &noise_image([400, 400], 1, TexelType::U8));
    let error = limited().open(&large).map(drop).unwrap_err();
    assert_eq!((error.kind(), error.file(), converted(&folder).len()), (ErrorKind::Limit, Some(&*large), 3));
}

#[test]
fn a_converted_file_that_is_removed_or_damaged_while_in_use_is_made_again() {
    let harms: [fn(&Path); 2] = [
        |path| fs::remove_file(path).unwrap(),
        |path| {
            let mut bytes = fs::read(path).unwrap();
            *bytes.last_mut().unwrap() ^= 1;
            fs::write(path, bytes).unwrap();
        },
    ];
    for harm in harms {
        let (folder, source) = (Folder::new(), noise_image([200, 200], 1, TexelType::U8));
        let (path, system) = (saved(&folder, &source), system(&folder, |settings| settings.max_open_files = 1));
        system.open(&path).unwrap();
        // Another texture takes the one handle.
        system.open(folder.make(&source, |_| {})).unwrap();
        harm(&converted(&folder)[0]);
        assert_near(&texels(&system, &path).unwrap(), &source.to_floats(), 1e-6);
    }
}

#[test]
fn an_untiled_image_larger_than_the_cache_does_not_crowd_out_a_small_texture() {
    let (folder, budget) = (Folder::new(), 256 << 10);
    let large = noise_image([1000, 1000], 1, TexelType::U8);
    let small = folder.make(&noise_image([64, 64], 1, TexelType::U8), |_| {});
    let system = system(&folder, |settings| settings.cache_bytes = budget);
    assert_near(&texels(&system, &saved(&folder, &large)).unwrap(), &large.to_floats(), 1e-6);
    for _ in 0..5 {
        texels(&system, &small).unwrap();
    }
    let statistics = system.statistics();
    assert!(statistics.peak_cache_bytes <= budget as u64);
    assert_eq!(statistics.textures.iter().find(|texture| texture.name == small).unwrap().tile_faults, 1);
}
