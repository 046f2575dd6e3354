"""Writes many mutants into one source file, each behind a switch, so that one build serves all."""

from collections import defaultdict
from enum import Enum
from typing import NamedTuple

import tree_sitter
import tree_sitter_rust

PARSER = tree_sitter.Parser(tree_sitter.Language(tree_sitter_rust.language()))
OPERATIONS = {"binary_expression", "unary_expression", "compound_assignment_expr"}
HOSTS = {"MatchArm": {"match_expression"}, "MatchArmGuard": {"match_expression"}, "StructField": {"struct_expression"}}


class Form(Enum):
    """What stands before a switch, around its original, around each mutant, and after it."""

    VALUE = b"(", (b"(", b")"), (b"(", b")"), b")"
    BLOCK = b"{", (b"(", b")"), (b"(", b")"), b"}"
    BODY = b"", (b"{", b"}"), (b"{", b"}"), b""
    # The arms must have one type. A mutant's iterator has at most one item.
    ITERATOR = (
        b"let (original, instead) = ",
        (b"crate::switch::original({", b"})"),
        (b"(None, (", b").next())"),
        b"; original.into_iter().flatten().chain(instead)",
    )


class Site(NamedTuple):
    start: int
    end: int
    form: Form


class Source:
    """A source file, and the place in it where each of its mutants can be switched on."""

    def __init__(self, text):
        self.text = text
        self.lines = text.splitlines(keepends=True)
        self.root = PARSER.parse(text).root_node

    def span(self, mutant):
        def offset(place):
            line, column = place["line"] - 1, place["column"] - 1
            return sum(map(len, self.lines[:line])) + len(self.lines[line].decode()[:column].encode())

        return offset(mutant.listing["span"]["start"]), offset(mutant.listing["span"]["end"])

    def mutated(self, mutant, start=0, end=None):
        """The text from `start` to `end`, as cargo-mutants changes it."""
        first, last = self.span(mutant)
        return self.text[start:first] + mutant.listing["replacement"].encode() + self.text[last:end]

    def ancestors(self, mutant):
        node = self.root.descendant_for_byte_range(*self.span(mutant))
        while node:
            yield node
            node = node.parent

    def can_switch(self, mutant):
        """Not in a constant, which is worked out before any switch is read."""
        for node in self.ancestors(mutant):
            if node.type in ("const_item", "static_item", "const_block", "enum_variant"):
                return False
            if node.type == "function_item":
                modifiers = (child.text for child in node.children if child.type == "function_modifiers")
                return b"const" not in b"".join(modifiers)
        return False

    def site(self, mutant):
        """The text that is written twice, with and without the mutant."""
        genre, (start, end) = mutant.listing["genre"], self.span(mutant)
        if genre == "FnValue":
            is_iterator = "impl Iterator" in mutant.listing["function"]["return_type"]
            return Site(start, end, Form.ITERATOR if is_iterator else Form.BODY)
        if genre == "MatchArmGuard" and b"let " not in self.text[start:end]:
            return Site(start, end, Form.VALUE)
        kinds = HOSTS.get(genre, OPERATIONS)
        # The `&&` between the parts of an `if let` is in no operation.
        node = next(
            node
            for node in self.ancestors(mutant)
            if node.type in kinds | {"block"} and node.end_byte - node.start_byte > end - start
        )
        # Another operator may bind differently, so the whole run of operators is taken.
        while node.type in OPERATIONS and node.parent.type in OPERATIONS:
            node = node.parent
        is_block = node.type in ("block", "match_expression")
        return Site(node.start_byte, node.end_byte, Form.BLOCK if is_block else Form.VALUE)

    def weave(self, mutants):
        """The text with `mutants` in it, and the range of bytes that each has there."""
        groups = defaultdict(list)
        for mutant in mutants:
            groups[self.site(mutant)].append(mutant)
        # The first is last, and of two that begin together the outer one is first.
        pending = sorted(groups, key=lambda site: (-site.start, site.end, site.form in (Form.BODY, Form.ITERATOR)))
        woven, ranges = bytearray(), {}

        def copy(start, end):
            while pending and pending[-1].start < end:
                site = pending.pop()
                woven.extend(self.text[start : site.start])
                switch(site, groups[site])
                start = site.end
            woven.extend(self.text[start:end])

        def switch(site, group):
            before, original, changed, after = site.form.value
            numbers = b" | ".join(b"%d" % mutant.number for mutant in group)
            # The original comes first, so that the compiler blames a mutant for a wrong type.
            woven.extend(before + b"match crate::switch::at(%d) {" % group[0].number)
            woven.extend(b" on if !matches!(on, " + numbers + b") => " + original[0])
            copy(site.start, site.end)
            woven.extend(original[1] + b",")
            for mutant in group:
                mutant.site, first = group[0].number, len(woven)
                text = self.mutated(mutant, site.start, site.end)
                woven.extend(b" %d => " % mutant.number + changed[0] + text + changed[1] + b",")
                ranges[mutant] = range(first, len(woven))
            woven.extend(b" _ => unreachable!() }" + after)

        copy(0, len(self.text))
        return bytes(woven), ranges
