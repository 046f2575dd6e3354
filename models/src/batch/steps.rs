//! The steps of a batch, but for those of carrying out an announcement.

use veriqueue_check::Spec;

use super::at::{At, Lagging, Step, Walk, retire_passed};
use super::spec::{BatchFifo, Call, Return};
use super::{BatchId, Bq, Cursor, Head, NodeId};
use crate::script::replace;

impl Bq {
    pub(super) fn batch_step(&mut self, own: BatchId, at: At) -> Step {
        let request = self.batches[own].request.clone();
        let last = request.chain.end - 1;
        match at {
            At::Start if request.pops == 0 => (
                "EnqueueToShared: load the tail",
                Some(At::Link { tail: self.tail }),
            ),
            At::Start => {
                let next = match self.head {
                    Head::Announced(batch) => self.begin_execution(batch),
                    Head::At(old_head) if request.pushes > 0 => At::Install { old_head },
                    Head::At(from) => self.walk_node(
                        Walk {
                            from,
                            to: from,
                            len: 0,
                        },
                        request.pops,
                    ),
                };
                ("HelpAnnAndGetHead: load the head", Some(next))
            }

            At::Link { tail } => {
                let next = match self.nodes[tail].next {
                    Some(next) => At::LookForAnnouncement { tail, next },
                    None => {
                        // The chain is private until the exchange, so its count is no step.
                        let count = self.count_at(self.behind(tail)) + request.pushes;
                        self.nodes[last].count = Some(count);
                        self.nodes[tail].next = Some(request.chain.start);
                        self.linearize(own);
                        At::SwingTail { tail }
                    }
                };
                ("EnqueueToShared: link", Some(next))
            }
            At::SwingTail { tail } => {
                replace(&mut self.tail, tail, last);
                ("EnqueueToShared: swing the tail", None)
            }
            At::LookForAnnouncement { tail, next } => {
                let next = match self.head {
                    Head::Announced(batch) => self.begin_execution(batch),
                    Head::At(_) => At::CountNext {
                        tail,
                        next,
                        linking: None,
                    },
                };
                ("EnqueueToShared: load the head", Some(next))
            }
            At::CountNext {
                tail,
                next,
                linking,
            } => {
                let start = Cursor {
                    node: next,
                    passed: 0,
                };
                self.write_count(start, self.count_at(self.behind(tail)));
                (
                    "count the tail's successor",
                    Some(At::StepTail {
                        tail,
                        next,
                        linking,
                    }),
                )
            }
            At::StepTail {
                tail,
                next,
                linking,
            } => {
                replace(&mut self.tail, tail, next);
                let retry = linking.map_or(At::Start, |batch| self.begin_execution(batch));
                ("step the tail", Some(retry))
            }

            At::Walk(walk) => ("ExecuteDeqsBatch: load next", self.follow_link(own, walk)),
            At::CountDummy(walk) => {
                self.write_count(walk.to, self.count_at(walk.from) + walk.len);
                (
                    "ExecuteDeqsBatch: count the new dummy",
                    Some(At::SwingHead(walk)),
                )
            }
            At::SwingHead(walk) => (
                "ExecuteDeqsBatch: swing the head",
                self.swing_head(own, walk),
            ),

            At::Install { old_head } => {
                let installed = replace(&mut self.head, Head::At(old_head), Head::Announced(own));
                self.batches[own].old_head = installed.then_some(old_head);
                let next = if installed {
                    self.begin_execution(own)
                } else {
                    At::Start
                };
                ("ExecuteBatch: install", Some(next))
            }
            At::Execute(batch, stage) => self.execution_step(own, batch, stage),

            At::LoadLagging { link, dummy } => {
                let behind = *self.lagging(link);
                let next = if self.nodes[behind].count < self.nodes[dummy].count {
                    Some(At::CatchUp {
                        link,
                        behind,
                        dummy,
                    })
                } else {
                    (link == Lagging::Tail).then_some(At::LoadLagging {
                        link: Lagging::Oldest,
                        dummy,
                    })
                };
                ("retire: load a link", next)
            }
            At::CatchUp {
                link,
                behind,
                dummy,
            } => {
                let next = match (replace(self.lagging(link), behind, dummy), link) {
                    (false, _) => Some(link),
                    (true, Lagging::Tail) => Some(Lagging::Oldest),
                    (true, Lagging::Oldest) => None,
                };
                (
                    "retire: move a link to the dummy",
                    next.map(|link| At::LoadLagging { link, dummy }),
                )
            }
        }
    }

    fn lagging(&mut self, link: Lagging) -> &mut NodeId {
        match link {
            Lagging::Tail => &mut self.tail,
            Lagging::Oldest => &mut self.oldest,
        }
    }

    /// Walks as far as `pops` allows within the node that `walk` has reached.
    fn walk_node(&self, mut walk: Walk, pops: usize) -> At {
        let stride = (pops - walk.len).min(self.behind(walk.to.node).passed - walk.to.passed);
        walk.to.passed += stride;
        walk.len += stride;
        if walk.len < pops {
            At::Walk(walk)
        } else {
            Self::end_walk(walk)
        }
    }

    fn end_walk(walk: Walk) -> At {
        if walk.to.node == walk.from.node {
            At::SwingHead(walk)
        } else {
            At::CountDummy(walk)
        }
    }

    fn follow_link(&mut self, own: BatchId, walk: Walk) -> Option<At> {
        if let Some(node) = self.nodes[walk.to.node].next {
            let to = Cursor { node, passed: 0 };
            return Some(self.walk_node(Walk { to, ..walk }, self.batches[own].request.pops));
        }
        // The linearization point of pops that reach the end, provided that the head's exchange
        // succeeds. Until that is known, the ghost queue keeps the elements.
        let ghost = self.ghost.clone();
        self.linearize(own);
        self.ghost = ghost;
        if walk.len > 0 {
            return Some(Self::end_walk(walk));
        }
        self.pair_results(own, walk.from, 0);
        None
    }

    fn swing_head(&mut self, own: BatchId, Walk { from, to, len }: Walk) -> Option<At> {
        if !replace(&mut self.head, Head::At(from), Head::At(to)) {
            self.batches[own].expected = None;
            return Some(At::Start);
        }
        if self.batches[own].expected.is_none() {
            self.linearize(own);
        } else {
            // If the elements are still at the ghost's front, only pushes have taken effect since
            // the linearization point, and those did not depend on them.
            let walked = self
                .elements_from(from)
                .take(len)
                .map(|(value, _)| value)
                .collect();
            let removed = BatchFifo.apply(&mut self.ghost, &Call::PopMany(len));
            self.wrong_result |= removed != Return::PoppedMany(walked);
        }
        self.pair_results(own, from, len);
        retire_passed(from, to)
    }
}
