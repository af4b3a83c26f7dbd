//! Decibels against megabytes, as SVG.

const COLOURS: [&str; 2] = ["#1764ab", "#c8481c"];
/// The left, right, top and bottom of the axes.
const FRAME: [f64; 4] = [60.0, 700.0, 20.0, 350.0];
const DECIBELS: [f64; 2] = [10.0, 60.0];

pub struct Curve {
    pub name: &'static str,
    pub points: Vec<[f64; 2]>,
    /// A point to label with its megabytes.
    pub mark: [f64; 2],
}

pub fn svg(curves: &[Curve; 2]) -> String {
    let [left, right, top, bottom] = FRAME;
    let most = curves.iter().flat_map(|curve| &curve.points).fold(1.0, |most, point| point[0].max(most)).ceil();
    let place = |[megabytes, decibels]: [f64; 2]| {
        let height = ((decibels - DECIBELS[0]) / (DECIBELS[1] - DECIBELS[0])).clamp(0.0, 1.0);
        [left + (right - left) * megabytes / most, bottom - (bottom - top) * height]
    };
    let text = |[x, y]: [f64; 2], words: &str, colour: &str| {
        format!(r#"<text x="{x:.1}" y="{y:.1}" fill="{colour}">{words}</text>"#)
    };
    let line = |points: &[[f64; 2]], colour: &str, width: u32| {
        let places: Vec<_> = points.iter().map(|&point| place(point)).map(|[x, y]| format!("{x:.1},{y:.1}")).collect();
        format!(r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="{width}"/>"#, places.join(" "))
    };
    let mut parts = vec![
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 400" width="720" font-family="sans-serif""#.into(),
        r##" font-size="13" text-anchor="middle"><rect width="720" height="400" fill="#fff"/>"##.into(),
        text([380.0, 390.0], "MB fetched", "#222"),
        format!(
            r#"<g transform="rotate(-90)">{}</g>"#,
            text([-185.0, 18.0], "PSNR against the exact picture, dB", "#222")
        ),
    ];
    for decibels in (DECIBELS[0] as u32..=DECIBELS[1] as u32).step_by(5).map(f64::from) {
        parts.push(line(
            &[[0.0, decibels], [most, decibels]],
            if decibels == curves[0].mark[1] { "#777" } else { "#ddd" },
            1,
        ));
        parts.push(text([left - 16.0, place([0.0, decibels])[1] + 4.0], &decibels.to_string(), "#222"));
    }
    for megabytes in (0..=most as u32).step_by(most as usize / 12 + 1).map(f64::from) {
        parts.push(line(&DECIBELS.map(|decibels| [megabytes, decibels]), "#ddd", 1));
        parts.push(text([place([megabytes, 0.0])[0], bottom + 18.0], &megabytes.to_string(), "#222"));
    }
    for ((Curve { name, points, mark }, colour), side) in curves.iter().zip(COLOURS).zip([-1.0, 1.0]) {
        let [x, y] = place(*mark);
        parts.push(line(points, colour, 2));
        parts.push(format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="4" fill="{colour}"/>"#));
        parts.push(text([x + 58.0 * side, y + 5.0 + 14.0 * side], &format!("{name}: {:.1} MB", mark[0]), colour));
    }
    parts.join("\n") + "\n</svg>\n"
}
