//! The tree's invariants and its costs, which cannot be seen from outside.

use proptest::prelude::*;
use proptest::sample::Index;

use super::tree::{Kind, NODES, Open, Subtree, Tree};
use super::{ConcTree, Element};

type Sub<'t> = Subtree<'t, Element<u32>>;

/// How many inner nodes `work` allocates.
fn nodes<R>(work: impl FnOnce() -> R) -> usize {
    let before = NODES.get();
    work();
    NODES.get() - before
}

fn check_measures(tree: Sub<'_>, left: Sub<'_>, right: Sub<'_>) {
    assert_eq!(tree.size(), left.size() + right.size());
    assert_eq!(tree.level(), 1 + left.level().max(right.level()));
}

/// Checks a balanced tree, and gives its level.
fn check_balanced(tree: Sub<'_>) -> u8 {
    if let Open::Inner(kind, left, right) = tree.open() {
        assert_eq!(kind, Kind::Conc, "a list is buried in a tree");
        assert!(check_balanced(left).abs_diff(check_balanced(right)) <= 1);
        check_measures(tree, left, right);
    }
    tree.level()
}

/// Checks a list of `kind`, and gives the levels of its trees from the short end on.
fn check_list(mut list: Sub<'_>, kind: Kind) -> Vec<u8> {
    let mut levels = Vec::new();
    while let Open::Inner(found, left, right) = list.open()
        && found == kind
    {
        assert!(!list.view().reversed, "a list is reversed");
        check_measures(list, left, right);
        let (tree, rest) = match kind {
            Kind::Append => (right, left),
            _ => (left, right),
        };
        levels.push(check_balanced(tree));
        list = rest;
    }
    levels.push(check_balanced(list));
    levels
}

fn check(tree: &ConcTree<u32>, expected: &[u32]) {
    if let Some(front) = &tree.0.front {
        assert!(check_list(front.root(), Kind::Prepend).is_sorted());
    }
    if let Some(back) = &tree.0.back {
        assert!(check_list(back.root(), Kind::Append).is_sorted_by(|a, b| a < b));
    }
    assert_eq!(tree.len(), expected.len());
    assert!(tree.iter().eq(expected));
    assert!(tree.iter().rev().eq(expected.iter().rev()));
    assert!((0..=expected.len()).all(|index| tree.get(index) == expected.get(index)));
}

#[derive(Clone, Debug)]
enum Step {
    Push(usize),
    Pop(usize),
    Concat(Index),
    Split(Index),
    Reverse,
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        3 => (1..24usize).prop_map(Step::Push),
        2 => (1..8usize).prop_map(Step::Pop),
        3 => any::<Index>().prop_map(Step::Concat),
        2 => any::<Index>().prop_map(Step::Split),
        1 => Just(Step::Reverse),
    ]
}

proptest! {
    /// Each step starts from the newest version or from any older one.
    #[test]
    fn every_version_keeps_the_invariants(
        steps in prop::collection::vec((prop::option::of(any::<Index>()), step()), 1..40)
    ) {
        let mut versions = vec![(ConcTree::new(), Vec::new())];
        let mut fresh = 0..;
        for (from, step) in steps {
            let from = from.map_or(versions.len() - 1, |from| from.index(versions.len()));
            let (mut tree, mut vec) = versions[from].clone();
            match step {
                Step::Push(count) => for value in fresh.by_ref().take(count) {
                    tree = tree.push_back(value);
                    vec.push(value);
                    check(&tree, &vec);
                },
                Step::Pop(count) => for _ in 0..count.min(vec.len()) {
                    let (first, rest) = tree.pop_front().unwrap();
                    assert_eq!(*first, vec.remove(0));
                    tree = rest;
                    check(&tree, &vec);
                },
                Step::Concat(other) => {
                    let (other, more) = other.get(&versions);
                    tree = tree.concat(other);
                    vec.extend(more);
                }
                Step::Split(index) => {
                    let index = index.index(vec.len() + 1);
                    let after;
                    (tree, after) = tree.split_at(index);
                    versions.push((after, vec.split_off(index)));
                }
                Step::Reverse => {
                    tree = tree.reversed();
                    vec.reverse();
                }
            }
            versions.push((tree, vec));
            versions.iter().for_each(|(tree, vec)| check(tree, vec));
        }
    }
}

