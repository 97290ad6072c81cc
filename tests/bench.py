"""Fixtures that run the benchmark."""

import json
import sys
import uuid
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import pytest

PLOT = ("action=plot", "experiment.followed_by=[]")  # The main table, without its sequels.
BLANK_FIGURE = {"png": b"png", "pdf": b"pdf"}


@pytest.fixture
def shared_outlines(private_cache, tmp_path_factory):
    """Keeps the cache of the code's outlines across tests. Filling it takes seconds."""
    from ksil.support.cache import cache_folder

    kept = tmp_path_factory.getbasetemp() / "outlines"
    kept.mkdir(exist_ok=True)
    cache_folder("code").parent.mkdir(parents=True, exist_ok=True)
    with suppress(OSError):  # Windows may refuse a link.
        cache_folder("code").symlink_to(kept)


@contextmanager
def as_a_command(monkeypatch, words, renders):
    """Lets the benchmark run in this process as if in one of its own, less some slow steps."""
    from experiments.harness.execute import workers

    with monkeypatch.context() as patch:
        patch.setattr("sys.argv", ["run.py", *words])
        patch.setattr("sys.path", list(sys.path))
        # These only sharpen a fit's cost, and take long in a process as full as this one.
        patch.setattr("experiments.harness.execute.tasks.collect_garbage", lambda: None)
        patch.setattr("experiments.harness.execute.tasks._malloc_trim", lambda: None)
        if not renders:
            patch.setattr("experiments.display.output.render", lambda _: BLANK_FIGURE)
        if "--config-dir" not in words:  # Our own code stays as it is, so its workers can too.
            patch.setattr("experiments.harness.fingerprints.generation", lambda _: "shared")
            patch.setattr("experiments.harness.fingerprints.refresh", lambda: None)
            patch.setattr("experiments.cli.stop_workers", lambda: None)
            yield
            return
        patch.setattr("sys.dont_write_bytecode", True)  # It misses an edit within the second.
        folder = Path(words[words.index("--config-dir") + 1]).resolve()
        try:
            yield
        finally:
            if "n_jobs=0" not in words:
                workers.stop_workers()
            forget_modules(folder)


def forget_modules(folder):
    """Another test, or an edit, may bring other code of the same names."""
    tops = {path.stem for path in folder.glob("*")}
    for name, module in list(sys.modules.items()):
        top = name.partition(".")[0]
        is_theirs = top in tops and str(folder) in repr(module.__spec__)
        if is_theirs or top.startswith("ksil_config_"):
            del sys.modules[name]


def with_defaults(words, **defaults):
    given = {word.partition("=")[0] for word in words}
    return [*words, *(f"{key}={value}" for key, value in defaults.items() if key not in given)]


@pytest.fixture
def command_line(tmp_path, monkeypatch, capsys, shared_outlines):
    """Runs `ksil-bench` through Hydra, with a worker. Gives (status, stdout, stderr)."""
    from experiments.cli import main

    def run(*words):
        if "--hydra-help" not in words:  # It takes no overrides.
            words = with_defaults(words, n_jobs=1, results_dir=tmp_path / "out")
        status = 0
        with as_a_command(monkeypatch, words, renders=False), monkeypatch.context() as patch:
            # Hydra would compose the whole config once more, only to look for `hydra.mode`.
            patch.setattr("hydra._internal.hydra.Hydra.get_mode", lambda *_, **__: None)
            try:
                main()
            except SystemExit as stop:
                status = stop.code
        return status, *capsys.readouterr()

    return run


@cache
def resolved(text):
    from experiments.harness.config.catalogue import resolve

    return json.dumps(resolve(json.loads(text)))


def config_of(words):
    """The config that Hydra composes for overrides of the form key=value, but much sooner."""
    from hydra.core.override_parser.overrides_parser import OverridesParser

    from experiments.harness.config import catalogue

    config = catalogue.default_config()["unresolved"]
    if words[0] == "--config-dir":
        sys.path.append(str(Path(words[1]).resolve()))
        config, words = config | catalogue.read_catalogue(Path(words[1])), words[2:]
    parsed = OverridesParser.create().parse_overrides(list(words))
    given = {each.key_or_group: each.value() for each in parsed}
    choices = {"experiment": given.pop("experiment", "main_table")}
    choices["protocol"] = given.pop("protocol", "published")
    chosen = {group: config["catalogue"][group][name] for group, name in choices.items()}
    config = json.loads(json.dumps(config | chosen))
    for key in [key for key in given if "." in key]:
        *path, last = (int(part) if part.isdecimal() else part for part in key.split("."))
        entry = config
        for part in path:
            entry = entry[part] if isinstance(entry, list) else entry.setdefault(part, {})
        entry[last] = given.pop(key)
    config = json.loads(resolved(json.dumps(config)))
    launch = {"command": uuid.uuid4().hex[:12], "overrides": list(words), "is_sweep": False}
    launch["experiment"] = choices["experiment"]
    return config | given | {"unresolved": config["unresolved"] | given, "launch": launch}


@pytest.fixture
def bench(tmp_path, monkeypatch, capsys, shared_outlines, command_line):
    """Does a command's job and its fits in this process. Gives (status, stdout, stderr).

    What only Hydra can do, such as a sweep, goes to `command_line`. Figures are built, but turned
    into pictures only if `renders` is set, as that is slow.
    """
    from experiments.harness.errors import UsageError
    from experiments.job import perform
    from ksil.errors import DataError
    from ksil.support.terminal import command_output, say

    def run(*words):
        words = with_defaults(words, n_jobs=0, results_dir=tmp_path / "out")
        if any(word[0] in "-~" for word in words if word != "--config-dir"):
            return command_line(*words)
        with as_a_command(monkeypatch, words, run.renders), command_output():
            try:
                errors = perform(config_of(words)).errors
            except (UsageError, DataError, OSError) as error:
                errors = [str(error)]
            for error in errors:
                say(f"Error: {error}")
        return int(bool(errors)), *capsys.readouterr()

    run.renders = False
    return run
