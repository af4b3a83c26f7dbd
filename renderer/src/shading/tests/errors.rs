//! Faulty shaders, and the limits.

use super::*;

/// The one message that a source gives.
#[track_caller]
fn error(source: &str) -> String {
    let bench = Bench::new();
    assert!(bench.library.compile("test.sl", source.as_bytes(), &[]).is_none(), "{source} compiles");
    let [message] = &bench.messages()[..] else { panic!("{:?}", bench.messages()) };
    message.clone()
}

#[test]
fn an_error_shows_the_file_the_line_and_the_source() {
    let message = error("surface a()\n{\n    Ci = Cs * Kd;\n}\n");
    for part in ["`Kd` is not declared", "test.sl:3:15", "Ci = Cs * Kd;"] {
        assert!(message.contains(part), "{message}");
    }
}

#[test]
fn each_fault_names_its_cause() {
    let cases = [
        ("Ci = 1", "expected `;`, found `}`"),
        ("Ci = \"red;", "string is never closed"),
        ("/* Ci = 1;", "comment is never closed"),
        ("float x = P;", "expected a float, found a point"),
        ("Ci = \"a\" + 1;", "does not take a string and a float"),
        ("Ci = P < 1;", "does not take a point and a float"),
        ("uniform float x = 2 * s;", "varying value to a uniform variable"),
        ("float y = 1; y += t; uniform float x; x = y;", "varying value to a uniform variable"),
        ("PI = 3;", "constant"),
        ("Ci = nothing(1);", "no function `nothing`"),
        ("Ci = reflect(I);", "`reflect` takes (vector, vector), not 1 argument(s)"),
        ("Ci = length(\"a\");", "not (string)"),
        ("Ci = sin();", "`sin` does not take 0"),
        ("Ci = printf(\"a\");", "has no value"),
        ("float f(float x) { return f(x); } Ci = f(1);", "no recursion"),
        ("float f() { extern float gone; return gone; } Ci = f();", "no `gone` outside"),
        ("float k; fresnel(I, N, 1, k, 2);", "not a variable"),
        ("float a[2]; a[2] = 1;", "index 2 is outside a float[2]"),
        ("float a[];", "needs a length"),
        ("float a[u];", "positive constant"),
        ("while (u > 2) break 2;", "not inside 2 loop(s)"),
        ("solar () Cl = 1;", "only a light"),
        ("Ci = texture(\"a\", s);", "one position"),
        ("Ci = texture(\"a\", \"blur\");", "then its value"),
        ("\n#if 1\n", "lacks its #endif"),
        ("\n#include \"absent.h\"\n", "cannot find the include file \"absent.h\""),
        ("\n#define F(a, b) a\nF(1)", "takes 2 argument(s), not 1"),
    ];
    for (body, cause) in cases {
        let message = error(&format!("surface a() {{ {body} }}"));
        assert!(message.contains(cause), "{body}: {message}");
    }
}

#[test]
fn absurd_shaders_are_refused_at_a_limit() {
    let body = |text: String| format!("surface a() {{ {text} }}");
    let doubling =
        |first: &str, line: &dyn Fn(usize) -> String| (1..40).map(line).fold(first.to_owned(), |all, line| all + &line);
    let cases = [
        body(format!("Ci = {}1{};", "(".repeat(50_000), ")".repeat(50_000))),
        body(format!("Ci = {}1;", "- ".repeat(50_000))),
        body(format!("Ci = u{};", "+u".repeat(50_000))),
        body("{".repeat(50_000)),
        body(format!("{} Ci = 1;", "if (u > 0) ".repeat(300))),
        body("float a[1e9];".into()),
        format!("surface a({}) {{}}", (0..3000).map(|n| format!("float p{n} = 1;")).collect::<String>()),
        body("matrix a[16000];".to_owned() + "a[u] = 1; Ci = a[v][0][0];"),
        format!("#if {}1", "(".repeat(50_000)),
        format!("#define F(x) x\n{}1{}", "F(".repeat(5000), ")".repeat(5000)),
        doubling("#define M0 x\n", &|n| format!("#define M{n} M{0} M{0}\n", n - 1)) + "M39",
        doubling("float f0() { return u; }", &|n| format!("float f{n}() {{ return f{0}() + f{0}(); }}", n - 1))
            + &body("Ci = f39();".into()),
        (1..3000).map(|n| format!("float f{n}() {{ return f{}(); }}", n - 1)).collect::<String>()
            + &body("Ci = f2999();".into()),
    ];
    for source in cases {
        let message = error(&source);
        assert!(message.contains("the limit of"), "{message}");
    }
}

#[test]
fn the_deepest_nesting_allowed_runs() {
    expect(&format!("{} Ci = 1;", "if (u > 0) ".repeat(limits::CONTROL_DEPTH)), |u, _| f32::from(u > 0.0));
}

#[test]
fn a_long_shader_finds_its_names_among_many_that_are_out_of_scope() {
    let step = |n: usize| format!("float a{} = a{n} + 1; {{ float a{n} = 0, u = 9; }} ", n + 1);
    expect(
        &format!("float a0 = 0; {} Ci = a15000 - 2 * a7500 + u;", (0..15_000).map(step).collect::<String>()),
        |u, _| u,
    );
}

#[test]
fn a_runaway_shader_stops_once_and_shows() {
    for body in [
        "while (Ci[0] >= 0) Ci += texture(\"\");",
        "string a = \"x\"; while (a != \"\") a = concat(a, a); Ci = a == \"\";",
    ] {
        let mut bench = Bench::new();
        let surface = bench.compile(&format!("surface a() {{ {body} }}"));
        for _ in 0..2 {
            assert_colors(&bench.run(&surface, rectangle()), 0.0, body, |_, _| [1.0, 0.0, 1.0]);
        }
        assert!(
            matches!(&bench.messages()[..], [message] if message.contains("the limit of") && message.contains("test.sl:1"))
        );
    }
}

#[test]
fn every_cut_of_a_shader_compiles_or_says_why_not() {
    let (_, text) = embedded::find("shadowpoint").unwrap();
    let (start, end) = (text.find("light shadowpoint").unwrap(), text.rfind('}').unwrap());
    for cut in (start + 1..end).step_by(3) {
        assert!(error(&text[..cut]).contains("test.sl:"));
    }
}

#[test]
fn a_value_is_handed_on_through_a_long_chain_in_a_loop() {
    let each = |line: fn(usize) -> String| (0..100).map(line).collect::<String>();
    let (declared, handed) = (each(|n| format!("float a{n} = 0;")), each(|n| format!("a{n} = a{};", n + 1)));
    let body =
        format!("float i, a100 = 3 * u; {declared} for (i = 0; i < 100; i += 1) {{ {handed} }} Ci = a0 + Du(a0);");
    expect(&body, |u, _| 3.0 * u + 3.0);
}
