//! `ConcTree` from outside. Its invariants and costs are tested beside the code.

use std::hash::{BuildHasher, RandomState};
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;

use static_assertions::assert_impl_all;
use veriqueue::conc::ConcTree;

assert_impl_all!(ConcTree<String>: Send, Sync, Clone, Default, Eq);

#[test]
fn elements_may_borrow_and_need_no_clone() {
    struct Opaque<'a>(&'a str);
    let text = String::from("a b c");
    let tree: ConcTree<_> = text.split(' ').map(Opaque).collect();
    let (_, rest) = tree.concat(&tree).split_at(2);
    assert_eq!(String::from_iter(rest.iter().map(|word| word.0)), "cabc");
}

#[test]
fn an_element_goes_with_the_last_version_that_has_it() {
    let element = Rc::new(());
    let tree = ConcTree::from_iter([Rc::clone(&element), Rc::new(())]);
    let rest = tree.pop_front().unwrap().1;
    assert_eq!(Rc::strong_count(&element), 2);
    drop(tree);
    assert_eq!((Rc::strong_count(&element), rest.len()), (1, 1));
}

#[test]
fn equality_and_hashing_ignore_the_shape() {
    let (pushed, joined) = (
        ConcTree::from_iter(0..9),
        ConcTree::from_iter((0..9).rev()).reversed(),
    );
    let hasher = RandomState::new();
    assert_eq!(pushed, joined);
    assert_eq!(hasher.hash_one(&pushed), hasher.hash_one(&joined));
    assert_ne!(pushed, joined.push_back(9));
}

#[test]
fn the_two_ends_of_an_iterator_meet() {
    let tree = ConcTree::from_iter(0..7);
    let mut elements = tree.iter().copied();
    let pairs = Vec::from_iter((0..4).map(|_| (elements.next(), elements.next_back())));
    assert_eq!(pairs[2..], [(Some(2), Some(4)), (Some(3), None)]);
}

#[test]
fn the_longest_sequence_works_and_cannot_grow() {
    let double = |tree: ConcTree<u32>, n| tree.concat(&tree).push_back(n);
    let tree = (0..usize::BITS).fold(ConcTree::new(), double);
    assert_eq!(
        (tree.len(), tree[usize::MAX - 1]),
        (usize::MAX, usize::BITS - 1)
    );
    assert_eq!(tree.split_at(usize::MAX / 2).1[0], 0);
    let grown: [&dyn Fn() -> _; 2] = [&|| tree.push_back(0), &|| tree.concat(&tree)];
    for grow in grown {
        let payload = panic::catch_unwind(AssertUnwindSafe(grow)).err().unwrap();
        assert!(
            payload
                .downcast_ref::<String>()
                .unwrap()
                .starts_with("length overflow")
        );
    }
}

#[test]
fn a_tree_and_its_iterator_know_what_is_left() {
    let tree = ConcTree::from_iter(0..3);
    let mut elements = tree.iter();
    for left in (1..=3).rev() {
        assert_eq!(elements.size_hint(), (left, Some(left)));
        elements.next_back();
    }
    assert_eq!(format!("{elements:?}"), "Iter { len: 0 }");
    let (none, all) = tree.split_at(0);
    assert!(none.is_empty() && !all.is_empty());
}
