//! The four dual queues, and the channel.

mod channel;
mod words;

use std::collections::BTreeMap;
use std::marker::PhantomData;

use veriqueue::dual::variant::{self, Variant};
use veriqueue::dual::{Queue, Request};
use veriqueue::platform::Platform;
use veriqueue::platform::probe::Tiny;
use veriqueue_models::dual::spec::{Call, Dual, RequestId, Return, Windowed};

use super::executor::{block_on, timeout};
use crate::item::Item;
use crate::subject::{Family, Subject};
use crate::vocabulary::Vocabulary;

pub use channel::Channel;

macro_rules! families {
    ($($name:ident: $spec:ty,)*) => {$(
        #[doc = concat!("[`", stringify!($name), "`](veriqueue::dual::", stringify!($name), ").")]
        #[derive(Clone, Copy, Debug)]
        pub struct $name;

        impl Family for $name {
            const NAME: &'static str = stringify!($name);
            type Spec = $spec;
            type On<P: Platform> = DualSubject<variant::$name, $spec, P>;
        }
    )*};
}

families! {
    Spdq: Windowed,
    Mpdq: Windowed,
    LockFreeSpdq: Dual,
    LockFreeMpdq: Dual,
}

/// A dual queue that should behave as `S`. A `Pop` parks its thread, and a `Wait` awaits its request.
#[derive(Debug)]
pub struct DualSubject<V: Variant, S, P: Platform>(Queue<Item, V, P>, PhantomData<S>);

impl<V, S, P> Subject for DualSubject<V, S, P>
where
    V: Variant,
    S: Vocabulary<Call = Call, Return = Return>,
    P: Platform,
{
    type Spec = S;
    type Local<'a> = BTreeMap<RequestId, Request<'a, Item, P>>;

    const IS_TRACEABLE: bool = true;

    fn new(segment_len: usize) -> Self {
        Self(Queue::with_platform(P::default(), segment_len), PhantomData)
    }

    fn growing() -> Self {
        Self(Queue::tiny(), PhantomData)
    }

    fn keeps_nothing(open: &Self::Local<'_>) -> bool {
        open.is_empty()
    }

    fn apply<'a>(&'a self, open: &mut Self::Local<'a>, call: &Call) -> Return {
        let taken = match *call {
            Call::Push(value) => {
                self.0.push(Item::new(value));
                return Return::Done;
            }
            Call::Request(id) => {
                open.insert(id, self.0.request());
                return Return::Done;
            }
            Call::Abandon(id) => {
                drop(open.remove(&id));
                return Return::Done;
            }
            Call::TryPop => self.0.try_pop(),
            Call::Pop(_) => Some(self.0.pop()),
            Call::PopTimeout(_) => self.0.pop_timeout(timeout::<P>()),
            Call::FollowUp(id) => open
                .get_mut(&id)
                .and_then(Request::try_take)
                .inspect(|_| drop(open.remove(&id))),
            Call::Wait(id) => open.remove(&id).map(block_on::<P, _>),
            Call::Cancel(id) => open.remove(&id).and_then(Request::cancel),
        };
        taken.map(|item| item.value()).into()
    }
}
