//! What holds for every primitive.

use std::f32::consts::PI;

use glam::Mat4;

use super::*;

const WAVE: &str = "[0 0 0  1 0 1  2 0 0  3 0 2   0 1 1  1 1 2  2 1 -1  3 1 0   0 2 0  1 2 1  2 2 1  3 2 0  \
                    0 3 1  1 3 0  2 3 2  3 3 1]";

fn specimens() -> Vec<String> {
    let simple = [
        "Sphere 2 -1 2 270",
        "Sphere 1 1 -1 -360",
        "Cone 2 1 300",
        "Cylinder 1 -1 2 100",
        "Hyperboloid 1 0 -1  0 2 1 360",
        "Paraboloid 1 0.2 2 360",
        "Disk 1 2 200",
        "Torus 2 0.5 -30 300 350",
        r#"Polygon "P" [0 0 0  2 0 0  3 1 0  1 3 0  -1 1 0]"#,
        r#"Patch "bilinear" "P" [0 0 0  1 0 1  0 1 1  1 1 0]"#,
        r#"NuPatch 3 3 [0 0 0 1 1 1] 0 1  2 2 [0 0 5 5] 1 4 "Pw" [1 0 0 1 .7 .7 0 .7 0 2 0 2  1 0 1 1 .7 .7 .7 .7 0 2 2 2]"#,
        r#"SubdivisionMesh "catmull-clark" [3 3 3 3] [0 2 1  0 1 3  1 2 3  2 0 3] "P" [0 0 0  2 0 0  0 2 0  0 0 2]"#,
        r#"Geometry "teapot""#,
    ];
    let composed = [
        format!(r#"Basis "catmull-rom" 1 "b-spline" 1 PatchMesh "bicubic" 4 "periodic" 4 "nonperiodic" "P" {WAVE}"#),
        format!(r#"SubdivisionMesh "catmull-clark" {CUBE} ["crease"] [3 1] [0 1 3] [2.5] {CUBE_POINTS}"#),
    ];
    simple.map(String::from).into_iter().chain(composed).collect()
}

#[test]
fn bounds_hold_their_pieces_and_shrink_with_them() {
    let others = [
        r#"Curves "cubic" [4] "nonperiodic" "P" [0 0 0  1 2 0  2 -1 1  3 0 0] "varying float width" [0.5 0.1]"#,
        r#"Points "P" [1 2 3]"#,
        "Blobby 2 [1001 0 1001 16 0 2 0 1] [1 0 0 0 0 1 0 0 0 0 1 0 0 0 0 1  1 0 0 0 0 1 0 0 0 0 1 0 1 0 0 1] []",
    ];
    for rib in specimens().into_iter().chain(others.map(String::from)) {
        let primitive = read(&rib);
        let whole = primitive.bound().padded(1e-4);
        for (index, face) in (0..).zip(faces(&primitive)) {
            let mut rect = Rect::UNIT;
            for depth in 0..12 {
                let bound = face.bound(rect, &Mat4::IDENTITY).padded(1e-4);
                for at in (0..25).map(|i| rect.at(Vec2::new((i % 5) as f32, (i / 5) as f32) / 4.0)) {
                    let p = position(&face, at.x, at.y);
                    for bound in [bound, whole, primitive.face_bound(index).padded(1e-4)] {
                        assert_eq!(bound.including(p), bound, "{rib}: face {index} at {at}");
                    }
                }
                rect = rect.halves(depth % 2)[usize::from(depth >= 2 && (index as usize + depth).is_multiple_of(3))];
            }
            assert!(face.bound(rect, &Mat4::IDENTITY).size().length() < 0.15 * whole.size().length(), "{rib}");
        }
    }
}

#[test]
fn derivatives_are_those_of_the_positions() {
    for rib in specimens() {
        for face in faces(&read(&rib)) {
            let (sites, step) = ([Vec2::new(0.3, 0.6), Vec2::new(0.07, 0.11), Vec2::new(0.9, 0.45)], 2e-3);
            let mut points = SurfacePoints::default();
            face.evaluate(Sites::Scattered(&sites), &mut points);
            let scale = 2.0 * step * face.parameters().size();
            for (i, Vec2 { x, y }) in sites.into_iter().enumerate() {
                let dpdu = (position(&face, x + step, y) - position(&face, x - step, y)) / scale.x;
                let dpdv = (position(&face, x, y + step) - position(&face, x, y - step)) / scale.y;
                assert_near(points.p[i], position(&face, x, y), 1e-6);
                assert_near(points.dpdu[i], dpdu, 1e-2);
                assert_near(points.dpdv[i], dpdv, 1e-2);
                assert_near(points.ng[i], dpdu.cross(dpdv).normalize(), 2e-2);
            }
        }
    }
}

#[test]
fn closed_shapes_have_their_volume_and_face_outwards() {
    let sharp =
        r#"["crease" "crease" "crease" "crease"] [6 1 6 1 2 1 2 1] [0 1 3 2 0 4  5 4 6 7 5 1  2 6  3 7] [10 10 10 10]"#;
    for (rib, volume) in [
        ("Sphere 1 -1 1 360".to_owned(), 4.0 / 3.0 * PI),
        ("Torus 2 0.5 0 360 360".to_owned(), PI * PI),
        ("Cone 3 1 360".to_owned(), PI),
        ("Disk 3 1 360".to_owned(), PI),
        ("Cylinder 1 0 3 360".to_owned(), 2.0 * PI),
        ("Hyperboloid 1 0 0  1 0 3 360".to_owned(), 2.0 * PI),
        ("Paraboloid 1 0 6 360".to_owned(), PI),
        (format!("PointsPolygons {CUBE} {CUBE_POINTS}"), 8.0),
        (format!(r#"SubdivisionMesh "catmull-clark" {CUBE} {sharp} {CUBE_POINTS}"#), 8.0),
    ] {
        assert_close(measure(&read(&rib), 128).1, volume, 0.005 * volume);
    }
}

#[test]
fn poles_have_normals() {
    let sphere = lattice(&read("Sphere 2 -2 2 360").face(0, EYE), 8);
    sphere.p.iter().zip(&sphere.ng).for_each(|(&p, &ng)| assert_near(ng, p / 2.0, 1e-2));
    assert_near(lattice(&read("Paraboloid 1 0 1 360").face(0, EYE), 2).ng[0], Vec3::NEG_Z, 0.1);
    let triangle = read(r#"Polygon "P" [0 0 0  1 0 0  0 1 0]"#);
    lattice(&triangle.face(0, EYE), 2).ng.iter().for_each(|&ng| assert_near(ng, Vec3::Z, 1e-6));
}

#[test]
fn the_teapot_has_newells_proportions_and_faces_outwards() {
    let teapot = read(r#"Geometry "teapot""#);
    let bound = Aabb::around(faces(&teapot).flat_map(|face| lattice(&face, 32).p));
    assert_eq!(teapot.face_count(), 32);
    assert_near(bound.min, Vec3::new(-3.0, -2.0, 0.0), 1e-3);
    assert_near(bound.max, Vec3::new(3.434, 2.0, 3.15), 1e-3);
    for (index, outward) in [(4, Vec3::X), (12, Vec3::NEG_Z), (16, Vec3::Z), (24, Vec3::Y), (30, Vec3::Y)] {
        assert!(lattice(&teapot.face(index, EYE), 4).ng[7].dot(outward) > 0.3, "patch {index}");
    }
}

#[test]
fn general_polygons_lose_their_holes_and_keep_their_winding() {
    let holed = r#"GeneralPolygon [4 3] "P" [0 0 1  0 4 1  4 4 1  4 0 1   1 1 1  3 1 1  1 3 1]"#;
    let concave = r#"Polygon "P" [0 0 1  0 2 1  1 2 1  1 1 1  2 1 1  2 0 1]"#;
    for (rib, want) in [(holed, 14.0), (concave, 3.0)] {
        let (area, volume) = measure(&read(rib), 1);
        assert_close(area, want, 1e-5);
        assert_close(volume, -want / 3.0, 1e-5);
    }
}

#[test]
fn ribbons_and_points_face_the_eye_with_their_width() {
    let bent =
        read(r#"Curves "linear" [3] "nonperiodic" "P" [-1 0 0  0 0 0  0 1 0] "constant float constantwidth" [0.2]"#);
    let [first, second] = [0, 1].map(|index| bent.face(index, EYE));
    assert_near(position(&second, 0.0, 0.5), Vec3::new(0.1, 0.5, 0.0), 1e-6);
    assert_close(position(&first, 0.0, 0.0).distance(position(&first, 1.0, 0.0)), 0.2, 1e-6);
    assert!(lattice(&first, 2).ng.iter().all(|ng| ng.z < -0.99));
    assert_eq!(second.parameters().min, Vec2::new(0.0, 0.5));

    let turned = read(r#"Curves "linear" [2] "nonperiodic" "P" [0 0 0  1 0 0] "varying normal N" [0 1 0  0 1 0]"#);
    assert_near(lattice(&turned.face(0, EYE), 1).ng[0], Vec3::Y, 1e-6);
    assert!(bent.faces_camera() && !turned.faces_camera());

    let point = read(r#"Points "P" [0 0 0] "varying float width" [4]"#);
    assert_close(measure(&point, 64).0, 4.0 * PI, 0.01);
    assert_near(lattice(&point.face(0, EYE), 1).ng[0], Vec3::NEG_Z, 1e-6);
}

#[test]
fn motion_keys_must_match() {
    let [small, large, polygon] =
        ["Sphere 1 -1 1 360", "Sphere 2 -2 2 360", r#"Polygon "P" [0 0 0 1 0 0 0 1 0]"#].map(read);
    let growing = Primitive::deforming(&[small.clone(), large]).unwrap();
    let mut later = Vec::new();
    growing.face(0, EYE).positions(1, Sites::Scattered(&[Vec2::new(0.0, 0.5)]), &mut later);
    assert_near(later[0], 2.0 * Vec3::X, 1e-6);
    assert!(growing.bound().max.z >= 2.0);
    assert_eq!(Primitive::deforming(&[small, polygon]).unwrap_err(), GeometryError::KeysDiffer);
}

#[test]
fn clusters_hold_every_face_once() {
    let centres: String = (0..1000).map(|i| format!("{} {} {} ", i * 7 % 13, i * 5 % 31, i % 17)).collect();
    let primitive = read(&format!(r#"Points "P" [{centres}]"#));
    let (mut open, mut seen) = (vec![primitive.root()], Vec::new());
    while let Some(cluster) = open.pop() {
        let (bound, faces) = (primitive.cluster_bound(cluster), primitive.cluster_faces(cluster));
        assert!(faces.iter().all(|&face| bound.union(primitive.face_bound(face)) == bound));
        match cluster.split() {
            Some(halves) => open.extend(halves),
            None => seen.extend_from_slice(faces),
        }
    }
    seen.sort_unstable();
    assert_eq!(seen, (0..1000).collect::<Vec<_>>());
}

#[test]
fn bad_arguments_are_named() {
    for (rib, message) in [
        ("Polygon", "\"P\" is missing"),
        (r#"Polygon "P" [0 0 0 1 1 1]"#, "needs 3 vertices"),
        (r#"PointsPolygons [3] [0 1 2000000000] "P" [0 0 0]"#, "\"P\" has 3 values"),
        (r#"PointsPolygons [3] [0 -1 2] "P" [0 0 0]"#, "a vertex index is -1"),
        (r#"PointsPolygons [2000000000] [0 1 2] "P" [0 0 0]"#, "3 indices are given"),
        (r#"Sphere 1 -1 1 360 "varying float x" [1 2 3]"#, "\"x\" has 3 values, but this primitive needs 4"),
        ("Torus 3e38 3e38 0 360 360", "not a finite number"),
        (r#"PatchMesh "bicubic" 2000000000 "periodic" 2000000000 "periodic" "P" [0 0 0]"#, "\"P\" has 3 values"),
        (r#"Basis "bezier" 0 "bezier" 3 Patch "bicubic" "P" [0]"#, "step of 0"),
        (r#"NuPatch 2 2 [0 1 0 1] 0 1  2 2 [0 0 1 1] 0 1 "P" [0 0 0  1 0 0  0 1 0  1 1 0]"#, "the knots decrease"),
        (r#"NuPatch 2 2 [0 0 1 1] 3 4  2 2 [0 0 1 1] 0 1 "P" [0 0 0  1 0 0  0 1 0  1 1 0]"#, "holds no part"),
        ("TrimCurve [1] [2] [0 0 1 1] [0] [1] [5] [0] [0] [1]", "5 control points"),
        (r#"Curves "cubic" [3] "nonperiodic" "P" [0]"#, "too few"),
        (r#"SubdivisionMesh "catmull-clark" [3] [0 1 2] ["hole"] [1 0] [7] [] "P" [0 0 0 1 0 0 0 1 0]"#, "names 7"),
        ("Blobby 1 [1001 3] [1 2 3] []", "reads 16 floats"),
        ("Blobby 1 [0 1 0] [] []", "a later one's result"),
        ("Blobby 1 [42] [] []", "no opcode 42"),
    ] {
        let error = try_read(rib).expect_err(rib).0;
        assert!(error.contains(message), "{rib}: {error}");
    }
}
