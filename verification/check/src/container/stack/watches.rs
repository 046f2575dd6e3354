//! Operations that wait for any one of their cells.

/// The operation `need` is content with any cell from `first` to `last`.
#[derive(Clone, Copy)]
pub(super) struct Watch {
    pub first: u32,
    pub last: u32,
    pub need: u32,
}

pub(super) struct Watches {
    /// By their first cells.
    watches: Vec<Watch>,
    /// For each cell, how many watches begin at it or before.
    begun: Vec<u32>,
    /// A segment tree over `watches`: one more than the last cell of any that is left, or 0.
    ends: Vec<u32>,
}

impl Watches {
    pub fn new(unsorted: &[Watch], cells: usize) -> Self {
        let mut begun = vec![0; cells + 1];
        for watch in unsorted {
            begun[watch.first as usize + 1] += 1;
        }
        for cell in 0..cells {
            begun[cell + 1] += begun[cell];
        }
        let leaves = unsorted.len().next_power_of_two();
        let (mut watches, mut ends) = (unsorted.to_vec(), vec![0; 2 * leaves]);
        for &watch in unsorted {
            let place = &mut begun[watch.first as usize];
            watches[*place as usize] = watch;
            ends[leaves + *place as usize] = watch.last + 1;
            *place += 1;
        }
        for node in (1..leaves).rev() {
            ends[node] = ends[2 * node].max(ends[2 * node + 1]);
        }
        Self {
            watches,
            begun,
            ends,
        }
    }

    /// Takes away the watches that have `cell`, and gives each one's operation to `met`.
    pub fn wake(&mut self, cell: u32, mut met: impl FnMut(u32)) {
        // From the last watch that has begun, through ever larger nodes to its left. The ends that
        // their ancestors have may then be too high, which costs one visit and is mended by it.
        let leaves = self.ends.len() / 2;
        let (mut left, mut right) = (leaves, leaves + self.begun[cell as usize] as usize);
        while left < right {
            if right % 2 == 1 || right == left + 1 {
                self.wake_below(right - 1, cell, &mut met);
            }
            (left, right) = (left.div_ceil(2), right / 2);
        }
    }

    fn wake_below(&mut self, node: usize, cell: u32, met: &mut impl FnMut(u32)) {
        if self.ends[node] <= cell {
            return;
        }
        self.ends[node] = match node.checked_sub(self.ends.len() / 2) {
            Some(watch) => {
                met(self.watches[watch].need);
                0
            }
            None => {
                self.wake_below(2 * node, cell, met);
                self.wake_below(2 * node + 1, cell, met);
                self.ends[2 * node].max(self.ends[2 * node + 1])
            }
        };
    }
}
