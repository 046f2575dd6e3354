//! The invariants of the batch queue, and the states that a search must reach.

use super::at::{At, Lagging, Stage};
use super::{Batch, BatchId, Bq, Cursor, Head, NodeId};
use crate::machine::Property;

pub(super) fn all() -> Vec<Property<Bq>> {
    vec![
        Property::always("no chain is linked twice", |_, bq: &Bq| !bq.has_cycle()),
        Property::always("the head and the tail have their counts", |_, bq: &Bq| {
            [bq.front().node, bq.tail].map(|node| bq.has_true_count(node)) == [true; 2]
        }),
        Property::always("the tail passes no unrecorded link", |_, bq: &Bq| {
            bq.announced().is_none_or(|batch| {
                let first = batch.request.chain.start;
                batch.old_tail.is_some() || bq.list_from(first).all(|node| node != bq.tail)
            })
        }),
        Property::always("neither end is at a retired node", |_, bq: &Bq| {
            let is_kept = |end| bq.list_from(bq.oldest).any(|node| node == end);
            is_kept(bq.front().node) && is_kept(bq.tail)
        }),
        Property::always("the list holds the spec's elements", |_, bq: &Bq| {
            // From the link to the head's move, the spec is a batch ahead of the head.
            let is_ahead = bq.announced().is_some_and(|batch| batch.expected.is_some());
            let listed = bq.elements_from(bq.front()).map(|(value, _)| value);
            is_ahead || listed.eq(bq.ghost.iter().copied())
        }),
        Property::always("results are the spec's", |_, bq: &Bq| !bq.wrong_result),
        Property::sometimes("a helper is about to move the head", |_, bq: &Bq| {
            bq.helpers().any(|(batch, stage)| {
                matches!(stage, Stage::MoveHead { .. }) && bq.head == Head::Announced(batch)
            })
        }),
        Property::sometimes(
            "a helper tries to link after the batch ended",
            |_, bq: &Bq| {
                bq.helpers().any(|(batch, stage)| {
                    matches!(stage, Stage::Link { .. }) && bq.head != Head::Announced(batch)
                })
            },
        ),
        Property::sometimes("a push gets in before an announced chain", |_, bq: &Bq| {
            bq.is_anyone(|at| {
                matches!(
                    at,
                    At::StepTail {
                        linking: Some(_),
                        ..
                    }
                )
            })
        }),
        Property::sometimes("the head overtakes the tail", |_, bq: &Bq| {
            bq.is_anyone(|at| {
                matches!(
                    at,
                    At::CatchUp {
                        link: Lagging::Tail,
                        ..
                    }
                )
            })
        }),
    ]
}

impl Bq {
    fn announced(&self) -> Option<&Batch> {
        match self.head {
            Head::At(_) => None,
            Head::Announced(batch) => Some(&self.batches[batch]),
        }
    }

    /// The head, or the old head of the announcement that is there.
    fn front(&self) -> Cursor {
        match self.head {
            Head::At(cursor) => cursor,
            Head::Announced(batch) => self.batches[batch].old_head.expect("it was installed"),
        }
    }

    fn has_true_count(&self, node: NodeId) -> bool {
        let before = self.list_from(0).take_while(|&other| other != node);
        let elements = before
            .chain([node])
            .map(|node| self.nodes[node].values.len());
        self.nodes[node].count == Some(elements.sum())
    }

    /// What each thread that carries out another's announcement is about to do.
    fn helpers(&self) -> impl Iterator<Item = (BatchId, Stage)> {
        self.threads.iter().filter_map(|thread| match thread.at {
            At::Execute(batch, stage) if batch != thread.batches.start => Some((batch, stage)),
            _ => None,
        })
    }

    fn is_anyone(&self, is_at: impl Fn(At) -> bool) -> bool {
        self.threads.iter().any(|thread| is_at(thread.at))
    }
}
