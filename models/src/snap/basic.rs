//! Push, pop, peek and len (Figures 3, 4, 11 and 12), one shared access at a time.

use super::at::{At, Front, Len, Plan, Pop, Push};
use super::memory::{
    Contents, Element, Head, LEFT, NodeId, Put, Putting, RIGHT, RootRef, Run, SegmentId, Slot,
};
use super::spec::{Call, Op, Return};
use super::transition::Completion;
use super::{Fault, Next, Snap};
use crate::fifo::Value;

type Step = (&'static str, Next);

const RETRY: Next = Next::At(At::ReadRoot);

impl Snap {
    pub(super) fn basic_step(&mut self, call: &Call, at: At) -> Step {
        match (at, &call.op) {
            (At::ReadRoot, Op::Push(_) | Op::Pop | Op::Peek | Op::Len) => {
                ("read root", self.read_root(call))
            }
            (At::ReadRoot | At::ReadRootToFreeze, _) => self.start_transition(call),
            (At::FreezeRoot(node, plan), _) => self.freeze_root(call, node, plan),
            (At::ReadSide(node), _) => ("read a side", self.descend(call, node)),
            (At::Push(node, segment, push), &Op::Push(value)) => {
                self.push_step(call, value, (node, segment), push)
            }
            (At::Push(..), _) => unreachable!("only a push gets there"),
            (At::Pop(front, pop), _) => self.pop_step(call, front, pop),
            (At::Len(node, len), _) => self.len_step(call, node, len),
        }
    }

    fn read_root(&mut self, call: &Call) -> Next {
        match (self.root(call.queue), &call.op) {
            (RootRef::Frozen(_), Op::Len) => Next::At(At::ReadRootToFreeze),
            (RootRef::Frozen(frozen), _) => Next::Complete(Completion::help(frozen), At::ReadRoot),
            // A segment without a block can be replaced unfrozen, so this load must be the one that counts.
            (RootRef::Live(node), Op::Pop | Op::Peek) if self.memory.is_void(node) => {
                self.find_nothing(call)
            }
            (RootRef::Live(node), Op::Len) if self.memory.is_void(node) => {
                self.linearize(call, &Return::Len(0));
                Next::Returned
            }
            (RootRef::Live(node), Op::Len) => Next::At(At::Len(node, Len::default())),
            (RootRef::Live(node), _) if self.memory.sides(node).is_some() => {
                Next::At(At::ReadSide(node))
            }
            (RootRef::Live(node), _) => self.descend(call, node),
        }
    }

    fn descend(&self, call: &Call, node: NodeId) -> Next {
        let pushes = matches!(call.op, Op::Push(_));
        let Some(segment) = self
            .memory
            .live_side(node, if pushes { RIGHT } else { LEFT })
        else {
            return RETRY;
        };
        let sides = self.memory.sides(node);
        let front = Front {
            node,
            segment,
            has_support: sides.is_some_and(|[left, _]| !left.support.is_empty()),
        };
        Next::At(match pushes {
            true => At::Push(node, segment, Push::Claim),
            false => At::Pop(front, Pop::ReadHead),
        })
    }

    fn push_step(
        &mut self,
        call: &Call,
        value: Value,
        (node, segment): (NodeId, SegmentId),
        push: Push,
    ) -> Step {
        let go = |push| Next::At(At::Push(node, segment, push));
        let refused = match self.memory.sides(node) {
            None if self.memory.is_void(node) => go(Push::StartOver),
            None => Next::At(At::FreezeRoot(node, Plan::Expand(value))),
            Some(_) => go(Push::Close(Put::ReadLast)),
        };
        match (push, self.memory.segments[segment].open) {
            (Push::ReplaceRight { end }, _) => (
                "124: replace the right side",
                self.replace_right(call, value, (node, segment), end),
            ),
            (Push::StartOver, _) => ("replace the root", self.start_over(call, value, node)),
            (Push::Close(_), None) => ("find no block", go(Push::ReplaceRight { end: 0 })),
            (_, None) => ("find no block", refused),
            (Push::Claim, Some(open)) => {
                let block = &mut self.memory.blocks[open.block];
                let has_cell = block.claimed < block.slots.len();
                block.claimed += usize::from(has_cell);
                let next = if has_cell {
                    go(Push::Put(Put::ReadLast))
                } else {
                    refused
                };
                ("claim a cell", next)
            }
            (Push::Put(put), Some(open)) => match self.memory.put(open, put, Slot::Filled(value)) {
                (name, Putting::Going(put)) => (name, go(Push::Put(put))),
                (name, Putting::Done(index)) => {
                    self.linearize(call, &Return::Done);
                    let added = self.values_now(call.queue).last() == Some(&value);
                    self.require(added, Fault::Lemma(1));
                    (name, go(Push::WriteLast(index + 1)))
                }
                (name, Putting::Refused(_)) => {
                    self.require(self.memory.refuses_pushes(segment), Fault::Lemma(1));
                    (name, refused)
                }
            },
            (Push::WriteLast(last), Some(open)) => {
                self.memory.blocks[open.block].last = last;
                ("4: write last", Next::Returned)
            }
            (Push::Close(put), Some(open)) => {
                match self.memory.put(open, put, Slot::Frozen(open.generation)) {
                    (name, Putting::Going(put)) => (name, go(Push::Close(put))),
                    (name, Putting::Done(end) | Putting::Refused(end)) => {
                        (name, go(Push::ReplaceRight { end }))
                    }
                }
            }
        }
    }

    fn start_over(&mut self, call: &Call, value: Value, node: NodeId) -> Next {
        let replaced = self.exchange_root(call.queue, RootRef::Live(node), |model| {
            let open = model.memory.fresh_block(value);
            let contents = Contents::default().push(vec![Element::owned(value)]);
            RootRef::Live(model.memory.build(contents, Some(open)))
        });
        if !replaced {
            return RETRY;
        }
        self.linearize(call, &Return::Done);
        Next::Returned
    }

    fn replace_right(
        &mut self,
        call: &Call,
        value: Value,
        (node, old): (NodeId, SegmentId),
        end: usize,
    ) -> Next {
        if self.memory.side_if(node, RIGHT, old).is_none() {
            return RETRY;
        }
        let run = Some(self.memory.elements(old, end)).filter(|run| !run.is_empty());
        let open = self.memory.fresh_block(value);
        let new = self.memory.segment(vec![Element::owned(value)], Some(open));
        if let Some(side) = self.memory.side_if(node, RIGHT, old) {
            side.support.extend(run);
            side.segment = new;
        }
        self.linearize(call, &Return::Done);
        Next::Returned
    }

    fn pop_step(&mut self, call: &Call, front: Front, pop: Pop) -> Step {
        let go = |pop| Next::At(At::Pop(front, pop));
        let segment = self.memory.segments[front.segment].clone();
        // The slot of a position past the run, if the block has it.
        let slot = |head: Head| {
            let open = segment.open?;
            let index = open.from + head.position - segment.run.len();
            Some((
                *self.memory.blocks[open.block].slots.get(index)?,
                open.generation,
            ))
        };
        match pop {
            Pop::ReadHead => {
                let head = segment.head;
                let next = match segment.run.get(head.position) {
                    _ if head.frozen => RETRY,
                    Some(&element) => self.found(call, front, head, element),
                    None => match slot(head) {
                        // A peeked slot is filled for good, so reading it is no step of its own.
                        Some((Slot::Filled(value), _)) if head.peeked => {
                            self.found(call, front, head, Element::owned(value))
                        }
                        Some(_) => go(Pop::ReadSlot(head)),
                        None if self.memory.sides(front.node).is_none() => self.find_nothing(call),
                        None if front.has_support => go(Pop::ReplaceLeft),
                        None => Next::At(At::FreezeRoot(front.node, Plan::Transfer)),
                    },
                };
                ("16: read head", next)
            }
            Pop::ReadSlot(head) => {
                let next = match slot(head) {
                    Some((Slot::Filled(value), _)) => {
                        go(Pop::MoveHead(head, Element::owned(value)))
                    }
                    Some((Slot::Frozen(mark), own)) if mark < own => self.find_nothing(call),
                    _ => RETRY,
                };
                ("18: read a slot", next)
            }
            Pop::MoveHead(head, _) if segment.head != head => {
                ("20: fail to move head", go(Pop::ReadHead))
            }
            Pop::MoveHead(head, element) => (
                "20: move head",
                self.move_head(call, front.segment, head, element),
            ),
            Pop::ReplaceLeft => {
                let side = self.memory.side_if(front.node, LEFT, front.segment);
                if let Some(run) = side.map(|side| side.support.remove(0)) {
                    self.refill_left(front, run);
                }
                ("163: replace the left side", RETRY)
            }
        }
    }

    fn refill_left(&mut self, front: Front, run: Run) {
        let new = self.memory.segment(run, None);
        if let Some(side) = self.memory.side_if(front.node, LEFT, front.segment) {
            side.segment = new;
        }
    }

    /// A shared element is cloned at once, and for a peek that is all.
    fn found(&mut self, call: &Call, front: Front, head: Head, mut element: Element) -> Next {
        element.shared |= head.peeked;
        if element.shared {
            self.read.insert(element.value);
            if call.op == Op::Peek {
                self.linearize(call, &Return::Front(Some(element.value)));
                return Next::Returned;
            }
        }
        Next::At(At::Pop(front, Pop::MoveHead(head, element)))
    }

    fn move_head(&mut self, call: &Call, segment: SegmentId, old: Head, element: Element) -> Next {
        let before = self.values_now(call.queue);
        let head = &mut self.memory.segments[segment].head;
        if call.op == Op::Peek {
            head.peeked = true;
            self.read.insert(element.value);
        } else {
            (head.position, head.peeked) = (old.position + 1, false);
            self.moved
                .extend((!element.shared).then_some(element.value));
            let after = self.values_now(call.queue);
            let removed = before.split_first() == Some((&element.value, &after));
            self.require(removed, Fault::Lemma(2));
        }
        self.linearize(call, &Return::Front(Some(element.value)));
        Next::Returned
    }

    fn find_nothing(&mut self, call: &Call) -> Next {
        self.require(self.values_now(call.queue).is_empty(), Fault::Lemma(2));
        self.linearize(call, &Return::Front(None));
        Next::Returned
    }

    /// The search for the end is one step here: all its loads but the last find filled slots.
    fn len_step(&mut self, call: &Call, node: NodeId, mut len: Len) -> Step {
        let sides = [LEFT, RIGHT].map(|which| self.memory.live_side(node, which));
        let head = len.sides[LEFT].map(|left| self.memory.segments[left].head);
        let (name, undisturbed) = match len.accesses {
            which @ (LEFT | RIGHT) => {
                len.sides[which] = sides[which];
                ("read a side", sides[which].is_some())
            }
            2 => {
                len.head = head.unwrap_or_default();
                ("read head", !len.head.frozen)
            }
            3 => {
                let expected = self.ghost.contents(call.queue).len();
                len.lens = (self.memory.values_now(node).len(), expected);
                ("find the end", true)
            }
            4 => ("read head again", head == Some(len.head)),
            again => (
                "read a side again",
                sides[again - 5] == len.sides[again - 5],
            ),
        };
        len.accesses += 1;
        let next = match len.accesses {
            _ if !undisturbed => Next::At(At::ReadRootToFreeze),
            7 => {
                self.require(len.lens.0 == len.lens.1, Fault::WrongResult);
                Next::Returned
            }
            _ => Next::At(At::Len(node, len)),
        };
        (name, next)
    }
}
