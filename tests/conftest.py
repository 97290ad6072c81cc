import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from sklearn.datasets import load_wine
from sklearn.preprocessing import scale

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")

ROOT = Path(__file__).parents[1]


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("KSIL_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("KSIL_DATA_DIR", raising=False)


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "datasets").is_dir():
        pytest.skip("../shared, which holds the real datasets and the paper's figures, is absent")
    return folder


@pytest.fixture(scope="session")
def wine():
    X, y = load_wine(return_X_y=True)
    return scale(X), y


@pytest.fixture
def bench(tmp_path, monkeypatch, capsys):
    """Runs the benchmark's command line in this process. Gives (status, stdout, stderr)."""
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
            if "--config-dir" not in words:  # Starting workers would take most of the tests' time.
                patch.setattr("experiments.harness.code.generation", lambda _: "shared")
                patch.setattr("experiments.cli.stop_workers", lambda: None)
            try:
                main()
            except SystemExit as stop:
                status = stop.code
        return status, *capsys.readouterr()

    return run


class Host(ThreadingHTTPServer):
    """A loopback server. `files` maps a path to its bytes, or to an HTTP status."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.files, self.cut_off, self.requests = {}, set(), []
        self.url = f"http://127.0.0.1:{self.server_port}"


class Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        path = self.path.partition("?")[0]
        self.server.requests.append(path)
        reply = self.server.files.get(path, 404)
        body = b"<html>No</html>" if isinstance(reply, int) else reply
        self.send_response(reply if isinstance(reply, int) else 200)
        self.send_header("Content-Length", str(len(body)))
        if reply == 404:
            self.send_header("X-Error-Code", "EntryNotFound")
        self.send_header("ETag", f'"{abs(hash(body)):040x}"')
        self.send_header("X-Repo-Commit", "a" * 40)
        self.end_headers()
        return body[: len(body) // 2] if path in self.server.cut_off else body

    def do_GET(self):
        self.wfile.write(self.do_HEAD())

    def do_POST(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.do_GET()

    def log_message(self, *args):
        pass


@pytest.fixture
def host():
    with Host() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def dead_url():
    """The address of a loopback server that has just closed."""
    with Host() as server:
        return server.url


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder. Gives (status, stdout, stderr)."""
    from ksil.command.main import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = 0
        try:
            main(list(map(str, words)))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def wines(tmp_path):
    """wines.csv, and its content."""
    frame = load_wine(as_frame=True).data
    frame.insert(0, "bottle", [f"{7 * i:04}" for i in range(len(frame))])
    frame["grape"] = [["Barolo", "Grignolino", "Barbèra"][i] for i in load_wine().target]
    frame.to_csv(tmp_path / "wines.csv", index=False)
    return frame
