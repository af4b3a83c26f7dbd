//! The quick pass of a texture budget, and the picture that keeps to it.

use texod::perceptual::Choice;

use super::*;

const FORMAT: &str = "Format 256 128 1";

/// With two copies of a texture, "a.tod" and "b.tod".
fn studio(budget: Option<u64>) -> Studio {
    let mut studio = Studio::new().with_texture(512);
    for name in ["a.tod", "b.tod"] {
        fs::copy(studio.folder.path().join("noise.tod"), studio.folder.path().join(name)).unwrap();
    }
    studio.settings.texture_budget = budget;
    studio
}

/// A square of 110 pixels.
fn poster(name: &str, x: f32, color: f32) -> String {
    let surface = format!(r#"Color {color} {color} {color} Surface "tinted" "name" "{name}""#);
    format!("AttributeBegin {surface} Translate {x} 0 0 {} AttributeEnd", square(1.0, 3.197))
}

fn choices(picture: &Picture) -> &[Choice] {
    picture.statistics.allocation.as_ref().unwrap().choices()
}

#[test]
fn an_ample_budget_changes_nothing_and_finds_coverage_behind_occluders_and_in_mirrors() {
    let card = format!(r#"AttributeBegin Surface "constant" Translate -1.1 1 0 {} AttributeEnd"#, square(1.0, 3.1));
    let mirror = format!(r#"Surface "mirror" {} Scale 1 1 -1 Translate 0 0 -1.197"#, square(9.0, 0.5985));
    let direct = format!("{} {} {card}", poster("a.tod", -1.1, 1.0), poster("b.tod", 1.1, 1.0));
    for world in [direct.clone(), format!("{mirror} {direct}")] {
        let picture = studio(Some(1 << 30)).render(Hider::Reyes, FORMAT, &world);
        assert_eq!(picture.pixels, studio(None).render(Hider::Reyes, FORMAT, &world).pixels);
        let covered: Vec<_> = choices(&picture).iter().map(|choice| choice.pixels / (110.0 * 110.0)).collect();
        assert!((covered[0] - 0.5).abs() < 0.04 && (covered[1] - 1.0).abs() < 0.04, "{covered:?}");
    }
}

#[test]
fn the_dim_texture_gives_way_alike_for_any_threads_and_region() {
    let world = format!("{} {}", poster("a.tod", -1.1, 0.02), poster("b.tod", 1.1, 1.0));
    for hider in [Hider::Reyes, Hider::Raytrace] {
        let mut studio = studio(Some(1 << 30));
        let exact = studio.render(hider, FORMAT, &world);
        studio.settings.texture_budget = Some(exact.statistics.allocation.as_ref().unwrap().needed_bytes() * 3 / 4);
        let capped = studio.render(hider, FORMAT, &world);
        assert!(choices(&capped)[0].finest_level != [0; 3] && choices(&capped)[1].finest_level == [0; 3]);
        assert!(capped.at(60, 64) != exact.at(60, 64) && capped.at(190, 64) == exact.at(190, 64));
        assert!(4 * capped.statistics.textures.texel_bytes_read < 3 * exact.statistics.textures.texel_bytes_read);

        (studio.settings.threads, studio.settings.region) = (1, Some(texod::Window { origin: [60, 64], size: [4, 4] }));
        assert_eq!(studio.render(hider, FORMAT, &world).at(0, 0), capped.at(60, 64));
    }
}
