//! Loops of lookups and rays: an endless one is stopped after little work, and a long one runs to its end.

use crate::studio::{Outcome, SQUARE, Studio, flat_scene};

const LIMIT: u64 = 200_000;

fn run(body: &str) -> (Studio, Outcome) {
    let mut studio = Studio::new();
    studio.settings.threads = 1;
    studio.paint("a.tod", [1.0; 3]);
    studio.write("loop.sl", &format!("surface loop() {{ float i = 0, j = 0, sum = 0; Oi = 1;\n{body}\nCi = sum; }}"));
    let options = format!(r#"Format 16 16 1 Option "limits" "shadersteps" {LIMIT}"#);
    let outcome = studio.attempt(&flat_scene(&options, &format!("Surface \"loop\" {SQUARE}")));
    (studio, outcome)
}

const LOOKUP: &str = r#"sum += float texture("a.tod", 0.4 + 0.2 * s, 0.4 + 0.2 * t);"#;

#[test]
fn an_endless_loop_makes_no_more_lookups_than_the_limit_has_steps() {
    for endless in [
        "while (1) LOOKUP",
        "while (sum >= 0) LOOKUP",
        "for (i = 0; i < 10; j += 1) LOOKUP",
        "for (i = 0; i < 1e9; i += 1) LOOKUP",
        "for (i = 0; i != 0.5; i += 1) LOOKUP",
        "while (1) for (j = 0; j < 8; j += 1) LOOKUP",
        "for (i = 0; i < 8; i += 1) while (1) LOOKUP",
    ] {
        let (_, outcome) = run(&endless.replace("LOOKUP", LOOKUP));
        outcome.expect_error(&["loop.sl:2", "runs past the limit"]);
        assert!(outcome.statistics.textures.lookups < LIMIT, "{endless}: {}", outcome.statistics.textures.lookups);
    }
    let (_, outcome) = run("while (1) sum += comp(trace(P, N), 0);");
    outcome.expect_error(&["runs past the limit"]);
    assert!(outcome.statistics.counts.rays < LIMIT / 4);
}

#[test]
fn a_loop_that_nears_its_end_may_make_more() {
    for long in [
        "for (i = 0; i < 1600; i += 1) LOOKUP",
        "for (i = 1600; i > 0 && sum >= 0; i -= 1) LOOKUP",
        "while (sum < 1599.5) LOOKUP",
        "for (i = 0; i < 40; i += 1) for (j = 0; j < 40; j += 1) LOOKUP",
    ] {
        let (studio, outcome) = run(&long.replace("LOOKUP", LOOKUP));
        assert_eq!(outcome.messages, [""; 0], "{long}");
        assert!(outcome.statistics.textures.lookups > LIMIT);
        crate::studio::assert_near(studio.read("out.tif").at(9, 9)[0], 1600.0, 0.1);
    }
}
