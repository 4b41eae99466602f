"""Breaks the product in one small way at a time, and prints each break that no test notices.

It works on a copy, inside one pytest session that has collected the tests. Each mutant is a fork of that process, in
which the functions of one module get new code. So only function bodies are mutated, and tests that start a process
are left out. So are the mutants in tools/mutation/harmless.

What is learnt is kept in build/mutate. A second run tries only the survivors, and only with tests that they have not
met. After a change to the product or the tests' support it tries them all again, each first with its last killer.
"""

import argparse
import contextlib
import gc
import hashlib
import importlib
import inspect
import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from types import FunctionType
from typing import Any

import pytest
from _pytest.runner import runtestprotocol

from tools.mutation import harmless
from tools.mutation.module import Module
from tools.mutation.mutants import Mutant, mutants_of

ROOT = Path(__file__).resolve().parent.parent
PATHS = ["ledd/engine", "ledd/lights", "ledd/chips", "ledd/store", "ledd/control/access.py"]
SLOWEST_TEST_S = 3.0  # of CPU, like every time here, so that a busy machine changes no verdict
HANG_FACTOR = 4  # a test that takes this many times as long as it did, and a second more, has failed
DEADLOCK_S = 30  # of real time, since a deadlock uses no CPU
TICK_S = 0.004  # while a timer runs, the CPU clock may move only in ticks


