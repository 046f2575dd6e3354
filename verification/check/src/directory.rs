//! A number for each value, found quickly.

use rustc_hash::FxHashMap;

use crate::log::ValueId;

/// In a table while the values are dense, and otherwise by hashing. All start as `u32::MAX`.
pub(crate) struct Directory {
    table: Vec<u32>,
    table_limit: usize,
    others: FxHashMap<ValueId, u32>,
}

impl Directory {
    /// For the values of this many operations.
    pub fn new(operations: usize) -> Self {
        Self {
            table: Vec::new(),
            table_limit: operations * 4,
            others: FxHashMap::default(),
        }
    }

    #[inline]
    pub fn slot(&mut self, value: ValueId) -> &mut u32 {
        let position = value.dense();
        if position >= self.table_limit {
            return self.others.entry(value).or_insert(u32::MAX);
        }
        if position >= self.table.len() {
            self.table.resize(position + 1, u32::MAX);
        }
        &mut self.table[position]
    }
}

#[cfg(test)]
mod tests {
    use super::{Directory, ValueId};

    #[test]
    fn a_large_value_does_not_stretch_the_table() {
        let mut directory = Directory::new(25);
        let [low, high] = [1, 1 << 20].map(ValueId::small);
        *directory.slot(high) = 7;
        assert_eq!([*directory.slot(low), *directory.slot(high)], [u32::MAX, 7]);
        assert!(directory.table.len() <= directory.table_limit);
    }
}
