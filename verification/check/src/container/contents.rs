//! The values in a container, as a state that is cheap to copy.

use std::cell::RefCell;
use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::log::ValueId;

/// The values in one buried layer of a stack.
const LAYER: usize = 32;

/// A queue keeps all its values in `recent`, and a priority queue too, by rising priority. A stack keeps from 1 to [`LAYER`] there, unless it is
/// empty, and the rest in [`Layers`] that all its states share.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Contents {
    pub recent: VecDeque<ValueId>,
    buried: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Layer {
    values: [ValueId; LAYER],
    below: Option<u32>,
}

/// Each distinct layer once, so that equal stacks have equal [`Contents`].
#[derive(Default)]
pub(super) struct Layers {
    by_number: RefCell<Vec<Layer>>,
    numbers: RefCell<FxHashMap<Layer, u32>>,
}

impl Layers {
    pub fn push(&self, stack: &mut Contents, value: ValueId) {
        if stack.recent.len() == LAYER {
            let layer = Layer {
                values: std::array::from_fn(|position| stack.recent[position]),
                below: stack.buried,
            };
            let mut by_number = self.by_number.borrow_mut();
            stack.buried = Some(*self.numbers.borrow_mut().entry(layer).or_insert_with(|| {
                by_number.push(layer);
                by_number.len() as u32 - 1
            }));
            stack.recent.clear();
        }
        stack.recent.push_back(value);
    }

    pub fn pop(&self, stack: &mut Contents) -> Option<ValueId> {
        let top = stack.recent.pop_back();
        if let Some(number) = stack.buried.filter(|_| stack.recent.is_empty()) {
            let layer = self.by_number.borrow()[number as usize];
            stack.recent.extend(layer.values);
            stack.buried = layer.below;
        }
        top
    }

    /// An estimate of the memory held.
    pub fn bytes(&self) -> usize {
        self.by_number.borrow().capacity() * size_of::<Layer>()
            + self.numbers.borrow().capacity() * size_of::<(Layer, u32)>()
    }

    /// The values of a queue or a stack, the last pushed first.
    pub fn newest_first<'a>(
        &'a self,
        contents: &'a Contents,
    ) -> impl Iterator<Item = ValueId> + 'a {
        let layer =
            |number: Option<u32>| number.map(|number| self.by_number.borrow()[number as usize]);
        let buried = std::iter::successors(layer(contents.buried), move |above| layer(above.below));
        contents
            .recent
            .iter()
            .rev()
            .copied()
            .chain(buried.flat_map(|layer| layer.values.into_iter().rev()))
    }
}
