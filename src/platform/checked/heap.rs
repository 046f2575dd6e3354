//! The stand-in for the allocator. It fails on a use after free, a second free, and a leak.
//!
//! Loom does not try a free on both sides of a use, since they touch no common atomic. So there a
//! free also fails, as a "causality violation", if any use did not happen before it.

use std::alloc::Layout;
use std::panic::Location;
use std::ptr::NonNull;

use super::ledger::with_ledger;
use super::settings::{self, Addresses};
use super::tool::Tool;
use crate::platform::native::Native;
use crate::platform::primitives::Primitives;

struct Block<C: Tool> {
    ptr: NonNull<u8>,
    layout: Layout,
    is_freed: bool,
    /// Each use reads it and the free writes it, so that they race unless one happens before the other.
    detector: C::RaceDetector,
}

impl<C: Tool> Block<C> {
    fn contains(&self, address: usize) -> bool {
        address.wrapping_sub(self.ptr.addr().get()) < self.layout.size()
    }
}

/// The memory of one execution. What is freed is only marked, and goes back to the real allocator
/// when the execution ends.
pub(super) struct Heap<C: Tool> {
    /// By address.
    blocks: Vec<Block<C>>,
    /// The blocks that may be given out again, each with the point of its free.
    reusable: Vec<(NonNull<u8>, Layout, C::Stamp)>,
}

impl<C: Tool> Heap<C> {
    pub(super) fn new() -> Self {
        Self {
            blocks: Vec::new(),
            reusable: Vec::new(),
        }
    }

    fn alloc(&mut self, layout: Layout) -> NonNull<u8> {
        // At least a byte, so that each block has an address of its own.
        let layout =
            Layout::from_size_align(layout.size().max(1), layout.align()).unwrap_or(layout);
        let ptr = match self.reusable.iter().rposition(|block| block.1 == layout) {
            Some(index) => {
                let (ptr, _, freed_at) = self.reusable.remove(index);
                C::acquire(freed_at);
                ptr
            }
            None => Native::alloc(layout),
        };
        let block = Block {
            ptr,
            layout,
            is_freed: false,
            detector: Default::default(),
        };
        match self.position(ptr.addr().get()) {
            Ok(index) => self.blocks[index] = block,
            Err(index) => self.blocks.insert(index, block),
        }
        ptr
    }

    fn dealloc(&mut self, ptr: NonNull<u8>) {
        let index = self.position(ptr.addr().get());
        let block =
            &mut self.blocks[index.expect("freed memory that this execution did not allocate")];
        assert!(!block.is_freed, "double free");
        block.is_freed = true;
        C::write_cell(&block.detector);
        if settings::current().addresses == Addresses::Reused {
            self.reusable.push((ptr, block.layout, C::release()));
        }
    }

    fn position(&self, address: usize) -> Result<usize, usize> {
        (self.blocks).binary_search_by_key(&address, |block| block.ptr.addr().get())
    }

    /// The block that `address` lies in, if it lies in one. Fails if that has been freed.
    fn live_block(&self, address: *const (), site: &Location<'_>) -> Option<&Block<C>> {
        let index =
            (self.position(address.addr())).map_or_else(|next| next.checked_sub(1), Some)?;
        let block = Some(&self.blocks[index]).filter(|block| block.contains(address.addr()))?;
        assert!(!block.is_freed, "use after free at {site}");
        Some(block)
    }

    /// Gives the memory back, and the sizes of the blocks that have leaked. A block is no leak if it
    /// has one of the `leased` addresses, which a thread that had ended would have freed.
    pub(super) fn close(&mut self, leased: &[usize]) -> Vec<usize> {
        let mut leaked = Vec::new();
        for block in self.blocks.drain(..) {
            if block.is_freed || leased.iter().any(|&address| block.contains(address)) {
                // SAFETY: `alloc` took it from `Native` with this layout, and the execution is over.
                unsafe { Native::dealloc(block.ptr, block.layout) }
            } else {
                leaked.push(block.layout.size());
            }
        }
        leaked
    }
}

pub(super) fn alloc<C: Tool>(layout: Layout) -> NonNull<u8> {
    with_ledger::<C, _>(|ledger| ledger.heap.alloc(layout)).unwrap_or_else(|| Native::alloc(layout))
}

pub(super) fn dealloc<C: Tool>(ptr: NonNull<u8>) {
    with_ledger::<C, _>(|ledger| ledger.heap.dealloc(ptr));
}

#[track_caller]
pub(super) fn check_live<C: Tool>(address: *const ()) {
    let site = Location::caller();
    with_ledger::<C, _>(|ledger| {
        if let Some(block) = ledger.heap.live_block(address, site) {
            C::read_cell(&block.detector);
        }
    });
}

/// Like [`check_live`], but the check is no use of the memory that a later free must come after.
#[track_caller]
pub(super) fn check_not_freed<C: Tool>(address: *const ()) {
    let site = Location::caller();
    with_ledger::<C, _>(|ledger| _ = ledger.heap.live_block(address, site));
}
