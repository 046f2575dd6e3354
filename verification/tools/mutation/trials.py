"""Runs tests against mutants: for each mutant only those that reach it, the likeliest first."""

import array
import math
import os
import resource
import signal
import subprocess
import tempfile
import threading
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from enum import Enum

from .catalogue import Fate
from .scratch import Binary

# A search over interleavings is traced for so many seconds of CPU, and then cut short.
SLICE = 2
# Any other test is traced to its end, and none takes longer than this.
LONGEST = 600
SEARCHES = "verification/explore/tests/"
MEMORY = 8 << 30
REPEATS = 5


class End(Enum):
    PASSED, FAILED, OUT_OF_CPU, ASLEEP = range(4)


@dataclass(eq=False)
class Test:
    binary: Binary
    name: str
    seconds: float = 0  # of CPU, with no mutant on
    wall_seconds: float = 0
    is_cut: bool = False
    sites: set = field(default_factory=set)

    def __str__(self):
        return f"{self.binary.name}: {self.name}"

    def run(self, variables, cpu_limit, wall_limit):
        """How the test ends, and the seconds of CPU that it takes."""
        process = subprocess.Popen(
            [self.binary.path, "--exact", self.name],
            cwd=self.binary.folder,
            env={**os.environ, "PROPTEST_MAX_SHRINK_ITERS": "0", "RUST_BACKTRACE": "0", **variables},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        limits = {resource.RLIMIT_CPU: math.ceil(cpu_limit), resource.RLIMIT_DATA: MEMORY, resource.RLIMIT_CORE: 0}
        for kind, limit in limits.items():
            resource.prlimit(process.pid, kind, (limit, resource.RLIM_INFINITY))
        alarm = threading.Timer(wall_limit, os.kill, (process.pid, signal.SIGALRM))
        alarm.start()
        # Until it is reaped, its number still names it and its group.
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
        alarm.cancel()
        os.killpg(process.pid, signal.SIGKILL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        ends = {0: End.PASSED, -signal.SIGXCPU: End.OUT_OF_CPU, -signal.SIGALRM: End.ASLEEP}
        return ends.get(process.returncode, End.FAILED), usage.ru_utime + usage.ru_stime

    def trace(self):
        """Runs with no mutant on, and notes the sites that it reaches. Tells whether all went well."""
        is_search = self.binary.name.startswith(SEARCHES)
        with tempfile.NamedTemporaryFile() as trace:
            began = time.monotonic()
            end, self.seconds = self.run({"MUTANT_TRACE": trace.name}, SLICE if is_search else LONGEST, LONGEST)
            self.wall_seconds = time.monotonic() - began
            self.sites = set(array.array("I", trace.read()))
        self.is_cut = is_search and end == End.OUT_OF_CPU
        return end == End.PASSED or self.is_cut

    def catches(self, mutant, is_hurried):
        """The mutant's fate if this test catches it, and the seconds of CPU that it takes."""
        if self.is_cut:
            limits = SLICE if is_hurried else LONGEST, 4 * LONGEST
        else:
            limits = 2 + 10 * self.seconds, 15 + 20 * self.wall_seconds
        end, seconds = self.run({"MUTANT": str(mutant.number)}, *limits)
        # A search's usual time is not known, so it cannot be said to hang.
        if end == End.PASSED or (self.is_cut and end != End.FAILED):
            return None, seconds
        return Fate.FAILS if end == End.FAILED else Fate.HANGS, seconds


def tests_of(binary):
    if binary.name.startswith("doctests"):  # which take no arguments
        return [Test(binary, "all")]
    listed = subprocess.check_output([binary.path, "--list", "--format=terse"], cwd=binary.folder, text=True)
    return [Test(binary, line.removesuffix(": test")) for line in listed.splitlines() if line.endswith(": test")]


class Trials:
    def __init__(self, tests, woven):
        self.tests = tests
        self.sites = defaultdict(set)  # of each file
        for mutant in woven:
            self.sites[mutant.file].add(mutant.site)
        self.catches = Counter()  # of each test, in each function and each file
        self.passed = defaultdict(set)  # the tests that each mutant has passed to their end

    def candidates(self, mutant, is_hurried):
        """The tests that reach `mutant` or may, by binary, each list with the likeliest last."""

        def may_reach(test):
            by_file = mutant.site is None or (test.is_cut and not is_hurried)
            sites = self.sites[mutant.file] if by_file else {mutant.site}
            # A file with nothing woven into it leaves no trace.
            return mutant.test == str(test) or not sites or not test.sites.isdisjoint(sites)

        by_binary = defaultdict(list)
        for test in self.tests:
            if may_reach(test) and test not in self.passed[mutant]:
                by_binary[test.binary].append(test)
        for tests in by_binary.values():
            tests.sort(key=lambda test: self.cost(test, mutant), reverse=True)
        return by_binary

    def cost(self, test, mutant):
        if mutant.test == str(test):
            return 0
        promise = 1 + 10 * self.catches[test, mutant.function] + min(self.catches[test, mutant.file], 10)
        return (0.005 + test.seconds) / promise

    def attempt(self, mutant, budget, only=None):
        """Tries tests, of one binary or all, until one catches `mutant` or `budget` seconds of CPU are spent."""
        is_hurried = budget < math.inf
        left, spent = self.candidates(mutant, is_hurried), Counter()
        if only:
            left = {only: left[only]} if left[only] else {}
        while left and spent.total() < budget:
            # The binaries share the time, so that many quick tests do not keep the searches out.
            binary = min(left, key=lambda binary: spent[binary] + self.cost(left[binary][-1], mutant))
            test = left[binary].pop()
            if not left[binary]:
                del left[binary]
            fate, seconds = test.catches(mutant, is_hurried)
            spent[binary] += seconds
            # A test that fails once may have had bad luck. One that races may need several tries.
            if fate == Fate.FAILS and not any(test.catches(mutant, is_hurried)[0] for _ in range(REPEATS)):
                continue
            if fate:
                mutant.fate, mutant.test = fate, str(test)
                self.catches.update([(test, mutant.function), (test, mutant.file)])
                return
            if not test.is_cut:
                self.passed[mutant].add(test)
