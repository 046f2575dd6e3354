//! `select!` and `select_biased!`.

/// Completes one of several sends and receives, and runs the code of that arm.
///
/// | arm | completes | its pattern is given |
/// |---|---|---|
/// | `recv(receiver) -> pattern => code` | when `recv` would return | `Result<T, RecvError>` |
/// | `send(sender, message) -> pattern => code` | when `send` would return | `Result<(), SendError<T>>` |
/// | `default => code` | at once, if no other arm is ready | |
/// | `default(timeout) => code` | if no other has in that `Duration` | |
///
/// Of several arms that are ready, one is taken at random. The others do not touch their channels: no
/// message is taken and put back. A select that waits has a place in each channel's line, and two can meet
/// on a rendezvous. It blocks its thread, so it is not for async code.
///
/// ```
/// use std::time::Duration;
/// use veriqueue::channel::{bounded, select};
///
/// let ((ask, questions), (_answer, answers)) = (bounded(0), bounded::<u8>(0));
/// std::thread::spawn(move || select! { recv(questions) -> question => assert_eq!(question, Ok(7)) });
/// select! {
///     send(ask, 7) -> sent => sent.unwrap(),
///     recv(answers) -> _ => unreachable!("nobody answers"),
///     default(Duration::from_secs(60)) => panic!("nobody came"),
/// }
/// ```
///
/// With `default` it is lock-free, and takes that arm only if all the others were unready at one instant.
/// To know that, it looks again whenever another call has completed on one of its channels meanwhile.
///
/// # Messages that are not sent
/// A receiver must be able to take the message of a select that sleeps, without waiting for it. So once a
/// select has to wait, or finds room in a bounded channel, it evaluates the messages of *all* its `send`
/// arms, and drops those that it does not send. Until then it evaluates only one that it is sure to
/// send. A variable that is a message is therefore moved whichever arm completes, so no other arm and no
/// later turn of a loop can use it. To keep a message that is not sent, use [`Selector::send`](crate::channel::Selector::send).
#[doc(hidden)]
#[macro_export]
macro_rules! __select {
    ($($arms:tt)*) => { $crate::__select_arms!(@parse Random [] [] $($arms)*) };
}

/// Like [`select!`](crate::channel::select), but tries the arms in the order they are written.
///
/// ```
/// use veriqueue::channel::{select_biased, unbounded};
///
/// let ((urgent, first), (usual, second)) = (unbounded(), unbounded());
/// usual.send("later").unwrap();
/// urgent.send("now").unwrap();
/// let next = select_biased! {
///     recv(first) -> message => message,
///     recv(second) -> message => message,
/// };
/// assert_eq!(next, Ok("now"));
/// ```
#[doc(hidden)]
#[macro_export]
macro_rules! __select_biased {
    ($($arms:tt)*) => { $crate::__select_arms!(@parse Listed [] [] $($arms)*) };
}

/// `@parse` has the order, the arms so far, the default arm if any, and the rest of the input. Each arm
/// gets names that differ from the others' only by hygiene.
#[doc(hidden)]
#[macro_export]
macro_rules! __select_arms {
    // One arm is split off. As in a `match`, a block needs no comma.
    (@parse $order:ident $arms:tt $default:tt
        $kind:ident $(($($args:tt)*))? $(-> $pattern:pat)? => $code:block, $($rest:tt)*) => {
        $crate::__select_arms!(@add $order $arms $default
            $kind ($($($args)*)?) ($($pattern)?) $code $($rest)*)
    };
    (@parse $order:ident $arms:tt $default:tt
        $kind:ident $(($($args:tt)*))? $(-> $pattern:pat)? => $code:expr $(, $($rest:tt)*)?) => {
        $crate::__select_arms!(@add $order $arms $default
            $kind ($($($args)*)?) ($($pattern)?) { $code } $($($rest)*)?)
    };
    (@parse $order:ident $arms:tt $default:tt
        $kind:ident $(($($args:tt)*))? $(-> $pattern:pat)? => $code:block $($rest:tt)*) => {
        $crate::__select_arms!(@add $order $arms $default
            $kind ($($($args)*)?) ($($pattern)?) $code $($rest)*)
    };

    (@add $order:ident [$($arms:tt)*] $default:tt
        recv ($end:expr $(,)?) ($pattern:pat) $code:tt $($rest:tt)*) => {
        $crate::__select_arms!(@parse $order
            [$($arms)* (RecvArm (end arm result) $end, () $pattern => $code)] $default $($rest)*)
    };
    (@add $order:ident [$($arms:tt)*] $default:tt
        send ($end:expr, $message:expr $(,)?) ($pattern:pat) $code:tt $($rest:tt)*) => {
        $crate::__select_arms!(@parse $order
            [$($arms)* (SendArm (end arm result) $end, ($message) $pattern => $code)] $default $($rest)*)
    };
    (@add $order:ident $arms:tt [] default () () $code:tt $($rest:tt)*) => {
        $crate::__select_arms!(@parse $order $arms [$crate::channel::__private::Wait::Not, $code] $($rest)*)
    };
    (@add $order:ident $arms:tt [] default ($timeout:expr $(,)?) () $code:tt $($rest:tt)*) => {
        $crate::__select_arms!(@parse $order $arms
            [$crate::channel::__private::Wait::at_most($timeout), $code] $($rest)*)
    };
    (@add $order:ident $arms:tt [$($taken:tt)+] default $($rest:tt)*) => {
        ::core::compile_error!("a select has one `default` arm at most")
    };

    // The input has ended.
    (@parse $order:ident [] []) => {
        ::core::compile_error!("a select needs an arm")
    };
    (@parse $order:ident [] [$wait:expr, $code:tt]) => {{
        $crate::channel::__private::Selection::new($crate::channel::__private::Order::$order, $wait)
            .begin::<$crate::platform::Native, 0>([]);
        $code
    }};
    (@parse $order:ident $arms:tt []) => {
        $crate::__select_arms!(@parse $order $arms
            [$crate::channel::__private::Wait::ForEver, { ::core::unreachable!("an arm has completed") }])
    };
    (@parse $order:ident
        [$(($kind:ident ($end:ident $arm:ident $result:ident) $place:expr, ($($message:expr)?)
            $pattern:pat => $code:tt))+]
        [$wait:expr, $otherwise:tt]
    ) => {{
        // The ends are borrowed only here, so that an arm's code may replace one.
        #[allow(unreachable_code, clippy::diverging_sub_expression)]
        let ($($result,)+) = match ($(&$place,)+) {
            ($($end,)+) => {
                $(let mut $arm = $crate::channel::__private::$kind::new($end);)+
                let mut selection = $crate::channel::__private::Selection::new(
                    $crate::channel::__private::Order::$order,
                    $wait,
                );
                selection.begin([$(&mut $arm),+]);
                $(if selection.wants_the_next() {
                    $($arm.load($message);)?
                })+
                selection.finish([$(&mut $arm),+]);
                ($($arm.into_result(),)+)
            }
        };
        $(if let ::core::option::Option::Some(result) = $result {
            let $pattern = result;
            $code
        } else)+ {
            $otherwise
        }
    }};

    (@$step:ident $order:ident $arms:tt $default:tt $($rest:tt)*) => {
        ::core::compile_error!(::core::concat!(
            "expected `recv(receiver) -> pattern => code`, `send(sender, message) -> pattern => code`, ",
            "`default => code` or `default(timeout) => code`, at `", ::core::stringify!($($rest)*), "`",
        ))
    };
}
