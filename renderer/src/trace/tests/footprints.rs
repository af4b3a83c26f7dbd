//! Ray differentials.

use super::*;

const PICTURE: &str = r#"Surface "picture" "name" "noise.tod""#;

#[test]
fn a_texture_in_a_flat_mirror_or_behind_glass_is_the_same_as_at_that_distance() {
    let (studio, mut faults) = (Studio::new().with_texture(1024), Faults::default());
    let poster = |z: f32| format!("Translate 0 0 {z} {PICTURE} {}", square(9.0, 0.0));
    let mirrored = format!(r#"Surface "mirror" {} Translate 0 0 3 Scale 1 1 -1 {}"#, square(2.0, 3.0), poster(11.0));
    // Glass of thickness 3 and index 1.5 brings things nearer by 1.
    let glazed =
        format!(r#"Surface "glass" {} ReverseOrientation {} {}"#, square(5.0, 6.0), square(2.0, 3.0), poster(15.0));
    let options = "PixelSamples 4 4 CropWindow 0.3 0.7 0.3 0.7";
    for (hider, limit) in [(Hider::Reyes, 0.02), (Hider::Raytrace, 0.002)] {
        let direct = studio.render(hider, options, &poster(14.0));
        for world in [&mirrored, &glazed] {
            let error = direct.distance(&studio.render(hider, options, world));
            let sharp = studio.render(hider, &format!(r#"{options} Option "trace" "differentials" 0"#), world);
            let aliasing = direct.distance(&sharp);
            faults.unless(error < limit && aliasing > 2.0 * error, format!("{hider:?}: {error}, {aliasing}: {world}"));
        }
    }
}

#[test]
fn differentials_save_most_reading_through_curved_mirrors_and_diffuse_bounces() {
    let (studio, mut faults) = (Studio::new().with_texture(2048), Faults::default());
    let room = format!(
        r#"AttributeBegin Attribute "visibility" "camera" 0 {PICTURE} Rotate 90 1 0 0 Sphere 9 -9 9 360 AttributeEnd"#
    );
    for shader in ["mirror", "bounced"] {
        let [with, without] = [1, 0].map(|switch| {
            let world = format!(r#"{room} Surface "{shader}" Translate 0 0 4 Sphere 1 -1 1 360"#);
            studio.render(Hider::Reyes, &format!(r#"Format 32 32 1 Option "trace" "differentials" {switch}"#), &world)
        });
        faults.unless((with.mean().x / without.mean().x - 1.0).abs() < 0.05, shader.into());
        let [with, without] = [with, without].map(|picture| picture.statistics.textures.bytes_read);
        faults.unless(5 * with < without, format!("{shader}: {with} and {without} bytes"));
    }
}

#[test]
fn a_mirror_that_focuses_rays_to_a_line_does_not_read_the_finest_texels() {
    // Parallel rays meet a trough of radius 2, and a poster that the camera cannot see stands in its focus.
    let world = format!(
        r#"AttributeBegin Attribute "visibility" "camera" 0 {PICTURE} {} AttributeEnd
        Surface "mirror" Translate 0 0 2 Rotate 90 1 0 0 Cylinder 2 -1 1 180"#,
        square(0.5, 3.0)
    );
    let options = r#"Projection "orthographic" ScreenWindow -0.1 0.1 -0.1 0.1 Format 8 8 1"#;
    let picture = Studio::new().with_texture(1024).render(Hider::Raytrace, options, &world);
    // A pixel is 25 texels, and a quarter of that wants level 2.
    let members = &picture.statistics.textures.textures[0].members;
    assert_eq!(members.iter().map(|([s, t, _], _)| s.min(t)).min(), Some(&2), "{members:?}");
}