def digest(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()[:12]


def source_digest(item: pytest.Item) -> str:
    assert isinstance(item, pytest.Function)
    return hashlib.sha256(inspect.getsource(item.function).encode()).hexdigest()[:12]


def in_fork(work: Callable[[Callable[[Any], None]], None]) -> list[Any]:
    """Returns what `work` has reported, up to its end or its death."""
    reader, writer = os.pipe()
    if not (pid := os.fork()):
        try:
            with open(writer, "w", buffering=1) as pipe:
                work(lambda news: print(json.dumps(news), file=pipe))
        finally:
            os._exit(0)
    os.close(writer)
    try:
        with open(reader) as pipe:
            return [json.loads(line) for line in pipe]
    finally:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


def run_test(item: pytest.Item, limit_s: float) -> None:
    """Returns only if the test passes: both timers end the process, as does a failure."""
    signal.setitimer(signal.ITIMER_PROF, limit_s)
    signal.alarm(DEADLOCK_S)
    runtestprotocol(item, log=False)


class Notebook(dict[str, Any]):
    """A dictionary that is kept in a file, to which several runs may add at once."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        super().__init__(map(json.loads, path.read_text().splitlines()))
        self._path = path

    def note(self, key: str, value: Any) -> None:
        self[key] = value
        with self._path.open("ab", buffering=0) as file:
            file.write(f"{json.dumps([key, value])}\n".encode())


class Run:
    """A pytest plugin that takes the place of the loop over the tests."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.has_complained = False
        self._harmless = harmless.read()
        self._options = options
        self._output = os.fdopen(os.dup(1), "w", buffering=1)  # pytest captures the usual one
        self._modules: dict[str, Module] = {}
        self._items: dict[str, pytest.Item] = {}  # by a name that changes with the test's source
        self._seconds: dict[str, float] = {}
        self._fresh: set[str] = set()  # tests that no earlier run has seen, perhaps written for a survivor
        self._tests_at: dict[str, list[str]] = defaultdict(list)
        self._bits: Counter[str] = Counter()  # a bit for each statement that a test reaches, or that a path has
        self._kills: dict[str, Counter[str]] = defaultdict(Counter)  # by path or function, then test
        inputs = [*Path("ledd").rglob("*.py"), *Path("tests/support").glob("*.py"), Path("tests/conftest.py")]
        self._known = Notebook(ROOT / "build/mutate" / f"{digest(inputs)}.jsonl")
        self._last_killers = Notebook(ROOT / "build/mutate/killers.jsonl")

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if call.excinfo:
            os._exit(1)  # at once: a report takes longer than most tests

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed:
            raise session.Interrupted("the tests cannot be collected")
        self._items = {f"{item.nodeid} {source_digest(item)}": item for item in session.items}
        self._load_modules()
        self._learn_coverage()
        chosen = [path for path in self._modules if any(map(Path(path).is_relative_to, self._options.paths))]
        mutants = [mutant for path in chosen for mutant in mutants_of(path, self._modules[path].tree)]
        listed = {(path, name): kind for (path, name), kind in self._harmless.items() if path in chosen}
        for path, name in sorted(listed.keys() - {(mutant.path, mutant.name) for mutant in mutants}):
            self._complain(f"{path}: listed as harmless, but there is no such mutant: {name}")
        # By hash, so that a larger sample contains a smaller one.
        mutants.sort(key=lambda mutant: hashlib.sha256(f"{self._options.seed} {mutant}".encode()).digest())
        sample, verdicts = mutants[: self._options.sample], Counter[str]()
        # Those known to be killed come first, since their killers are good guesses for the rest.
        for mutant in sorted(sample, key=lambda it: (not self._known.get(str(it), [None])[0], it.path, it.old.lineno)):
            verdicts[listed.get((mutant.path, mutant.name)) or self._judge(mutant)] += 1
        counts = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common())
        print(f"{len(sample)} of {len(mutants)} mutants: {counts}", file=self._output)
        return True

    def _complain(self, line: str) -> None:
        self.has_complained = True
        print(line, file=self._output)

    def _load_modules(self) -> None:
        """Takes the default paths too, so that the coverage serves later runs."""
        places = map(Path, [*PATHS, *self._options.paths])
        files = {file for place in places for file in ([place] if place.is_file() else place.rglob("*.py"))}
        for file in files:
            importlib.import_module(".".join(file.with_suffix("").parts).removesuffix(".__init__"))
        importlib.import_module("anyio._backends._asyncio")  # or each fork would
        functions = defaultdict(list)
        gc.unfreeze()  # what the tests have frozen is not among the objects
        for each in gc.get_objects():
            if type(each) is FunctionType and each.__name__ != "<lambda>":
                functions[each.__code__.co_filename].append(each)
        self._modules = {str(file): Module(str(file), functions[str(file.resolve())]) for file in sorted(files)}
        gc.freeze()  # so that a fork does not copy every page

    def _learn_coverage(self) -> None:
        scope = hashlib.sha256(" ".join(self._modules).encode()).hexdigest()[:8]
        while new := [name for name in self._items if f"{scope} {name}" not in self._known]:
            self._fresh.update(new)
            reports = in_fork(lambda report: self._measure(new, report))
            for name, found in zip(new, [*reports, None], strict=False):  # None for the test that ended the fork
                self._known.note(f"{scope} {name}", found)
        for name in self._items:
            if found := self._known[f"{scope} {name}"]:
                self._seconds[name], places = found
                for place in places:
                    self._tests_at[place].append(name)
        for index, (place, names) in enumerate(self._tests_at.items()):
            for name in (*names, place.partition(":")[0]):
                self._bits[name] |= 1 << index
        left_out = len(self._items) - len(self._seconds)
        print(f"{len(self._seconds)} tests; {left_out} more are slow, fail or start a process", file=self._output)

    def _measure(self, names: list[str], report: Callable[[Any], None]) -> None:
        reached: set[str] = set()
        for module in self._modules.values():
            module.add_probes(reached)
        sys.addaudithook(lambda event, _: os._exit(1) if event == "subprocess.Popen" else None)
        for name in names:
            reached.clear()
            began = time.process_time()
            run_test(self._items[name], SLOWEST_TEST_S)
            report([max(time.process_time() - began, TICK_S), sorted(reached)])

    def _judge(self, mutant: Mutant) -> str:
        killer, passed = self._known.get(str(mutant), (None, []))
        covering = self._tests_at[mutant.place]
        if killer not in self._seconds:
            last_killer = self._last_killers.get(str(mutant))
            killer, passed = self._first_to_fail(mutant, [last_killer] * (last_killer in covering), passed)
            if not killer:
                untried = [name for name in covering if name not in passed and re.search(self._options.tests, name)]
                killer, passed = self._first_to_fail(mutant, self._choose(mutant, untried), passed)
            if killer and killer != last_killer:
                self._last_killers.note(str(mutant), killer)
            self._known.note(str(mutant), (killer, passed))
        if killer:
            self._kills[mutant.path][killer] += 1
            self._kills[mutant.function][killer] += 10
            return "killed"
        tried = f"{len({*passed} & {*covering})} of {len(covering)} tests"
        self._complain(f"{mutant.path}:{mutant.old.lineno} [{tried}] {mutant.name}")
        return "survived"

    def _first_to_fail(self, mutant: Mutant, names: list[str], passed: list[str]) -> tuple[str | None, list[str]]:
        """Also returns `passed`, with the tests before that one."""
        done = in_fork(lambda report: self._try(mutant, names, report)) if names else [None]
        if not done:
            raise RuntimeError(f"cannot apply {mutant}")
        return next(iter(names[len(done) - 1 :]), None), passed + done[1:]

    def _choose(self, mutant: Mutant, names: list[str]) -> list[str]:
        """First the tests that are quick, new, mirror the file, have killed nearby, or reach what the others do not."""
        chosen, spent_s, reached = [], 0.0, 0
        mirror = f"tests/{Path(mutant.path).parts[1]}/"

        def promise(name: str) -> float:
            new = self._bits[name] & ~reached
            kills = self._kills[mutant.path][name] + self._kills[mutant.function][name]
            worth = 20 * (1 + kills + (new & self._bits[mutant.path]).bit_count()) + new.bit_count()
            worth *= (5 if name.startswith(mirror) else 1) * (10 if name in self._fresh else 1)
            return worth / math.sqrt(self._seconds[name])

        while names and spent_s < self._options.seconds:
            best = max(names, key=promise)
            names.remove(best)
            chosen.append(best)
            spent_s += self._seconds[best]
            reached = reached | self._bits[best] if self._bits[best] & ~reached else 0  # when all is reached, anew
        return chosen

    def _try(self, mutant: Mutant, names: list[str], report: Callable[[Any], None]) -> None:
        self._modules[mutant.path].rewrite(lambda node: mutant.new if node is mutant.old else node)
        report("applied")
        for name in names:
            run_test(self._items[name], 1 + HANG_FACTOR * self._seconds[name])
            report(name)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", default=PATHS, help="files and folders, from the project's root")
    parser.add_argument("--sample", type=int, help="how many mutants to run (default: all)")
    parser.add_argument("--seed", type=int, default=0, help="chooses the sample")
    parser.add_argument("--seconds", type=float, default=60, help="of tests, after which a mutant has survived")
    parser.add_argument("--tests", default="", help="a regular expression for the ids of the tests to try")
    options = parser.parse_args()
    if wrong := [path for path in options.paths if not path.startswith("ledd") or not (ROOT / path).exists()]:
        parser.error(f"not in the package: {', '.join(wrong)}")
    with tempfile.TemporaryDirectory(prefix="ledd-") as copy, contextlib.chdir(copy):
        listing = ["git", "-C", str(ROOT), "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
        for name in subprocess.check_output(listing, text=True).split("\0"):
            if (ROOT / name).is_file():
                Path(name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, name)
        sys.path.insert(0, copy)
        tempfile.tempdir = copy  # a test that is cut short cannot tidy up
        run = Run(options)
        status = pytest.main(["-qq", "--timeout=0", "--ignore=tests/opcua", "--assert=plain"], plugins=[run])
        return status or int(run.has_complained)


if __name__ == "__main__":
    sys.exit(main())
