//! Visible errors, and the budget by perception.

use texod::Footprint3;
use texod::make::MakeKind;
use texod::perceptual::{Allocation, Importance, Rule, Usage, VisibleErrors};

use super::*;

const SIDE: u32 = 256;
/// The pixels along each side of a picture that wants the source.
const PIXELS: u32 = 160;

fn checks(x: u32, y: u32, _: usize) -> f32 {
    0.2 + 0.6 * ((x / 6 + y / 6) % 2) as f32
}

fn ramp(x: u32, y: u32, _: usize) -> f32 {
    0.3 + (x + y) as f32 / 2048.0
}

/// The footprints of a square of so many pixels that shows a whole texture, at every `step`th pixel.
fn square(pixels: u32, step: usize) -> impl Iterator<Item = Footprint> {
    let along = move || (step as u32 / 2..pixels).step_by(step).map(move |at| (at as f32 + 0.5) / pixels as f32);
    let side = 1.0 / pixels as f32;
    along().flat_map(move |t| along().map(move |s| Footprint::upright(s, t, side, side)))
}

fn usage_of(lit: &[(&Texture, f32)]) -> Usage {
    let mut usage = Usage::default();
    for &(texture, lighting) in lit {
        let mut own = Usage::default();
        square(PIXELS, 4)
            .for_each(|at| own.add(texture, &Options::default(), &at, Importance::new(16.0, lighting)).unwrap());
        usage.merge(own);
    }
    usage
}

/// Under a budget of so many hundredths of what is needed.
fn allocate(bench: &mut Bench, usage: &Usage, percent: u64) -> Allocation {
    let budget = usage.allocate(&mut bench.context, u64::MAX, Rule::Perceptual).needed_bytes() * percent / 100;
    let allocation = usage.allocate(&mut bench.context, budget, Rule::Perceptual);
    assert!(allocation.bytes() <= budget, "{allocation}");
    allocation
}

fn errors_of(bench: &Bench, value: impl Fn(u32, u32, usize) -> f32 + Send + Sync) -> VisibleErrors {
    bench.make(&picture([SIDE; 2], 3, value), |_| {}).info().unwrap().visible_errors.clone().unwrap()
}

#[test]
fn errors_follow_direction_frequency_colour_and_masking() {
    let bench = Bench::new("");
    let wave = |period: f32, x: u32| (std::f32::consts::TAU * x as f32 / period).sin();
    let stripes = |period: f32, contrast: f32| errors_of(&bench, |x, _, _| (0.6 + contrast * wave(period, x)).powi(2));
    let all_lost = |errors: &VisibleErrors| errors.between([0, 0], [4, 4]);

    assert!(errors_of(&bench, |_, _, _| 0.5).between([0, 0], [8, 8]) < 1e-5);
    let faint = stripes(12.0, 0.01);
    assert!(faint.between([0, 0], [0, 4]) < 0.01 * faint.between([0, 0], [4, 0]));
    // A wave near the eye's best frequency loses its root mean square, of which the filter had left 90%.
    assert!((all_lost(&faint) / (0.01 * 0.5f32.sqrt() * 0.9) - 1.0).abs() < 0.15, "{}", all_lost(&faint));
    assert!(all_lost(&stripes(3.0, 0.01)) < 0.2 * all_lost(&faint));
    assert!((8.0..15.0).contains(&(all_lost(&stripes(12.0, 0.2)) / all_lost(&faint))));
    let blue = errors_of(&bench, |x, _, channel| (0.6 + 0.01 * wave(12.0, x) * f32::from(channel == 2)).powi(2));
    assert!(all_lost(&blue) < 0.4 * all_lost(&faint));

    let broad = stripes(128.0, 0.2);
    let ladder: Vec<_> = (0..8).map(|level| broad.between([0, 0], [level; 2])).collect();
    assert!(ladder[0] == 0.0 && ladder.is_sorted() && ladder[7] > 2.0 * ladder[4], "{ladder:?}");
    assert_eq!(broad.between([3, 3], [2, 1]), 0.0);
}

#[test]
fn a_file_without_errors_gets_an_estimate_close_to_the_recorded_ones() {
    let mut bench = Bench::new("");
    picture([SIDE; 2], 3, checks).write(&bench.path("checks.tx"), |_| {});
    let foreign = bench.system.open(bench.path("checks.tx")).unwrap();
    assert!(foreign.info().unwrap().visible_errors.is_none());
    let estimate = VisibleErrors::estimate(&mut bench.context, &foreign, 0).unwrap().unwrap();
    let recorded = errors_of(&bench, checks);
    for (wanted, shown) in [(0, 1), (0, 3), (1, 2)] {
        let ratio = estimate.between([wanted; 2], [shown; 2]) / recorded.between([wanted; 2], [shown; 2]);
        assert!((0.8..1.25).contains(&ratio), "{wanted} to {shown}: {ratio}");
    }
    let smooth = bench.make(&picture([SIDE; 2], 3, ramp), |_| {});
    let allocation = allocate(&mut bench, &usage_of(&[(&foreign, 1.0), (&smooth, 1.0)]), 70);
    assert!(allocation.finest_level(&foreign) == [0; 3] && allocation.finest_level(&smooth) != [0; 3], "{allocation}");
}

