"""Try one mutant in forks of a warm process: first on the probes, then on the tests."""

import importlib
import multiprocessing
import os
import resource
import shutil
import signal
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from probes import PROBES, are_same, run_probe

import lagcount

PACKAGE = Path(lagcount.__file__).parent
# Recorded results guard against change but prove nothing, so they run last and count apart.
TABLE = "tests/estimates/test_fixed_results.py"
# The layers that import no mutated code. They stay loaded, with their compiled kernels.
LOWER_LAYERS = {"arrays", "counting", "errors", "jit", "reading", "settings", "source"}
PYTEST = ["-x", "-o", "addopts=", "-m", "not slow", "-p", "no:cacheprovider", "--assert=plain"]


@dataclass
class Trace:
    """Of a probe or a test on the unmutated source."""

    seconds: float = 0.0
    calls: set = field(default_factory=set)
    """The files that it entered, and the functions as (file, name)."""


probe_results, probe_traces, test_traces = [], defaultdict(Trace), {}


def prepare(test_folders):
    """Run the probes and the tests unmutated, and load the libraries that they need."""
    for index in range(len(PROBES)):
        with _tracing(probe_traces[index]):
            probe_results.append(run_probe(index))
    failure, traces, libraries = _forked(lambda: _trace_tests(test_folders), seconds=3000)
    if failure:
        raise SystemExit(f"The tests must pass with no mutant, but {failure} does not.")
    test_traces.update(traces)
    for name in libraries:
        with suppress(Exception):
            importlib.import_module(name)


def try_mutant(mutant, probe=True):
    """`effect` is "none", "change" or "crash". `killer` is the first test to fail, if any."""
    effect = "change"
    if probe:
        effect = _forked(lambda: _effect(mutant), _limit(probe_traces.values())) or "crash"
    if effect == "none":
        return {"effect": effect, "killer": None}
    files = defaultdict(list)
    for test in _reaching(mutant, test_traces):
        files[test.partition("::")[0]].append(test)

    def order(file):
        """The tests of the mutant's own folder first, and among those the quick ones."""
        is_elsewhere = Path(file).parts[1] != Path(mutant.file).parts[0]
        return is_elsewhere, sum(test_traces[test].seconds for test in files[file])

    table = files.pop(TABLE, [])
    for name, groups in ("tests", [files[f] for f in sorted(files, key=order)]), (TABLE, [table]):
        limit = _limit(test_traces[test] for tests in groups for test in tests)
        killer = _forked(lambda groups=groups: _first_failure(mutant, groups), limit)
        if killer != "":
            return {"effect": effect, "killer": killer or f"{name}: a crash or a timeout"}
    return {"effect": effect, "killer": None}


def _limit(traces):
    return 10 + 2 * sum(trace.seconds for trace in traces)


def _reaching(mutant, traces):
    """The probes or tests that can notice the mutant, the quickest first."""
    function = mutant.function((PACKAGE / mutant.file).read_text())
    place = (mutant.file, function)
    # No call is seen of a constant, nor of a function that only compiled code calls.
    if not any(place in trace.calls for trace in traces.values()):
        place = mutant.file
    # A public constant or a class may be used where no function of its file is called.
    is_public = not function and not mutant.old.startswith(("_", "def "))
    reaching = [key for key, trace in traces.items() if is_public or place in trace.calls]
    return sorted(reaching, key=lambda key: traces[key].seconds)


def _effect(mutant):
    _install(mutant)
    indices = _reaching(mutant, probe_traces)
    return "none" if all(are_same(probe_results[i], run_probe(i)) for i in indices) else "change"


def _first_failure(mutant, groups):
    _install(mutant)
    for tests in filter(None, groups):
        if failure := _run_tests(tests, _Failures()):
            return failure
    return ""


def _install(mutant):
    """Make the next imports take the mutant's folder from a copy that has the change."""
    folder, copy = Path(mutant.file).parts[0], Path(tempfile.gettempdir())
    shutil.copytree(PACKAGE / folder, copy / folder)
    (copy / mutant.file).write_text(mutant.applied_to((PACKAGE / mutant.file).read_text()))
    lagcount.__path__.insert(0, str(copy))
    for name in [name for name in sys.modules if name.startswith("lagcount.")]:
        if (layer := name.split(".")[1]) not in LOWER_LAYERS:
            del sys.modules[name]
            vars(lagcount).pop(layer, None)


def _forked(function, seconds):
    """What the function returns in a silent child. None if it crashes or uses up its time."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    with tempfile.TemporaryDirectory() as folder, receiver:
        if (child := os.fork()) == 0:
            try:
                tempfile.tempdir = folder
                for stream in 1, 2:
                    os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
                # Processor time, so that a busy machine does not pass for an endless loop.
                signal.setitimer(signal.ITIMER_PROF, seconds)
                resource.setrlimit(resource.RLIMIT_DATA, (4 * 2**30,) * 2)
                sender.send(function())
            finally:
                os._exit(0)
        sender.close()
        try:
            return receiver.recv()
        except EOFError:
            return None
        finally:
            os.waitpid(child, 0)


@contextmanager
def _tracing(trace):
    codes, start, prefix = set(), time.process_time(), f"{PACKAGE}/"

    def on_call(frame, event, argument):
        if frame.f_code.co_filename.startswith(prefix):
            codes.add(frame.f_code)
            # A compiled kernel is seen only as the `function` of the wrapper that calls it.
            if frame.f_code.co_filename.endswith("jit/__init__.py"):
                codes.add(getattr(frame.f_locals.get("function"), "__code__", frame.f_code))

    sys.settrace(on_call)
    try:
        yield
    finally:
        sys.settrace(None)
        trace.seconds += time.process_time() - start
        for code in codes:
            file = code.co_filename.removeprefix(prefix)
            trace.calls |= {file, (file, code.co_name)}


class _Failures:
    first = ""

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.first = self.first or report.nodeid

    pytest_collectreport = pytest_runtest_logreport


class _Tracer(_Failures):
    """What a file does on import or in a fixture counts for all of its tests."""

    def __init__(self):
        self.files, self.tests = defaultdict(Trace), defaultdict(Trace)

    @pytest.hookimpl(wrapper=True)
    def pytest_make_collect_report(self, collector):
        with _tracing(self.files[collector.path]):
            return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_setup(self, item):
        with _tracing(self.files[item.path]):
            return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item):
        # The cases of a test go together, since their names may not last from run to run.
        trace = self.tests[item.nodeid.partition("[")[0]]
        trace.calls |= self.files[item.path].calls
        with _tracing(trace):
            return (yield)


def _run_tests(tests, plugin):
    status = pytest.main([*PYTEST, "--tb=no", *tests], plugins=[plugin])
    return (plugin.first or tests[0]) if status else ""


def _trace_tests(folders):
    tracer = _Tracer()
    failure = _run_tests(folders, tracer)
    files = {name: str(getattr(module, "__file__", "")) for name, module in sys.modules.items()}
    libraries = [name for name, file in files.items() if "site-packages" in file]
    return failure, dict(tracer.tests), libraries
