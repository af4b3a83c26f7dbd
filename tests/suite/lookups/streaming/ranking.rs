//! Which tiles are fetched, and in what order.

use super::*;

/// A pyramid whose members from level 1 up are resident.
fn with_parents(rig: &mut Rig) -> Texture {
    let texture = rig.levels(Pattern::Diagonal);
    for (level, index) in (1..=6).flat_map(|level| (0..1024).map(move |index| (level, index))) {
        rig.bench.grey(
            &texture,
            &options(|options| options.finest_level = [level; 3]),
            in_tile(index % 32, index / 32),
        );
    }
    rig.take_reads();
    texture
}

fn look_for_pixels(rig: &mut Rig, texture: &Texture, tiles: &[(u32, f32)]) {
    for &(column, pixels) in tiles {
        rig.context.set_pixels_per_lookup(pixels);
        rig.look(texture, in_tile(column, 5));
    }
}

#[test]
fn parents_come_first_and_are_shared() {
    let mut rig = Rig::by_hand();
    let texture = rig.levels(Pattern::Diagonal);
    look_for_pixels(&mut rig, &texture, &[(4, 10.0), (6, 9.0)]);
    rig.settle();
    let shared = [(6, 0, 0), (5, 0, 0), (4, 0, 0), (3, 0, 0), (2, 1, 1)];
    assert_eq!(rig.take_reads(), [&shared[..], &[(1, 2, 2), (1, 3, 2), (0, 4, 5), (0, 6, 5)]].concat());
}

#[test]
fn tiles_come_by_their_visible_pixels_and_hidden_ones_never() {
    let mut rig = Rig::by_hand();
    let texture = with_parents(&mut rig);
    look_for_pixels(&mut rig, &texture, &[(1, 2.0), (2, 0.0), (3, 5.0), (1, 2.0), (4, 3.0), (5, f32::NAN), (6, 0.0)]);
    let seen_later = rig.context.wants().to_vec();
    rig.stream.context().count_visible(&seen_later, 100.0);
    rig.settle();
    assert_eq!(rig.take_reads(), [6, 3, 1, 4].map(|column| (0, column, 5)));
}

#[test]
fn of_as_many_pixels_those_farther_from_their_member_come_first() {
    let mut rig = Rig::by_hand();
    let texture = rig.levels(Pattern::Diagonal);
    for (level, column) in [(1, 2), (3, 20)] {
        rig.bench.grey(&texture, &options(|options| options.finest_level = [level; 3]), in_tile(column, 5));
    }
    rig.take_reads();
    look_for_pixels(&mut rig, &texture, &[(2, 10.0), (20, 9.0)]);
    rig.settle();
    assert_eq!(rig.take_reads(), [(2, 5, 1), (1, 10, 2), (0, 2, 5), (0, 20, 5)]);
}

#[test]
fn first_come_order_knows_nothing_of_pixels() {
    let mut rig = Rig::new("", "threads=0,order=first-come");
    let texture = rig.levels(Pattern::Diagonal);
    look_for_pixels(&mut rig, &texture, &[(9, 0.0), (3, 1.0), (20, 100.0)]);
    rig.settle();
    assert_eq!(rig.take_reads(), [(6, 0, 0), (5, 0, 0), (0, 9, 5), (0, 3, 5), (0, 20, 5)]);
}

#[test]
fn what_a_frame_no_longer_wants_is_dropped() {
    let mut rig = Rig::by_hand();
    let texture = with_parents(&mut rig);
    look_for_pixels(&mut rig, &texture, &[(1, 9.0), (2, 8.0), (3, 7.0), (4, 6.0)]);
    rig.stream.end_frame();
    rig.stream.fetch(TILE_BYTES);
    assert_eq!(rig.stream.status().queued, 3);
    look_for_pixels(&mut rig, &texture, &[(4, 1.0), (5, 2.0)]);
    rig.settle();
    assert_eq!(rig.take_reads(), [1, 5, 4].map(|column| (0, column, 5)));
    let status = rig.stream.status();
    assert_eq!((status.dropped, status.tiles_read, status.bytes_read), (2, 3, 3 * TILE_BYTES));
    let listed = rig.stream.tiles(std::time::Duration::MAX);
    assert_eq!(listed.iter().map(|streamed| streamed.tile.cell[0]).sum::<u32>(), 1 + 5 + 4);
}

#[test]
fn a_frame_queues_no_more_than_the_cache_can_keep() {
    let mut rig = Rig::new("cache_mb=0.1", "threads=0");
    let texture = rig.levels(Pattern::Single);
    look_for_pixels(&mut rig, &texture, &(0..32).map(|column| (column, column as f32 + 1.0)).collect::<Vec<_>>());
    rig.settle();
    let (reads, status) = (rig.take_reads(), rig.stream.status());
    assert_eq!((reads.len(), status.postponed), (11, 21));
    assert!(reads.iter().all(|&(_, column, _)| column >= 21 && rig.look(&texture, in_tile(column, 5)).1.is_none()));
}

#[test]
fn frames_that_do_not_fit_in_the_cache_do_not_churn_it() {
    let mut rig = Rig::new("cache_mb=1", "threads=0");
    let texture = rig.levels(Pattern::Single);
    let frame = |_| {
        let coarse = (0..320).filter(|index| rig.look(&texture, in_tile(index % 32, index / 32)).1.is_some()).count();
        rig.settle();
        (coarse, rig.take_reads().len())
    };
    let frames: Vec<_> = (0..12).map(frame).collect();
    assert!(frames[6..].iter().all(|&(coarse, reads)| coarse < 120 && reads == 8), "{frames:?}");
}

#[test]
fn coarse_tiles_outlast_fine_ones() {
    let mut rig = Rig::new("cache_mb=0.3", "threads=0");
    let texture = rig.levels(Pattern::Diagonal);
    rig.look(&texture, in_tile(10, 21));
    rig.settle();
    // Twice the cache's worth of other tiles.
    for index in 0..140 {
        rig.bench.grey(&texture, &Options::DEFAULT, in_tile(index % 32, index / 32));
    }
    let levels: Vec<_> = rig.stream.tiles(std::time::Duration::MAX).iter().map(|kept| kept.tile.level[0]).collect();
    assert!(!levels.contains(&0) && [2, 3, 4, 5].iter().all(|level| levels.contains(level)), "{levels:?}");
}
