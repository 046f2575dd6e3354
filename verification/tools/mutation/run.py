"""The steps of a run, from the build to the table."""

import json
import math
import os
import re
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor

from .catalogue import Fate
from .trials import Test, tests_of

BEGAN = time.monotonic()
# The seconds of CPU that a mutant gets in each round. Catches of one round guide the next.
ROUNDS = (0.3, 3, math.inf)


def say(message):
    print(f"[{time.monotonic() - BEGAN:5.0f} s] {message}", file=sys.stderr, flush=True)


def in_parallel(function, items):
    # More than the cores, since a mutant may put a test to sleep.
    with ThreadPoolExecutor(os.cpu_count() + 2) as pool:
        return list(pool.map(function, items))


def traced_tests(binaries, pattern):
    """The tests that match `pattern`. Each must pass with no mutant on."""
    tests = [test for binary in binaries for test in tests_of(binary) if re.search(pattern, str(test))]
    say(f"tracing {len(tests)} tests")
    failed = [str(test) for test, passed in zip(tests, in_parallel(Test.trace, tests)) if not passed]
    if failed:
        sys.exit("These tests fail with no mutant on:\n" + "\n".join(failed))
    return tests


def try_woven(trials, mutants, seconds):
    for budget in sorted({min(budget, seconds) for budget in ROUNDS}):
        left = [mutant for mutant in mutants if mutant.fate is None]
        say(f"{len(left)} mutants get {budget} s each")
        in_parallel(lambda mutant: trials.attempt(mutant, budget), left)


def try_alone(scratch, trials, mutant, seconds):
    """Builds a mutant that has no switch, for one test binary at a time."""
    say(f"building {mutant.name}")
    by_binary = trials.candidates(mutant, is_hurried=False)
    binaries = [binary for binary in by_binary if binary.target]
    binaries.sort(key=lambda binary: trials.cost(by_binary[binary][-1], mutant))
    for binary in binaries[: None if seconds == math.inf else 1]:
        if scratch.rebuild(binary, mutant):
            trials.attempt(mutant, seconds, only=binary)
        else:
            mutant.fate = Fate.UNVIABLE
        if mutant.fate:
            return


def load(path):
    """What earlier runs found: for a mutant's name, its fate and the test that caught it."""
    found = json.loads(path.read_text()) if path.exists() else {}
    return {name: (Fate(fate), test) for name, (fate, test) in found.items()}


def save(path, tried):
    found = {name: (fate.value, test) for name, (fate, test) in load(path).items()}
    found |= {mutant.name: ((mutant.fate or Fate.SURVIVES).value, mutant.test) for mutant in tried}
    path.write_text(json.dumps(found, indent=0))


def table(mutants):
    columns = [fate for fate in Fate if fate != Fate.SURVIVES]
    rows = defaultdict(Counter)
    for mutant in mutants:
        folder = re.match(r"verification/check|src/\w+(?=/)|src", mutant.file)[0]
        rows["`src/*.rs`" if folder == "src" else f"`{folder}`"][mutant.fate] += 1
    rows = [*sorted(rows.items()), ("all", sum(rows.values(), Counter()))]
    lines = [["code", "mutants", *(fate.value for fate in columns)], ["---", *["---:"] * (1 + len(columns))]]
    lines += [[name, counts.total(), *(counts[fate] for fate in columns)] for name, counts in rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)
