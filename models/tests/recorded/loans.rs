//! What the search rules out around dropped requests, in longer runs than the oracle can judge.

use fastrand::Rng;
use veriqueue_check::Operation;
use veriqueue_models::depth::Depth;
use veriqueue_models::dual::spec::{Call, Contents, Dual, Return};

use crate::oracle::write;
use crate::verdict;

/// A correct run, in which most requests are dropped and each call's interval lies around its instant.
fn run(rng: &mut Rng) -> Vec<Operation<Call, Return>> {
    let (mut contents, mut open) = (Contents::default(), Vec::new());
    let slack = rng.u64(1..=20);
    let operation = |number| {
        let call = match rng.u8(..8) {
            0 | 1 if open.len() < 3 => Call::Request(*open.push_mut(number)),
            2 | 3 if !open.is_empty() => {
                let id = open.swap_remove(rng.usize(..open.len()));
                [Call::Cancel, Call::Abandon][usize::from(rng.u8(..4) > 0)](id)
            }
            _ if contents.values.len() > rng.usize(..8) => Call::TryPop,
            _ => Call::Push(number),
        };
        let (from, to) = (
            10 * number - rng.u64(..slack),
            10 * number + rng.u64(..slack),
        );
        Operation::completed(number as usize, call, contents.apply(call), from, to)
    };
    (2..42).map(operation).collect()
}

#[test]
fn no_correct_run_is_ruled_out() {
    for seed in 0..Depth::pick(500, 50_000) {
        let file = write::<Dual>(&run(&mut Rng::with_seed(seed)));
        for model in ["dual-queue", "strict-dual-queue"] {
            assert_eq!(verdict(model, &file), "linearizable", "for\n{file}");
        }
    }
}
