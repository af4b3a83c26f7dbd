use super::greedy::{Offer, choose};
use super::{Rule, VisibleErrors};

/// A pyramid whose levels each take a quarter of the bytes, and have these errors.
fn pyramid(bytes: u64, errors: [f64; 3]) -> Vec<Offer> {
    let offer = |(level, error): (u8, f64)| Offer { level: [level, level, 0], bytes: bytes >> (2 * level), error };
    (0..).zip(std::iter::once(0.0).chain(errors)).map(offer).collect()
}

fn levels(offers: &[Vec<Offer>], budget: u64, rule: Rule) -> Vec<u8> {
    choose(offers, budget, rule).iter().map(|offer| offer.level[0]).collect()
}

#[test]
fn the_cheapest_losses_come_first() {
    let offers = [pyramid(1024, [50.0, 60.0, 70.0]), pyramid(1024, [1.0, 2.0, 3.0]), pyramid(64, [9.0, 10.0, 11.0])];
    assert_eq!(levels(&offers, 2112, Rule::Perceptual), [0, 0, 0]);
    assert_eq!(levels(&offers, 2111, Rule::Perceptual), [0, 1, 0]);
    assert_eq!(levels(&offers, 1200, Rule::Perceptual), [0, 2, 0]);
    assert_eq!(levels(&offers, 0, Rule::Perceptual), [3, 3, 3]);
    assert_eq!(levels(&offers, 530, Rule::SameLevel), [1, 1, 1]);
    assert_eq!(levels(&offers, 530, Rule::SameShare), [1, 1, 1]);
}

#[test]
fn what_a_large_step_saves_too_much_is_given_back() {
    let offers = [pyramid(4096, [100.0, 200.0, 300.0]), pyramid(64, [0.1, 0.2, 0.3])];
    assert_eq!(levels(&offers, 2000, Rule::Perceptual), [1, 0]);
}

#[test]
fn stored_errors_are_checked() {
    let errors = VisibleErrors::new([[[0.123; 5]; 5], [[1e9; 5]; 5]]);
    let bytes = errors.to_bytes();
    assert_eq!(VisibleErrors::from_bytes(&bytes).unwrap(), errors);
    assert!(VisibleErrors::from_bytes(&bytes[1..]).is_err());
    for bad in [f32::NAN, f32::INFINITY, -1.0] {
        assert!(VisibleErrors::from_bytes(&half::f16::from_f32(bad).to_le_bytes().repeat(25)).is_err());
    }
}
