"""The report, as text and in a real browser."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import make_blobs

import ksil
from ksil.explain.phrases import key_phrases
from ksil.report import charts, page

MARKUP = '</script><img src=x onerror="window.hacked=1"><b>%{x}$x$'


@pytest.fixture(scope="module")
def result():
    X, y = make_blobs(90, centers=[[0, 0], [9, 9], [0, 20]], random_state=0)
    frame = pd.DataFrame(X.round(2), columns=["age", f"fare{MARKUP}"])
    frame["sex"] = np.where(y == 0, "female", np.where(y == 1, "male", MARKUP))
    frame["guest"] = [f"Zoë {i} {MARKUP}" if i == 7 else f"Guest {i}" for i in range(90)]
    return ksil.cluster(frame, 3, names={2: MARKUP})


@pytest.fixture(scope="module")
def path(result, tmp_path_factory):
    result.report(path := tmp_path_factory.mktemp("report") / "r.html")
    return path


@pytest.fixture
def tab(browser, path):
    tab, troubles = browser.new_page(offline=True), []
    tab.on("pageerror", lambda error: troubles.append(error))
    tab.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    tab.on("request", lambda asked: asked.url.startswith("http") and troubles.append(asked.url))
    tab.goto(path.as_uri())
    wait_for_lit(tab, 90)
    yield tab
    assert troubles == [] and tab.evaluate("window.hacked") is None
    tab.close()


def lit_points(tab):
    return tab.locator("#map .trace").last.locator(".point")


def wait_for_lit(tab, count):
    from playwright.sync_api import expect

    expect(lit_points(tab)).to_have_count(count, timeout=30_000)


def point_at(tab, point):
    point.scroll_into_view_if_needed()
    box = point.bounding_box()
    middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    tab.mouse.move(*middle, steps=3)
    tab.locator("#tip").wait_for()
    return middle


def test_search_and_then_hover_show_the_row_as_text(tab, result):
    tab.fill("#search", "ZOE")
    wait_for_lit(tab, 1)
    assert f"Zoë 7 {MARKUP}" in tab.inner_text("#matches")
    point_at(tab, lit_points(tab))
    tip = tab.inner_text("#tip")
    assert f"guest: Zoë 7 {MARKUP}" in tip and "Index 7," in tip
    assert tip.startswith(f"{result.labels[7]}: {result.names[result.labels[7]]}")
    tab.fill("#search", "")
    wait_for_lit(tab, 90)


def test_a_cluster_is_selected_by_its_name_or_a_point(tab, result):
    button = tab.locator("#legend button").nth(2)
    assert button.inner_text() == f"2: {MARKUP}"
    button.click()
    wait_for_lit(tab, 30)
    assert button.get_attribute("aria-pressed") == "true" and MARKUP in tab.inner_text("#status")
    button.click()
    wait_for_lit(tab, 90)
    tab.mouse.click(*point_at(tab, lit_points(tab).first))
    wait_for_lit(tab, 30)
    assert tab.locator("[aria-pressed=true]").get_attribute("value") == str(result.labels[0])


def test_the_page_opens_with_the_answer_in_the_datas_own_units(path, result):
    text = path.read_text("utf-8")
    answer = text[: text.index("<h2>")]
    assert "all stable" in answer and "100% female, against 33%" in answer
    ages = result.table.groupby("sex")["age"].median()
    assert f"median {ages['male']:.3g}, against {result.table['age'].median():.3g}" in text
    assert MARKUP not in text


def test_a_long_table_draws_a_sample_with_every_cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_DRAWN_ROWS", 200)
    X = make_blobs([3000, 3000, 30], centers=[[0, 0], [9, 9], [0, 20]], random_state=0)[0]
    ksil.cluster(X, 3, report=tmp_path / "r.html")
    text = (tmp_path / "r.html").read_text("utf-8")
    drawn = json.loads(re.search(r'application/json">(.*?)</script>', text)[1])["cluster"]
    assert len(drawn) < 250 and drawn.count(2) >= 20 and "A sample of" in text


def test_no_colour_comes_twice():
    assert len(set(map(charts.color_of, range(500)))) == 500


def test_texts_are_named_by_phrases():
    ends = ["please", "today", "for me", "now", "quickly", "at once"]
    texts = [f"{ask} {end}" for ask in ("Freeze my card", "I want to pay a bill") for end in ends]
    found = key_phrases(texts, np.repeat([0, 1], 6))
    assert [found[0][0], found[1][0]] == ["freeze my card", "pay a bill"]


def test_the_released_way_to_write_a_report(result, tmp_path):
    labels, margins = result.model.assign(result.data.X)
    page.write_report(tmp_path / "r.html", result.data, result.fitted, labels, margins, ["Found."])
    assert "<li>Found.</li>" in (tmp_path / "r.html").read_text("utf-8")