#[test]
fn the_dark_texture_gives_way_and_stripes_keep_their_fine_axis() {
    let mut bench = Bench::new("");
    let [lit, dark] = [(); 2].map(|()| bench.make(&picture([SIDE; 2], 1, checks), |_| {}));
    let usage = usage_of(&[(&dark, 0.01), (&lit, 1.0)]);
    let allocation = allocate(&mut bench, &usage, 75);
    assert!(allocation.finest_level(&lit) == [0; 3] && allocation.finest_level(&dark) != [0; 3], "{allocation}");
    assert!(allocate(&mut bench, &usage, 100).choices().iter().all(|choice| choice.finest_level == [0; 3]));
    assert_eq!(allocation.choices()[0].pixels, f64::from(PIXELS * PIXELS));

    let stripes = bench.make(&picture([SIDE; 2], 1, |x, _, _| checks(x, 0, 0)), |_| {});
    let [s, t, _] = allocate(&mut bench, &usage_of(&[(&stripes, 1.0)]), 35).finest_level(&stripes);
    assert!(s == 0 && t >= 2, "{s},{t}");
    assert_eq!(bench.system.statistics().tile_faults, 0);
}

#[test]
fn the_bytes_that_are_foretold_are_those_that_lookups_then_read() {
    for (kind, pattern) in [
        (MakeKind::Plain, Pattern::Complete),
        (MakeKind::Plain, Pattern::Diagonal),
        (MakeKind::LatLong, Pattern::Complete),
    ] {
        let mut bench = Bench::new("");
        let texture = bench
            .make(&picture([1000, 500], 1, checks), |made| (made.kind, made.pattern) = (Some(kind), Some(pattern)));
        let flat = |at: Footprint| Footprint::upright(0.7 + 0.5 * at.s, 0.2 + 0.5 * at.t, 0.5 * at.dsdx, 0.5 * at.dtdy);
        let turned = |at: Footprint| Footprint3 {
            p: [at.s - 0.5, at.t, 0.5],
            dpdx: [at.dsdx, 0.0, 0.0],
            dpdy: [0.0, at.dtdy, 0.0],
        };
        let (mut usage, mut options, importance) =
            (Usage::default(), wrapped(Wrap::Periodic), Importance::new(16.0, 1.0));
        for at in square(300, 4) {
            match kind {
                MakeKind::Plain => usage.add(&texture, &options, &flat(at), importance).unwrap(),
                _ => usage.add_environment(&texture, &options, &turned(at), importance).unwrap(),
            }
        }
        let allocation = allocate(&mut bench, &usage, 55);
        options.finest_level = allocation.finest_level(&texture);
        for at in square(300, 1) {
            match kind {
                MakeKind::Plain => bench.context.texture(&texture, &options, &flat(at), &mut [0.0]).unwrap(),
                _ => bench.context.environment(&texture, &options, &turned(at), &mut [0.0]).unwrap(),
            }
        }
        let share = bench.system.statistics().texel_bytes_read as f64 / allocation.bytes() as f64;
        assert!((0.8..1.2).contains(&share), "{kind:?} {pattern}: {share}");
    }
}

#[test]
fn each_tile_of_a_udim_set_has_its_own_cap() {
    let mut bench = Bench::new("");
    picture([SIDE; 2], 1, ramp).write(&bench.path("set.1001.tod"), |_| {});
    picture([SIDE; 2], 1, checks).write(&bench.path("set.1002.tod"), |_| {});
    let (set, mut usage) = (bench.system.open(bench.path("set.<UDIM>.tod")).unwrap(), Usage::default());
    for (column, at) in (0..3u8).flat_map(|column| square(PIXELS, 4).map(move |at| (f32::from(column), at))) {
        usage
            .add(&set, &Options::default(), &Footprint { s: at.s + column, ..at }, Importance::new(16.0, 1.0))
            .unwrap();
    }
    let allocation = allocate(&mut bench, &usage, 70);
    assert_eq!([0.5, 1.5, 2.5].map(|s| allocation.finest_level_at(&set, [s, 0.5]) == [0; 3]), [false, true, true]);
}

#[test]
fn what_cannot_be_reduced_stays_and_bad_input_is_refused() {
    let mut bench = Bench::new("");
    let single = bench.make(&picture([SIDE; 2], 1, checks), |made| made.pattern = Some(Pattern::Single));
    let mut usage = usage_of(&[(&single, 1.0)]);
    let wild = Footprint { s: f32::NAN, t: f32::INFINITY, dsdx: f32::NAN, dtdx: 1e30, dsdy: 0.0, dtdy: -1e30 };
    usage.add(&single, &Options::default(), &wild, Importance::new(1.0, 1.0)).unwrap();
    assert!(usage.add(&single, &Options::default(), &wild, Importance::new(f32::NAN, 1.0)).is_err());
    assert!(usage.add(&bench.system.texture("absent"), &Options::default(), &wild, Importance::new(1.0, 1.0)).is_err());
    let allocation = usage.allocate(&mut bench.context, 0, Rule::Perceptual);
    assert!(allocation.bytes() == allocation.needed_bytes() && allocation.bytes() > u64::from(4 * SIDE * SIDE));
}
