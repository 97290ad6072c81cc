import pytest


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The seconds that the downloader would have waited."""
    seconds = []
    monkeypatch.setattr("data_prep.download.sleep", seconds.append)
    return seconds
