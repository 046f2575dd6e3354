//! How many stays cover each stretch of time, as they are taken away.

use std::ops::RangeInclusive;

/// What a cell that has been reported counts as.
const REPORTED: i32 = i32::MAX / 2;

#[derive(Clone, Copy)]
struct Node {
    /// What has been added to all its cells at once.
    added: i32,
    /// The least of its cells, less what the nodes above have added.
    least: i32,
}

/// A segment tree of counts, which reports each cell once, when it is no longer above 0.
pub(super) struct Depths(Vec<Node>);

impl Depths {
    pub fn new(counts: impl ExactSizeIterator<Item = i32>, report: &mut Vec<u32>) -> Self {
        let leaves = counts.len().next_power_of_two();
        let node = |least| Node { added: 0, least };
        let mut nodes = vec![node(REPORTED); 2 * leaves];
        for (cell, count) in counts.enumerate() {
            if count > 0 {
                nodes[leaves + cell] = node(count);
            } else {
                report.push(cell as u32);
            }
        }
        let mut this = Self(nodes);
        (1..leaves).rev().for_each(|node| this.refresh(node));
        this
    }

    /// Takes 1 from each of `cells`.
    pub fn lower(&mut self, cells: RangeInclusive<u32>, report: &mut Vec<u32>) {
        let leaves = self.0.len() / 2;
        let [first, last] = [cells.start(), cells.end()].map(|&cell| leaves + cell as usize);
        let (mut left, mut right) = (first, last + 1);
        while left < right {
            let edges = [
                (left % 2 == 1).then_some(left),
                (right % 2 == 1).then(|| right - 1),
            ];
            for node in edges.into_iter().flatten() {
                self.0[node].added -= 1;
                self.0[node].least -= 1;
            }
            (left, right) = (left.div_ceil(2), right / 2);
        }
        let (mut left, mut right) = (first / 2, last / 2);
        while left > 0 {
            self.refresh(left);
            if right != left {
                self.refresh(right);
            }
            (left, right) = (left / 2, right / 2);
        }
        self.collect(1, 0, report);
    }

    /// Reports the cells below `node`, to which the nodes above it have added `above`.
    fn collect(&mut self, node: usize, above: i32, report: &mut Vec<u32>) {
        let Node { added, least } = self.0[node];
        if least + above > 0 {
            return;
        }
        if let Some(cell) = node.checked_sub(self.0.len() / 2) {
            self.0[node].least = REPORTED;
            report.push(cell as u32);
            return;
        }
        self.collect(2 * node, above + added, report);
        self.collect(2 * node + 1, above + added, report);
        self.refresh(node);
    }

    fn refresh(&mut self, node: usize) {
        let least = self.0[2 * node].least.min(self.0[2 * node + 1].least);
        self.0[node].least = self.0[node].added + least;
    }
}