/// Nodes for each push, at any size: one for the list, and one amortised for the carries.
const NODES_PER_PUSH: usize = 2;

#[test]
fn a_push_allocates_two_nodes_amortised() {
    for len in [1 << 6, 1 << 10, 1 << 16] {
        assert!(nodes(|| ConcTree::from_iter(0..len)) <= NODES_PER_PUSH * len);
    }
}

/// Figure 19 with its own comparison.
fn printed_append(xs: Sub<'_>, ys: Tree<Element<u32>>) -> Tree<Element<u32>> {
    let Open::Inner(Kind::Append, ws, last) = xs.open() else {
        return xs.append(ys);
    };
    if last.level() > ys.root().level() {
        return Tree::inner(Kind::Append, xs.to_tree(), ys);
    }
    let zs = Tree::link(last.to_tree(), ys);
    match ws.open() {
        Open::Inner(Kind::Append, ..) => printed_append(ws, zs),
        _ if ws.level() <= xs.level() => ws.concat(zs.root()),
        _ => Tree::inner(Kind::Append, ws.to_tree(), zs),
    }
}

#[test]
fn figure_19_as_printed_costs_more_the_longer_the_tree() {
    let per_push = |len: u32| {
        let singles = (0..len).map(|value| Tree::single(Element(value)));
        nodes(|| singles.reduce(|xs, ys| printed_append(xs.root(), ys))) / len as usize
    };
    assert!(per_push(1 << 10) > NODES_PER_PUSH);
    assert!(per_push(1 << 16) > per_push(1 << 10));
}

#[test]
fn a_pop_allocates_one_node_amortised() {
    for len in [100usize, 1000, 100_000] {
        let mut tree = ConcTree::from_iter(0..len);
        let drain = nodes(|| {
            while let Some((_, rest)) = tree.pop_front() {
                tree = rest;
            }
        });
        assert!(drain <= len + 2 * len.ilog2() as usize, "{drain} for {len}");
    }
}

#[test]
fn alternating_pushes_and_pops_stay_constant() {
    for len in [3, 1000, 30_000] {
        let mut tree = ConcTree::from_iter(0..len);
        let rounds = 3 * len;
        let churn = nodes(|| {
            for value in 0..rounds {
                tree = tree.push_back(value).pop_front().unwrap().1;
            }
        });
        assert!(churn <= 4 * rounds, "{churn} for {rounds} rounds");
    }
}

#[test]
fn concat_and_split_allocate_logarithmically() {
    // Lengths just below a power of two, and a pop, make both lists as long as they get.
    let ragged = |bits: u32| {
        let tree = ConcTree::from_iter(0..1usize << bits)
            .pop_front()
            .unwrap()
            .1;
        (1..1 << bits).fold(tree, |tree, value| tree.push_back(value))
    };
    let trees = [2, 6, 10, 15].map(|bits| (bits as usize, ragged(bits)));
    for (bits, tree) in &trees {
        for (other_bits, other) in &trees {
            assert!(nodes(|| tree.concat(other)) <= 10 * bits.max(other_bits));
        }
        for index in (0..tree.len()).step_by(tree.len() / 50 + 1) {
            assert!(nodes(|| tree.split_at(index)) <= 10 * bits);
        }
    }
}

#[test]
fn joining_an_empty_sequence_leaves_the_lists_as_they_are() {
    let (tree, empty) = (ConcTree::from_iter(0..63), ConcTree::new());
    assert_eq!(nodes(|| tree.concat(&empty)), 0);
    assert_eq!(nodes(|| empty.concat(&tree)), 0);
}
