//! Packed files, and files that ask for too much.

use std::io::Read;

use flate2::Compression;
use flate2::read::GzEncoder;
use veriqueue_check::Log;

use crate::{OVERTAKING, assert_refused, decide};

fn packed(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    let mut packer = GzEncoder::new(bytes, Compression::default());
    packer.read_to_end(&mut packed).unwrap();
    packed
}

#[test]
fn every_format_may_be_packed_in_one_piece_or_several() {
    for (format, _, text) in OVERTAKING {
        let (head, tail) = text.as_bytes().split_at(20);
        for bytes in [
            packed(text.as_bytes()),
            [packed(head), packed(tail)].concat(),
        ] {
            assert_eq!(Log::read(&*bytes, None).unwrap().format(), format);
            assert_eq!(decide(&bytes, None).unwrap().1.name(), "violation");
        }
    }
}

#[test]
fn a_packed_file_that_is_cut_off_or_packed_again_is_refused() {
    let whole = packed(b"enq 1 0 1\ndeq 2 2 3\n");
    for len in 2..whole.len() {
        let error = Log::parse(&whole[..len], None).unwrap_err();
        assert!(error.cause().contains("damaged or cut off"), "{error}");
    }
    let error = Log::parse(&packed(&whole), None).unwrap_err();
    assert!(error.cause().contains("other than once by gzip"), "{error}");
}

#[test]
fn a_file_that_unpacks_past_the_limit_is_refused() {
    let bytes = packed(&vec![b'\n'; 1 << 20]).repeat(1025);
    assert_eq!(
        Log::read(&*bytes, None).unwrap_err().cause(),
        "the gzip file unpacks to more than the limit of 1024 MiB"
    );
}

#[test]
fn values_may_be_nested_only_so_deep() {
    let json = r#"{"op":"push","call":0,"return":1,"input":@}"#;
    let edn = "{:process 0 :type :invoke :f :push :value @}";
    for (text, open, close, most) in [
        (json, "[", "]", 64),
        (json, r#"{"a":"#, "}", 64),
        ("op,arg,call,return\npush,@,0,1", "[", "]", 64),
        // The event's own map counts.
        (edn, "(", ")", 63),
        (edn, "{:a ", "}", 63),
        (edn, "#{", "}", 63),
        (edn, "#tag ", "", 63),
        ("0 :invoke :push @", "[", "]", 64),
    ] {
        let with = |depth| text.replace('@', &(open.repeat(depth) + "1" + &close.repeat(depth)));
        assert_eq!(Log::parse(with(most).as_bytes(), None).unwrap().len(), 1);
        for depth in [most + 1, 100_000] {
            assert_refused(&with(depth), "nested deeper than the limit of 64");
        }
    }
    for open in ["[", "[\n", "("] {
        assert_refused(&open.repeat(100_000), "nested deeper than the limit of 64");
    }
}

#[test]
fn lines_may_have_only_so_many_sets_of_fields() {
    let line = |set: u32| {
        let fields = (0..13).filter(|bit| set >> bit & 1 == 1);
        let fields = String::from_iter(fields.map(|bit| format!(r#","t{bit}_time":0"#)));
        format!("{{\"op\":\"pop\",\"call\":0,\"return\":1{fields}}}\n")
    };
    assert_refused(
        &String::from_iter((0..=4096).map(line)),
        "line 4097: the lines have more than 4096 different sets of fields",
    );
}
