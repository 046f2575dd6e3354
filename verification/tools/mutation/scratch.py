"""A scratch copy of the project with mutants in it, and its test binaries."""

import json
import os
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from .catalogue import PACKAGES, Fate
from .weave import Source

SWITCH = Path(__file__).with_name("switch.rs")


@dataclass(frozen=True)
class Binary:
    name: str  # its main file, from the project's root
    path: str
    folder: Path  # where cargo would run it
    target: str | None = None  # its name for `cargo test --test`


class Scratch:
    def __init__(self, root, home):
        self.tree, self.home = home / "tree", home
        self.environment = {**os.environ, "CARGO_TARGET_DIR": str(home / "target")}
        listed = ["git", "ls-files", "--cached", "--others", "--exclude-standard"]
        paths = subprocess.check_output(listed, cwd=root, text=True).splitlines()
        # The step models run nothing of the mutated code.
        paths = [path for path in paths if not path.startswith("models/tests/")]
        self.files = {path: (root / path).read_bytes() for path in paths if (root / path).is_file()}
        self.sources = {path: Source(text) for path, text in self.files.items() if path.endswith(".rs")}

    def can_switch(self, mutant):
        return self.sources[mutant.file].can_switch(mutant)

    def write(self, changed, left_out=()):
        """Leaves a file alone if it is the same, so that cargo does not build it again."""
        files = {name: text for name, text in (self.files | changed).items() if name not in left_out}
        for folder in PACKAGES.values():
            files[f"{folder}/lib.rs"] += b"mod switch;\n"
            files[f"{folder}/switch.rs"] = SWITCH.read_bytes()
        for path in self.tree.rglob("*"):
            if path.is_file() and str(path.relative_to(self.tree)) not in files:
                path.unlink()
        for name, text in files.items():
            path = self.tree / name
            if not path.exists() or path.read_bytes() != text:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(text)

    def cargo(self, *arguments):
        """The compiler's errors, and the test binaries that were built."""
        command = ["cargo", *arguments, "--features=loom", "--message-format=json"]
        done = subprocess.run(command, cwd=self.tree, env=self.environment, capture_output=True, text=True)
        errors, binaries = [], []
        for report in map(json.loads, done.stdout.splitlines()):
            if report["reason"] == "compiler-message" and report["message"]["level"] == "error":
                errors.append(report["message"])
            elif report.get("executable") and report["profile"]["test"]:
                target, folder = report["target"], Path(report["manifest_path"]).parent
                name = str(Path(target["src_path"]).relative_to(self.tree))
                is_named = target["kind"] == ["test"]
                binaries.append(Binary(name, report["executable"], folder, target["name"] if is_named else None))
        # An error with no place in the source, such as the linker's, is no mutant's.
        if done.returncode and not any(error["spans"] for error in errors):
            sys.exit("".join(error["rendered"] for error in errors) + done.stderr)
        return errors, binaries

    def build(self, mutants, targets):
        """Builds `targets` with all of `mutants` that compile. The others are marked unviable."""
        for command in (["check", "--lib", "--keep-going"], ["test", "--no-run", *(targets or ["--tests"])]):
            while True:
                ranges = self.weave(mutant for mutant in mutants if mutant.fate is None)
                errors, binaries = self.cargo(*command)
                if not errors:
                    break
                blamed = {blame(error, ranges) for error in errors} - {None}
                if not blamed:
                    sys.exit("".join(error["rendered"] for error in errors))
                for mutant in blamed:
                    mutant.fate = Fate.UNVIABLE
        return binaries if targets else binaries + self.doctests()

    def rebuild(self, binary, mutant):
        """Builds `binary` again in its place, with one mutant that has no switch, if that compiles."""
        # Cargo would also build the tests of that name in the other packages.
        ends = f"tests/{binary.target}.rs", f"tests/{binary.target}/main.rs"
        namesakes = {name for name in self.files if name.endswith(ends)} - {binary.name}
        self.write({mutant.file: self.sources[mutant.file].mutated(mutant)}, namesakes)
        errors, _ = self.cargo("test", "--no-run", f"--test={binary.target}")
        return not errors

    def weave(self, mutants):
        by_file = defaultdict(list)
        for mutant in mutants:
            by_file[mutant.file].append(mutant)
        woven = {file: self.sources[file].weave(group) for file, group in by_file.items()}
        self.write({file: text for file, (text, _) in woven.items()})
        return {file: ranges for file, (_, ranges) in woven.items()}

    def doctests(self):
        """Rustdoc deletes its binaries once they have run, so they are given to a runner that copies."""
        kept, keeper = self.home / "doctests", self.home / "keep-doctests"
        kept.mkdir(exist_ok=True)
        for old in kept.iterdir():
            old.unlink()
        keeper.write_text(f'#!/bin/sh\ncp "$1" "{kept}/$CARGO_PKG_NAME-$$"\n')
        keeper.chmod(0o755)
        environment = {**self.environment, "RUSTDOCFLAGS": f"--test-runtool={keeper}"}
        command = ["cargo", "test", "--doc", "--features=loom"]
        subprocess.run(command, cwd=self.tree, env=environment, capture_output=True)
        return [Binary(f"doctests of {path.name.rsplit('-', 1)[0]}", str(path), self.tree) for path in kept.iterdir()]


def blame(error, ranges):
    """The mutant in whose text the compiler found `error`."""
    for span in sorted(error["spans"], key=lambda span: not span["is_primary"]):
        while span["expansion"]:
            span = span["expansion"]["span"]
        for mutant, within in ranges.get(span["file_name"], {}).items():
            if span["byte_start"] in within:
                return mutant
    return None
