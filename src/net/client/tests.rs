use proptest::prelude::*;

use super::cluster::rank;
use super::neighbours::neighbours;
use super::*;
use crate::format::packed::Description;
use crate::format::wire::{Found, Frame, TileAnswer, TileMode, TileRequest, Welcome};
use crate::net::address::Address;
use crate::rset::Rounding;
use crate::testing::seeded;
use crate::{Pattern, RSet, TexelType, TextureInfo};

#[test]
fn addresses_are_read_as_people_write_them() {
    let good =
        [("Farm-1:80", "farm-1:80"), ("farm", "farm:7464"), ("tls://[::1]:9", "[::1]:9"), ("[::1]", "[::1]:7464")];
    for (text, shown) in good {
        let address: Address = text.parse().unwrap();
        assert_eq!((address.to_string(), address.tls), (shown.into(), text.starts_with("tls")));
    }
    for text in ["", ":80", "farm:", "farm:0", "farm:99999", "http://farm:80", "::1", "a b:1", "[farm]:1"] {
        assert!(text.parse::<Address>().is_err(), "{text}");
    }
}

#[test]
fn servers_get_even_shares_and_a_new_one_takes_only_its_own() {
    let owner = |servers: u64, question| (0..servers).max_by_key(|&server| rank(server, question)).unwrap();
    let mut shares = [0; 5];
    for question in 0..50_000 {
        let (before, after) = (owner(4, question), owner(5, question));
        assert!(after == before || after == 4);
        shares[after as usize] += 1;
    }
    assert!(shares.iter().all(|share| (9_600..10_400).contains(share)), "{shares:?}");
}

#[test]
fn neighbours_end_at_the_edges_unless_the_texture_is_periodic() {
    let mut info =
        TextureInfo::new(RSet::new([1000, 300, 1], Pattern::Complete, [64, 64, 1]).unwrap(), 1, TexelType::U8);
    // The columns and the rows, of the 16 and 5 that there are.
    let around = |info: &TextureInfo, number, reach| {
        let numbers: Vec<_> = neighbours(info, &info.rset.tile(number).unwrap(), reach).collect();
        let distinct =
            |of: fn(&u32) -> u32| Vec::from_iter(std::collections::BTreeSet::from_iter(numbers.iter().map(of)));
        let (columns, rows) = (distinct(|number| number % 16), distinct(|number| number / 16));
        assert!(numbers.len() == columns.len() * rows.len() && numbers[..numbers.len().min(16)].contains(&number));
        (columns, rows)
    };
    assert_eq!(around(&info, 0, 1), (vec![0, 1, 2, 3], vec![0, 1, 2, 3]));
    assert_eq!(around(&info, 79, 1), (vec![12, 13, 14, 15], vec![0, 1, 2, 3, 4]));
    assert_eq!(around(&info, 18, 1), (vec![0, 1, 2, 3], vec![0, 1, 2, 3]));
    assert_eq!(around(&info, 18, 2), (vec![0, 1, 2, 3, 4, 5, 6, 7], vec![0, 1, 2, 3]));
    info.wrap[0] = crate::Wrap::Periodic;
    assert_eq!(around(&info, 0, 1), (vec![0, 1, 2, 3, 12, 13, 14, 15], vec![0, 1, 2, 3]));
}

#[test]
fn a_description_keeps_tiles_of_any_size() {
    let members = vec![([0, 0, 0], [48, 80, 1]), ([1, 1, 0], [64, 64, 1])];
    let mut info =
        TextureInfo::new(RSet::with_members([101, 203, 1], Rounding::Up, members).unwrap(), 2, TexelType::Half);
    info.content_hash = Some(5);
    let sealed = Found::seal("a.tx", &Description { info: Arc::new(info.clone()), content: 5, file_bytes: 9 }).unwrap();
    let Found { name, description } = Found::parse(&sealed).unwrap();
    assert_eq!((name.as_str(), &*description.info, description.file_bytes), ("a.tx", &info, 9));
}

#[test]
fn a_listing_cannot_name_another_folder() {
    for name in ["../a", "/a", "a/b", "..", ""] {
        assert!(Listing::parse(&Listing { tiles: vec![([0, 0], name.into())], strays: Vec::new() }.seal()).is_err());
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn requests_survive_the_wire_and_no_part_of_one_is_taken_for_it(
        name: String, numbers: Vec<u32>, content: u128, port: u16, cut: prop::sample::Index,
    ) {
        let names = Names { candidates: vec![name.clone(); numbers.len() % 4], hops: port as u8 };
        let tiles = TileRequest { content, name, mode: TileMode::Share(port), numbers };
        for request in [Request::Tiles(tiles), Request::List(names.clone()), Request::Open { names, known: 3 }] {
            let mut bytes = Vec::new();
            request.write(&mut bytes, 7, 1000);
            let (&head, body) = bytes.split_first_chunk().unwrap();
            let frame = Frame::parse(head);
            prop_assert_eq!((frame.id, frame.len), (7, body.len()));
            prop_assert_eq!(Request::parse(frame.kind, body).unwrap(), (request, 1000));
            prop_assert!(Request::parse(frame.kind, &body[..cut.index(body.len())]).is_err());
        }
    }

    #[test]
    fn a_seal_fits_only_its_own_bytes_and_key(body: Vec<u8>, content: u128, number: u32, flip: prop::sample::Index) {
        let key = RecordKey { content, number };
        let mut bytes = Sealed::new(key, &[&body]).into_bytes();
        prop_assert_eq!(Sealed::check(key, bytes.clone()).unwrap().body().to_vec(), body);
        for other in [RecordKey { content: content ^ 1, number }, RecordKey { content, number: number ^ 1 }] {
            prop_assert!(Sealed::check(other, bytes.clone()).is_err());
        }
        *flip.get_mut(&mut bytes) ^= 4;
        prop_assert!(Sealed::check(key, bytes).is_err());
    }

    #[test]
    fn noise_is_no_reply(noise in prop::collection::vec(any::<u8>(), 0..35)) {
        let sealed = Sealed::new(RecordKey::default(), &[&noise]);
        prop_assert!(Found::parse(&sealed).is_err() && Listing::parse(&sealed).is_err());
        prop_assert!(Welcome::parse(&noise).is_err() && TileAnswer::take(&mut &noise[..]).is_err());
    }
}
