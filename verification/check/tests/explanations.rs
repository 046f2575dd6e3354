//! What a violation looks like, as text and on the page.

use veriqueue_check::{Checker, Log, Models, Overview, Page, Precedence, Verdict};

fn decide(model: &str, history: &str) -> Verdict {
    let log = Log::parse(history.as_bytes(), None).unwrap();
    log.check(Models::new().get(model).unwrap(), &Checker::new())
        .unwrap()
}

#[test]
fn each_kind_of_violation_is_explained() {
    let cases = Vec::from_iter(include_str!("explanations.txt").split("\n== ").skip(1));
    assert!(!cases.is_empty());
    for case in cases {
        let (title, rest) = case.split_once('\n').unwrap();
        let (model, _) = title.split_once(':').unwrap();
        let (history, expected) = rest.split_once("\n--\n").unwrap();
        let shown = decide(model, history).to_string();
        assert!(
            shown == format!("violation\n{}", expected.trim_end()),
            "{title}:\n{shown}"
        );
    }
}

#[test]
fn the_page_draws_each_bar_from_call_to_return() {
    let history = "op,arg,result,call,return\npush,1,,0,10\npop,,,20,30\npop,,,35,";
    let mut page = Page::new();
    page.add_error("unread", "no such <file>");
    page.add("run", "", &decide("queue", history));
    let page = page.to_string();
    assert!(!page.contains("not drawn") && !page.contains("the longest order"));
    let mut rest = &*page;
    for piece in [
        r#"<tr class="evidence"><td>line 2"#,
        r#"<div class="bar" style="left:2.0%;width:19.2%">"#,
        r#"<tr class="culprit"><td>line 3"#,
        // The guides stand at the culprit's call and return.
        r#"<div class="guide" style="left:40.4%"></div><div class="guide" style="left:59.6%">"#,
        r#"<div class="bar" style="left:40.4%;width:19.2%">"#,
        r#"<div class="bar pending" style="left:78.8%;width:19.2%">"#,
        r#"<span class="key culprit"></span>cannot be explained"#,
        "<h1>unread: not checked</h1>\n<p>no such &lt;file&gt;</p>",
    ] {
        (_, rest) = (rest.split_once(piece)).unwrap_or_else(|| panic!("no {piece} in {rest}"));
    }
}

#[test]
fn null_is_shown_as_empty_unless_it_was_pushed() {
    let shown = |first: &str| {
        let rows = format!("push,{first},,0,1\npush,2,,2,3\npop,,,4,5\npop,,,6,7");
        decide("stack", &format!("op,arg,result,call,return\n{rows}")).to_string()
    };
    assert!(shown("1").contains("pop → empty"), "{}", shown("1"));
    assert!(shown("null").contains("pop → null"), "{}", shown("null"));
}

#[test]
fn the_page_says_that_a_long_witness_is_cut() {
    let chain = (1..50).map(|n| format!("enq {n} {n}0 {n}1\ndeq {n} {0}5 {0}6\n", n + 1));
    let verdict = decide("queue", &(String::from_iter(chain) + "deq -1 12 400"));
    let mut page = Page::new();
    page.add("run", "", &verdict);
    assert!(
        page.to_string()
            .contains("more operations in the middle are not drawn")
    );
}

#[test]
fn a_long_value_keeps_its_ends() {
    let value = "a".repeat(100) + &"z".repeat(100);
    let shown = decide("queue", &format!("op,result,call,return\npop,{value},0,1")).to_string();
    let clipped = format!("\"{}…{}\"", "a".repeat(30), "z".repeat(15));
    assert!(shown.contains(&clipped), "{shown}");
}

#[test]
fn a_push_that_only_a_tie_rules_out_is_blamed_at_once() {
    let history = "process,op,arg,result,call,return\n0,push,1,,0,0\n0,push,2,,0,0\n1,pop,,1,1,2\n1,pop,,2,3,4";
    let log = Log::parse(history.as_bytes(), None).unwrap();
    let checker = Checker::new().precedence(Precedence::RealTimeAndTies);
    let verdict = log.check(Models::new().get("stack").unwrap(), &checker);
    let shown = verdict.unwrap().to_string();
    assert!(
        shown.contains("2 would be on top of 1, yet 1 came out first"),
        "{shown}"
    );
    assert!(decide("stack", history).is_linearizable());
}

/// A register's history of `len` writes that overlap in pairs, with a stale read after a quarter.
fn long_page(len: usize) -> String {
    let rows = (0..len).map(|n| match n * 10 {
        time if n == len / 4 => format!("read,,0,{time},{}\n", time + 15),
        time => format!("write,{},,{time},{}\n", n.min(1 + n % 2), time + 15),
    });
    let history = format!("op,arg,result,call,return\n{}", String::from_iter(rows));
    let log = Log::parse(history.as_bytes(), None).unwrap();
    let verdict = decide("cas-register", &history);
    let mut page = Page::new();
    page.add_in_full(
        "run",
        "",
        &verdict,
        &[],
        Some(&Overview::new(&log, &verdict)),
    );
    page.to_string()
}

/// Where the page's links lead, each of which must be on it.
fn targets(page: &str) -> Vec<&str> {
    let targets = page
        .split("href=\"#")
        .skip(1)
        .map(|rest| rest.split_once('"').unwrap().0);
    Vec::from_iter(targets.inspect(|id| assert!(page.contains(&format!("id=\"{id}\"")), "{id}")))
}

#[test]
fn the_overview_leads_to_the_violation() {
    let page = long_page(4000);
    for piece in [
        r#"style="left:25.0%;translate:-25.0%">call 1001: read → 0, line 1002"#,
        r##"<a class="mark culprit" href="#h0-1000" title="line 1002" style="left:25.0%">"##,
        r#"<div class="reached" style="width:25.0%">"#,
        r#"<tr class="culprit" id="h0-1000">"#,
        "operations in progress, up to about 2<",
        "Closer: calls 961 to 1041.",
    ] {
        assert!(page.contains(piece), "no {piece} in {page}");
    }
    // The first write, which the read saw, is far from it.
    assert!(targets(&page).contains(&"h0-0"));
    assert!(long_page(20_000).len() < page.len() + 500);
    assert!(!long_page(20).contains("<svg"));
}

#[test]
fn several_histories_get_an_index_with_the_worst_first() {
    let mut page = Page::new();
    page.add("good", "", &Verdict::Linearizable);
    page.add_error("unread", "");
    assert!(!page.to_string().contains("<nav"));
    page.add("<bad>", "", &decide("queue", "deq 1 0 1"));
    let page = page.to_string();
    assert_eq!(targets(&page)[..3], ["h2", "h1", "h0"]);
    assert!(page.contains(r##"<a href="#h2">&lt;bad&gt;</a>"##));
}
