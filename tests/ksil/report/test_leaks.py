"""The report is sent on, so it holds only the columns that the user has chosen for it."""

import json

import numpy as np
import pandas as pd
import pytest

import ksil


@pytest.fixture
def people():
    x = np.arange(40) % 2 * 9 + np.random.default_rng(0).random(40)
    frame = pd.DataFrame(
        {"email": [f"secret{i}@example.org" for i in range(40)], "x": x, "y": -(x**2)}
    )
    frame.loc[3, "x"], frame.loc[5, ["x", "y"]] = 9000, np.nan
    return frame.assign(name=[f"Person{i}" for i in range(40)])


def page_of(data, tmp_path, **options):
    ksil.cluster(data, 2, report=tmp_path / "page.html", **options)
    return (tmp_path / "page.html").read_text("utf-8")


def test_a_column_is_on_the_page_only_if_it_is_asked_for(people, tmp_path):
    page = page_of(people, tmp_path, show="name")
    assert "secret7" not in page and "secret3" not in page and "Person7" in page


def test_an_index_is_such_a_column_too(people, tmp_path):
    assert "@example.org" not in page_of(people.set_index("email"), tmp_path)
    assert "secret7@" in page_of(people.set_index("email"), tmp_path, show="email")


@pytest.mark.parametrize("columns", [["x", "y"], ["x", "y", "email"]])
def test_vectors_have_a_page_without_any_text(people, tmp_path, columns):
    page = page_of(people[columns].dropna(), tmp_path, kind="embedding")
    assert "fall into" in page and "example.org" not in page


def test_a_dropped_column_is_in_the_output_alone(command, people, tmp_path):
    people.to_csv("people.csv", index=False)
    said = command("cluster", "people.csv", "-k", 2, "--drop", "email", "--json", "--save", "m")
    assert "name Person3 (x is 9000" in str(json.loads(said[1])["summary"])
    assert "secret" not in str(said) and "email" not in str(said)
    assert b"email" not in (tmp_path / "m").read_bytes()
    assert pd.read_csv("people_clustered.csv")["email"].equals(people["email"])
    with pytest.raises(ksil.DataError, match="both dropped and shown"):
        ksil.cluster(people, 2, drop="email", show="email")
