//! What shaders' rays find.

use super::*;

#[track_caller]
fn assert_color(got: Vec4, want: [f32; 3], tolerance: f32) {
    assert!(got.truncate().abs_diff_eq(want.into(), tolerance), "{got} is not {want:?}");
}

/// A white wall, and a light behind the camera with `between` in its way.
fn shadow_of(studio: &Studio, between: &str) -> Picture {
    let light = r#"Attribute "light" "shadows" "on" LightSource "distantlight" 1 "from" [0 0 -1] "to" [0 0 0]"#;
    studio.render(
        Hider::Reyes,
        "Shutter 0 1",
        &format!(r#"{light} Surface "matte" {} Translate 0 0 -3 {between}"#, square(9.0, 3.0)),
    )
}

#[test]
fn shadows_follow_opacity_and_visibility() {
    let (studio, card) = (Studio::new(), square(9.0, 0.0));
    fs::write(studio.folder.path().join("card.rib"), &card).unwrap();
    for (between, want) in [
        (card.clone(), [0.0; 3]),
        (format!("Opacity 0.5 0.25 1 {card} Translate 0 0 1 {card}"), [0.25, 0.5625, 0.0]),
        (format!(r#"{card} "constant color Os" [0.1 0.2 0.3]"#), [0.9, 0.8, 0.7]),
        (format!(r#"Attribute "visibility" "int transmission" 0 {card}"#), [1.0; 3]),
        (format!(r#"Opacity 0 0 0 Attribute "visibility" "string transmission" "opaque" {card}"#), [0.0; 3]),
        (format!(r#"Surface "half" Translate 2 0 0 {card}"#), [1.0; 3]),
        (format!(r#"Surface "half" Translate -2 0 0 {card}"#), [0.0; 3]),
        (
            format!(r#"Surface "half" Attribute "shade" "transmissionhitmode" "primitive" Translate 2 0 0 {card}"#),
            [0.0; 3],
        ),
        (r#"Procedural "DelayedReadArchive" ["card.rib"] [-9 9 -9 9 0 0]"#.into(), [0.0; 3]),
    ] {
        assert_color(shadow_of(&studio, &between).centre(), want, 1e-4);
    }
}

#[test]
fn moving_displaced_and_thin_things_cast_their_true_shadows() {
    let studio = Studio::new();
    let seen = (6.0 * 20f32.to_radians().tan()).powi(2);
    for (between, area) in [
        (format!("MotionBegin [0 1] Translate -0.5 0 0 Translate 0.5 0 0 MotionEnd {}", square(0.5, 0.0)), 1.0),
        (format!("MotionBegin [0 1] {} {} MotionEnd", square(0.0, 0.0), square(0.75, 0.0)), 0.75),
        (r#"Rotate 20 0 0 1 Rotate 90 0 1 0 Curves "linear" [2] "nonperiodic" "P" [0 -1 0  0 1 0] "constantwidth" 0.4"#.into(), 0.8),
        (r#"Displacement "swell" Sphere 0.3 -1 1 360"#.into(), std::f32::consts::PI * 0.64),
    ] {
        let shadow = (1.0 - shadow_of(&studio, &between).mean().x) * seen;
        assert!((shadow / area - 1.0).abs() < 0.05, "{shadow} from {between}");
    }
}

#[test]
fn bias_skips_what_is_near() {
    let studio = Studio::new();
    for (bias, want) in [(0.05, 0.0), (0.2, 1.0)] {
        let light = r#"Attribute "light" "shadows" "on" LightSource "distantlight" 1 "from" [0 0 -1] "to" [0 0 0]"#;
        let world = format!(
            r#"{light} Attribute "trace" "bias" {bias} Surface "matte" {} Attribute "visibility" "camera" 0 {}"#,
            square(9.0, 3.0),
            square(9.0, 2.9)
        );
        assert_color(studio.render(Hider::Reyes, "", &world).centre(), [want; 3], 1e-4);
    }
}

#[test]
fn mirrors_see_through_layers_and_stop_at_the_depth_limit() {
    let studio = Studio::new();
    let mirror = |z: f32| format!(r#"Surface "mirror" {}"#, square(50.0, z));
    // Each crossing of the veil adds a quarter of what is left.
    let veil =
        format!(r#"Attribute "visibility" "camera" 0 Surface "constant" Opacity 0.25 0.25 0.25 {}"#, square(50.0, 0.5));
    for (options, attributes, bounces) in [
        ("", "", 4),
        (r#"Option "trace" "maxdepth" 2"#, "", 2),
        ("", r#"Attribute "trace" "maxspeculardepth" 7"#, 7),
        ("", r#"Attribute "visibility" "trace" 0"#, 0),
    ] {
        for hider in [Hider::Reyes, Hider::Raytrace] {
            let picture =
                studio.render(hider, options, &format!("{attributes} {} {} {veil}", mirror(1.0), mirror(-1.0)));
            assert_color(picture.centre(), [1.0 - 0.75f32.powi(bounces); 3], 1e-4);
        }
    }
}

#[test]
fn a_disc_occludes_and_lights_by_its_form_factor_and_is_gathered_at_its_distance() {
    let studio = Studio::new();
    for (shader, want) in [
        (r#""occluded" "samples" 64"#, [0.5; 3]),
        (r#""bounced""#, [0.5, 0.25, 0.0]),
        (r#""gathered""#, [2.0, 1.0, 0.0]),
    ] {
        let world = format!(r#"Surface {shader} {} Surface "constant" Color 1 0.5 0 Disk -1 2 360"#, square(9.0, 1.0));
        assert_color(
            studio.render(Hider::Reyes, r#"Projection "perspective" "fov" 2 Format 16 16 1"#, &world).mean(),
            want,
            0.01,
        );
    }
}

#[test]
fn a_soft_shadow_fires_all_its_rays_only_near_its_edge() {
    let studio = Studio::new();
    let [adaptive, full] = [1, 0].map(|adaptive| {
        let wall = format!(r#"Surface "softly_lit" "adaptive" {adaptive} {}"#, square(9.0, 3.0));
        let card = format!(r#"Attribute "visibility" "camera" 0 Surface "constant" {}"#, square(0.4, 2.0));
        studio.render(Hider::Reyes, "", &format!("{wall} {card}"))
    });
    assert_eq!((adaptive.centre().x, adaptive.at(2, 2).x), (0.0, 1.0));
    assert!(full.pixels.iter().filter(|pixel| (0.2..0.8).contains(&pixel.x)).count() > 200);
    assert!(adaptive.distance(&full) < 2e-4, "{}", adaptive.distance(&full));
    assert!(2 * adaptive.statistics.counts.rays < full.statistics.counts.rays);
}
