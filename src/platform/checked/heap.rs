//! The stand-in for the allocator. It fails on a use after free, a second free, and a leak.
//!
//! Loom does not try a free on both sides of a use, since they touch no common atomic. So there a
//! free also fails, as a "causality violation", if any use did not happen before it.

use std::alloc::Layout;
use std::cell::Cell;
use std::panic::Location;
use std::ptr::NonNull;

use super::ledger::with_ledger;
use super::settings::{self, Addresses};
use super::tool::Tool;
use super::trace::{self, Traced, mix};
use crate::platform::native::Native;
use crate::platform::primitives::Primitives;

struct Block<C: Tool> {
    ptr: NonNull<u8>,
    layout: Layout,
    is_freed: bool,
    /// Each use reads it and the free writes it, so that they race unless one happens before the other.
    detector: C::RaceDetector,
    /// Stands for what plain reads find in it: the past of the thread that last made plain writes, or 0
    /// once it is freed. It keeps its name when the address is used again.
    contents: Traced,
    last_read: Cell<u64>,
}

/// No block lies so low, and most words are lower.
const LOWEST_ADDRESS: u64 = 1 << 12;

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
    /// Where to look first.
    last_found: Cell<usize>,
    /// The blocks that may be given out again, each with the point of its free.
    reusable: Vec<(NonNull<u8>, Layout, C::Stamp)>,
    /// Stands for those of each layout, in their order.
    free_lists: Vec<(Layout, Traced)>,
}

impl<C: Tool> Heap<C> {
    pub(super) fn new() -> Self {
        Self {
            blocks: Vec::new(),
            last_found: Cell::new(0),
            reusable: Vec::new(),
            free_lists: Vec::new(),
        }
    }

    fn alloc(&mut self, layout: Layout) -> NonNull<u8> {
        // At least a byte, so that each block has an address of its own.
        let layout =
            Layout::from_size_align(layout.size().max(1), layout.align()).unwrap_or(layout);
        let reusable = self.reusable.iter().rposition(|block| block.1 == layout);
        let reused = reusable.map(|index| self.reusable.remove(index));
        self.trace_free_list(layout, reused.map(|(ptr, ..)| ptr));
        let ptr = match reused {
            Some((ptr, _, freed_at)) => {
                C::acquire(freed_at);
                ptr
            }
            None => Native::alloc(layout),
        };
        let index = self.position(ptr.addr().get()).unwrap_or_else(|index| {
            let block = Block {
                ptr,
                layout,
                is_freed: true,
                detector: Default::default(),
                contents: Traced::new(0),
                last_read: Cell::new(0),
            };
            self.blocks.insert(index, block);
            index
        });
        let block = &mut self.blocks[index];
        if reused.is_some() {
            block.detector = Default::default();
        }
        block.is_freed = false;
        block.contents.access(Some(trace::past()));
        ptr
    }

    /// Notes a use of the list of `layout`, from which the thread learns only what it has `taken`.
    fn trace_free_list(&mut self, layout: Layout, taken: Option<NonNull<u8>>) {
        if !trace::is_on() || settings::current().addresses != Addresses::Reused {
            return;
        }
        let name = |ptr: NonNull<u8>| self.name(ptr.addr().get() as u64);
        let free = self.reusable.iter().filter(|block| block.1 == layout);
        let all = free.fold(0, |all, block| mix(all, name(block.0)));
        let taken = taken.map_or(0, name);
        let known = self.free_lists.iter().position(|list| list.0 == layout);
        let index = known.unwrap_or_else(|| {
            let name = mix(layout.size() as u64, layout.align() as u64);
            self.free_lists.push((layout, Traced::named(!name)));
            self.free_lists.len() - 1
        });
        self.free_lists[index].1.access_for(all, taken);
    }

    fn dealloc(&mut self, ptr: NonNull<u8>) {
        let index = self.position(ptr.addr().get());
        let block =
            &mut self.blocks[index.expect("freed memory that this execution did not allocate")];
        assert!(!block.is_freed, "double free");
        block.is_freed = true;
        C::write_cell(&block.detector);
        block.contents.access(Some(0));
        if settings::current().addresses == Addresses::Reused {
            let layout = block.layout;
            self.reusable.push((ptr, layout, C::release()));
            self.trace_free_list(layout, None);
        }
    }

    fn position(&self, address: usize) -> Result<usize, usize> {
        (self.blocks).binary_search_by_key(&address, |block| block.ptr.addr().get())
    }

    /// The block that `address` lies in, if it lies in one.
    fn block(&self, address: usize) -> Option<&Block<C>> {
        let last = self.blocks.get(self.last_found.get());
        if last.is_some_and(|block| block.contains(address)) {
            return last;
        }
        let index = (self.position(address)).map_or_else(|next| next.checked_sub(1), Some)?;
        self.last_found.set(index);
        Some(&self.blocks[index]).filter(|block| block.contains(address))
    }

    /// Like [`block`](Self::block), but it fails if that has been freed.
    fn live_block(&self, address: *const (), site: &Location<'_>) -> Option<&Block<C>> {
        let block = self.block(address.addr())?;
        assert!(!block.is_freed, "use after free at {site}");
        block.contents.read_once(&block.last_read);
        Some(block)
    }

    /// Has the running thread learn what is in the block at `word`, if that is an address in one.
    pub(super) fn look_at(&self, word: usize) {
        if word as u64 >= LOWEST_ADDRESS {
            (self.block(word)).inspect(|block| block.contents.read_once(&block.last_read));
        }
    }

    /// What stands for `word` in a trace: itself, unless it is an address in a block.
    pub(super) fn name(&self, word: u64) -> u64 {
        let address = (usize::try_from(word).ok()).filter(|_| word >= LOWEST_ADDRESS);
        (address.and_then(|address| self.block(address))).map_or(word, |block| {
            mix(block.contents.name(), word - block.ptr.addr().get() as u64)
        })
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

/// See [`Heap::name`].
#[inline]
pub(super) fn name<C: Tool>(word: u64) -> u64 {
    if word < LOWEST_ADDRESS || !trace::is_on() {
        return word;
    }
    with_ledger::<C, _>(|ledger| ledger.heap.name(word)).unwrap_or(word)
}

pub(super) fn note_rewritten<C: Tool>(address: *const ()) {
    if trace::is_on() {
        with_ledger::<C, _>(|ledger| {
            let block = ledger.heap.block(address.addr());
            block.inspect(|block| block.contents.access(Some(trace::past())));
        });
    }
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
