//! The orders that led to the configurations in the memo.

use std::cmp::Reverse;

use super::rules::Step;
use super::schedule::Id;

/// How one configuration was first reached.
struct Link {
    parent: Option<u32>,
    /// The steps from the parent's end here in [`Trail::steps`], and begin where the last link's end.
    end: usize,
}

/// The first return not met, then the fewest other returns outstanding.
pub(super) type Reach = (Id, Reverse<usize>);

/// An order: that of a configuration in the memo, or none, and some steps more.
#[derive(Clone, Default)]
pub(super) struct Path {
    pub from: Option<u32>,
    /// The length of the order of `from`.
    pub before: usize,
    pub steps: Vec<Step>,
}

impl Path {
    pub fn len(&self) -> usize {
        self.before + self.steps.len()
    }
}

/// A tree of orders, with a link for each of the memo's numbers.
#[derive(Default)]
pub(super) struct Trail {
    links: Vec<Link>,
    steps: Vec<Step>,
    furthest: Path,
    reach: Option<Reach>,
}

impl Trail {
    /// Notes the order of the configuration that the memo has just stored.
    pub fn link(&mut self, path: &Path) {
        self.steps.extend_from_slice(&path.steps);
        self.links.push(Link {
            parent: path.from,
            end: self.steps.len(),
        });
    }

    /// The configuration that `node` was reached from, and the steps between them.
    pub fn origin(&self, node: u32) -> (Option<u32>, &[Step]) {
        let start = node
            .checked_sub(1)
            .map_or(0, |last| self.links[last as usize].end);
        let Link { parent, end } = self.links[node as usize];
        (parent, &self.steps[start..end])
    }

    /// Keeps `path` if it is the first to get as far as `reach`.
    pub fn offer(&mut self, path: &Path, reach: Reach) {
        if Some(reach) > self.reach {
            self.reach = Some(reach);
            self.furthest.clone_from(path);
        }
    }

    pub fn furthest_len(&self) -> usize {
        self.furthest.len()
    }

    /// The order that has got furthest.
    pub fn furthest(&self) -> Vec<Step> {
        let mut order = Vec::from_iter(self.furthest.steps.iter().rev().copied());
        let mut from = self.furthest.from;
        while let Some((parent, steps)) = from.map(|node| self.origin(node)) {
            order.extend(steps.iter().rev());
            from = parent;
        }
        order.reverse();
        order
    }

    pub fn bytes(&self) -> usize {
        self.links.capacity() * size_of::<Link>() + self.steps.capacity() * size_of::<Step>()
    }
}
