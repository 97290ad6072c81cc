import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal


@pytest.fixture
def trained(command, wines):
    command(
        "cluster",
        "wines.csv",
        "-k",
        3,
        "--representation",
        "pca",
        "--save",
        "wine.ksil",
        "-o",
        "trained.csv",
    )
    return pd.read_csv("trained.csv")


def rewrite(member, change):
    with zipfile.ZipFile("wine.ksil") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members[member] = change(members[member])
    with zipfile.ZipFile("wine.ksil", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def test_the_training_file_gets_the_same_labels(command, trained):
    assert command("predict", "wine.ksil", "wines.csv", "-o", "again.csv")[0] == 0
    assert Path("again.csv").read_bytes() == Path("trained.csv").read_bytes()


def test_new_rows_use_the_saved_scaling_and_columns(command, trained, wines):
    wines.iloc[[5], ::-1].rename(columns=str.upper).assign(more=3).to_excel("one.xlsx", index=False)
    assert command("predict", "wine.ksil", "one.xlsx", "-o", "one.csv")[0] == 0
    results = ["cluster", "silhouette"]
    assert_array_equal(pd.read_csv("one.csv")[results], trained.loc[[5], results])
    wines.drop(columns="hue").to_csv("short.csv", index=False)
    assert "There is no column 'hue'" in command("predict", "wine.ksil", "short.csv")[2]


def test_a_version_1_file_opens(command):
    """Written out by hand, so that a change to the writer cannot hide a change of format."""
    source = {"kind": "table", "columns": ["x"], "encoder": {}}
    description = {
        "format": "ksil-model",
        "format_version": 1,
        "source": source,
        "steps": ["zscore"],
    }
    with zipfile.ZipFile("old.ksil", "w") as archive:
        archive.writestr("model.json", json.dumps(description))
        for name, values in {
            "step0_mean": [10.0],
            "step0_scale": [2.0],
            "centers": [[-1.0], [1.0]],
        }.items():
            archive.writestr(f"{name}.npy", npy(values))
    Path("x.csv").write_text("x\n8\n11\nNA\n")
    command("predict", "old.ksil", "x.csv")
    assert Path("x_clustered.csv").read_text().split() == [
        "x,cluster,silhouette",
        "8,0,1",
        "11,1,0.6667",
        "NA,0,0",
    ]


@pytest.mark.parametrize(
    "fault", ["cut off", "flipped bit", "pickle", "wrong shape", "NaN", "no model", "newer"]
)
def test_a_bad_model_file_gets_a_clear_error(command, trained, fault):
    path = Path("wine.ksil")
    content = bytearray(path.read_bytes())
    arrays = {
        "pickle": np.array([print], object),
        "wrong shape": np.ones((3, 2)),
        "NaN": np.full((3, 8), np.nan),
    }
    if fault in arrays:
        rewrite("centers.npy", lambda _: npy(arrays[fault]))
    elif fault == "newer":
        rewrite("model.json", lambda text: json.dumps(json.loads(text) | {"format_version": 5}))
    else:
        content[content.rindex(b"NUMPY") + 140] ^= 1
        path.write_bytes(
            {"cut off": content[:-200], "flipped bit": content, "no model": b"a,b"}[fault]
        )
    status, _, err = command("predict", path, "wines.csv")
    assert status == 1 and len(err.splitlines()) == 1
    assert ("format version 5" if fault == "newer" else "is damaged") in err
