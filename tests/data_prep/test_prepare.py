import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from data_prep.dataset import DatasetSpec
from data_prep.prepare import prepare_dataset
from ksil.errors import DataError, Unavailable
from ksil.preprocessing import encoders
from ksil.support.cache import atomic_path, cache_folder

WINE = {"kind": "sklearn", "loader": "load_wine"}


@pytest.fixture
def local_copy(tmp_path, monkeypatch):
    monkeypatch.setenv("KSIL_DATA_DIR", str(tmp_path))
    return lambda **columns: pd.DataFrame(columns).to_parquet(tmp_path / "mine.parquet")


def test_a_local_copy_comes_first_and_its_edits_are_seen(local_copy):
    spec = DatasetSpec("mine", WINE, ["zscore"])
    local_copy(x=[1, np.nan, 3], constant=5.0, empty=np.nan, label=list("bab"))
    first = prepare_dataset(spec)
    assert_allclose(first.X, [[-(1.5**0.5), 0, 0], [0, 0, 0], [1.5**0.5, 0, 0]])
    assert (first.y.tolist(), first.origin) == ([1, 0, 1], "local copy mine.parquet")
    local_copy(x=[1, 3, 3], constant=5.0, empty=np.nan, label=list("bab"))
    assert prepare_dataset(spec).content_hash != first.content_hash


def test_the_cache_is_keyed_by_the_steps_and_survives_damage():
    def prepared(dimensions):
        return prepare_dataset(
            DatasetSpec("wine", WINE, ["zscore", {"pca": {"dimensions": dimensions}}, "l2"])
        )

    two, three = prepared(2), prepared(3)
    assert (two.X.shape, three.X.shape) == ((178, 2), (178, 3))
    assert_allclose(np.linalg.norm(two.X, axis=1), 1)
    for path in cache_folder("prepared").iterdir():
        path.write_bytes(path.read_bytes()[:200])
    assert_array_equal(prepared(2).X, two.X)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "folder/file"
    with atomic_path(path) as scratch:
        scratch.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as scratch:
        scratch.write_text("ne")
        raise KeyboardInterrupt
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


@pytest.mark.parametrize(
    "columns, steps, cause",
    [
        ({"x": [1, 2]}, [], "`label` column"),
        ({"x": ["a", "b"], "label": [0, 1]}, [], "not numeric: x"),
        ({"x": [1, np.nan], "label": [0, 1]}, [], "missing or infinite"),
        ({"x": [1, 2], "label": [0, 1]}, ["tsne"], "Choose from: zscore, .*umap, l2"),
        ({"x": [1, 2], "label": [0, 1]}, [{"pca": {"size": 1}}], "Its options: dimensions"),
    ],
)
def test_unusable_data_is_named(local_copy, columns, steps, cause):
    local_copy(**columns)
    with pytest.raises(DataError, match=cause):
        prepare_dataset(DatasetSpec("mine", WINE, steps))


def test_a_missing_extra_is_reported_before_any_download(host, monkeypatch):
    monkeypatch.setitem(encoders._LIBRARIES, "image", "not_installed")
    with pytest.raises(Unavailable, match=r"image extra is not installed.*\.\[image\]"):
        prepare_dataset(
            DatasetSpec("mine", {"kind": "stl10", "url": host.url}, [], {"kind": "image"})
        )
    assert not host.requests


def test_minilm_puts_like_texts_together_and_is_cached(local_copy, monkeypatch):
    pytest.importorskip("sentence_transformers", reason="the text extra is not installed")
    texts = [
        "A dog barks at the postman.",
        "Shares fell.",
        "My puppy howls.",
        "The stock market rose",
    ]
    local_copy(text=texts, label=[0, 1, 0, 1])
    spec = DatasetSpec("mine", WINE, [], {"kind": "text"})
    try:
        X = prepare_dataset(spec).X
    except Unavailable as reason:
        pytest.skip(str(reason))
    assert X.shape == (4, 384)
    assert (X @ X.T - np.eye(4)).argmax(axis=1).tolist() == [2, 3, 0, 1]
    monkeypatch.setattr(encoders, "load_encoder", None)
    assert_array_equal(prepare_dataset(spec).X, X)


def test_images_go_through_the_real_clip_architecture(local_copy):
    open_clip = pytest.importorskip("open_clip", reason="the image extra is not installed")
    from PIL import Image

    default = encoders.DEFAULT_ENCODERS["image"]
    assert open_clip.get_model_config(default["model"])["quick_gelu"]
    assert open_clip.get_pretrained_cfg(default["model"], default["pretrained"])["quick_gelu"]

    def png(color):
        buffer = io.BytesIO()
        Image.new("RGB", (96, 96), color).save(buffer, "PNG")
        return buffer.getvalue()

    local_copy(image=[png(c) for c in ("#f00", "#00f", "#e00", "#00e")], label=[0, 1, 0, 1])
    X = prepare_dataset(
        DatasetSpec("mine", WINE, ["l2"], {"kind": "image", "pretrained": "random"})
    ).X
    assert X.shape == (4, 512)
    assert (X @ X.T - np.eye(4)).argmax(axis=1).tolist() == [2, 3, 0, 1]
