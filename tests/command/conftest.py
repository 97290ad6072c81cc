import pytest
from sklearn.datasets import load_wine

from ksil.command.main import main


@pytest.fixture
def ksil(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder. Gives (status, stdout, stderr)."""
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
