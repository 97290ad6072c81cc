"""Fixtures that run the benchmark."""

import sys
from contextlib import suppress

import pytest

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


@pytest.fixture
def bench(tmp_path, monkeypatch, capsys, shared_outlines):
    """Runs the benchmark's command line in this process. Gives (status, stdout, stderr).

    Figures are built, but turned into pictures only if `renders` is set, as that is slow.
    """
    from experiments.cli import main

    def run(*words):
        defaults = {"n_jobs": 1, "results_dir": tmp_path / "out"}
        given = {word.partition("=")[0] for word in words}
        given |= set(defaults) if "--hydra-help" in words else set()  # It takes no overrides.
        rest = [f"{key}={value}" for key, value in defaults.items() if key not in given]
        monkeypatch.setattr("sys.argv", ["run.py", *words, *rest])
        monkeypatch.setattr("sys.path", list(sys.path))
        status = 0
        with monkeypatch.context() as patch:
            # Hydra would compose the whole config once more, only to look for `hydra.mode`.
            patch.setattr("hydra._internal.hydra.Hydra.get_mode", lambda *_, **__: None)
            if not run.renders:
                patch.setattr("experiments.display.output.render", lambda _: BLANK_FIGURE)
            if "--config-dir" not in words:  # Starting workers would take most of the tests' time.
                patch.setattr(
                    "experiments.harness.identity.fingerprints.generation", lambda _: "shared"
                )
                patch.setattr("experiments.cli.stop_workers", lambda: None)
            try:
                main()
            except SystemExit as stop:
                status = stop.code
        return status, *capsys.readouterr()

    run.renders = False
    return run
