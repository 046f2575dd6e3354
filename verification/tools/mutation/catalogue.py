"""The mutants that cargo-mutants makes, and our reasons for those that no test catches."""

import json
import re
import subprocess
from collections import Counter
from dataclasses import dataclass
from enum import Enum

# Each mutated package, with the folder of its source.
PACKAGES = {"veriqueue": "src", "veriqueue-check": "verification/check/src"}


class Fate(Enum):
    UNVIABLE = "does not compile"
    FAILS = "fails a test"
    HANGS = "hangs a test"
    HARMLESS = "harmless"
    NOT_CAUGHT = "not caught"
    SURVIVES = "survives"


@dataclass(eq=False)
class Mutant:
    number: int
    name: str  # cargo-mutants' name, with an ordinal in place of the line, so that it lasts
    listing: dict  # what `cargo mutants --list --json` says of it
    site: int | None = None  # where it is switched on, if it is woven in
    fate: Fate | None = None
    test: str = ""  # the test that caught it, in this run or an earlier one

    @property
    def file(self):
        return self.listing["file"]

    @property
    def function(self):
        return self.file, (self.listing["function"] or {}).get("function_name")


def mutants(root):
    packages = [f"--package={package}" for package in PACKAGES]
    command = ["cargo", "mutants", "--list", "--json", *packages]
    seen, found = Counter(), []
    for number, listing in enumerate(json.loads(subprocess.check_output(command, cwd=root)), 1):
        name = " ".join(re.sub(r":\d+:\d+: ", ": ", listing["name"], count=1).split())
        seen[name] += 1
        found.append(Mutant(number, name + (f" #{seen[name]}" if seen[name] > 1 else ""), listing))
    return found


def explained(root):
    """The fate of each name in verification/mutants, where a group of names follows its reason."""
    fates = {}
    for path in sorted((root / "verification/mutants").glob("*.txt")):
        fate = None
        for number, line in enumerate(path.read_text().splitlines(), 1):
            if not line.strip():
                fate = None
            elif line.startswith("#"):
                fate = fate or (Fate.NOT_CAUGHT if line.startswith("# Not caught:") else Fate.HARMLESS)
            elif fate is None:
                raise SystemExit(f"{path}:{number}: this mutant has no reason above it")
            else:
                fates[line.strip()] = fate
    return fates
