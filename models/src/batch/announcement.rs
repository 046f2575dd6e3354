//! The steps of `ExecuteAnn` and `UpdateHead`, which the owner and any helper take alike.

use super::at::{At, Stage, Step, retire_passed};
use super::{BatchId, Bq, Cursor, Head, NodeId, Variant};
use crate::script::replace;

/// What a batch does at the front, once its old tail is known.
struct Effect {
    old_head: Cursor,
    old_len: usize,
    successful: usize,
    new_head: Cursor,
}

impl Bq {
    pub(super) fn begin_execution(&self, batch: BatchId) -> At {
        match self.variant {
            Variant::RecordLoadedFirst => At::Execute(batch, Stage::LoadRecord { tail: None }),
            _ => At::Execute(batch, Stage::LoadTail),
        }
    }

    /// A step of `batch` by the thread whose own batch is `own`.
    pub(super) fn execution_step(&mut self, own: BatchId, batch: BatchId, stage: Stage) -> Step {
        let request = self.batches[batch].request.clone();
        let (first, last) = (request.chain.start, request.chain.end - 1);
        let then = |stage| Some(At::Execute(batch, stage));
        match stage {
            Stage::LoadTail => {
                let next = match self.variant {
                    Variant::RecordLoadedFirst => Stage::Link { tail: self.tail },
                    _ => Stage::LoadRecord {
                        tail: Some(self.tail),
                    },
                };
                ("ExecuteAnn: load the tail", then(next))
            }
            Stage::LoadRecord { tail } => {
                let gives_up = self.variant == Variant::RecordMeansDone && own != batch;
                let next = match (self.batches[batch].old_tail, tail) {
                    (Some(_), _) if gives_up => Some(At::Start),
                    (Some(old_tail), _) => then(Stage::CountLast { old_tail }),
                    (None, Some(tail)) => then(Stage::Link { tail }),
                    (None, None) => then(Stage::LoadTail),
                };
                ("ExecuteAnn: load the old tail", next)
            }
            Stage::Link { tail } => {
                if replace(&mut self.nodes[tail].next, None, Some(first)) {
                    self.linearize(batch);
                }
                let next = match self.nodes[tail].next {
                    Some(next) if next != first => Some(At::CountNext {
                        tail,
                        next,
                        linking: Some(batch),
                    }),
                    _ => then(Stage::Record { tail }),
                };
                ("ExecuteAnn: link", next)
            }
            Stage::Record { tail } => {
                self.batches[batch].old_tail = Some(tail);
                (
                    "ExecuteAnn: record the old tail",
                    then(Stage::CountLast { old_tail: tail }),
                )
            }
            Stage::CountLast { old_tail } => {
                let count = self.count_at(self.behind(old_tail)) + request.pushes;
                self.nodes[last].count = Some(count);
                (
                    "ExecuteAnn: count the last node",
                    then(Stage::MoveTail { old_tail }),
                )
            }
            Stage::MoveTail { old_tail } => {
                replace(&mut self.tail, old_tail, last);
                (
                    "ExecuteAnn: move the tail",
                    then(Stage::CountDummy { old_tail }),
                )
            }
            Stage::CountDummy { old_tail } => {
                let effect = self.effect(batch, old_tail);
                self.write_count(
                    effect.new_head,
                    self.count_at(effect.old_head) + effect.successful,
                );
                (
                    "UpdateHead: count the new dummy",
                    then(Stage::MoveHead { old_tail }),
                )
            }
            Stage::MoveHead { old_tail } => {
                let effect = self.effect(batch, old_tail);
                replace(
                    &mut self.head,
                    Head::Announced(batch),
                    Head::At(effect.new_head),
                );
                let next = if own == batch {
                    self.pair_results(own, effect.old_head, effect.old_len);
                    retire_passed(effect.old_head, effect.new_head)
                } else {
                    Some(At::Start)
                };
                ("UpdateHead: move the head", next)
            }
        }
    }

    fn effect(&self, batch: BatchId, old_tail: NodeId) -> Effect {
        let batch = &self.batches[batch];
        let old_head = batch.old_head.expect("it was installed");
        let old_len = self.count_at(self.behind(old_tail)) - self.count_at(old_head);
        let failing = match self.variant {
            Variant::ExcessAlwaysFails => batch.request.excess,
            _ => batch.request.excess.saturating_sub(old_len),
        };
        let successful = batch.request.pops - failing;
        let last_popped = self.elements_from(old_head).take(successful).last();
        Effect {
            old_head,
            old_len,
            successful,
            new_head: last_popped.map_or(old_head, |(_, behind)| behind),
        }
    }
}
