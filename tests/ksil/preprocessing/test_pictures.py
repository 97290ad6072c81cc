import base64
import hashlib
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from ksil.errors import DataError, Unavailable
from ksil.preprocessing import encoders
from ksil.preprocessing.pictures import as_rgb
from ksil.report.charts import thumbnail
from ksil.support import hub, network
from ksil.support.cache import cached_arrays

RAMP = np.arange(256, dtype=np.uint8).reshape(16, 16)
DINO, RESNET = "facebook/dinov2-small", "timm/resnet18.a1_in1k"
CLIP = "timm/vit_base_patch32_clip_224.openai"


def as_file(pixels, kind="PNG"):
    Image.fromarray(pixels).save(buffer := io.BytesIO(), kind)
    return buffer.getvalue()


def greys(file):
    return np.asarray(as_rgb(Image.open(io.BytesIO(file))))[..., 0]


def drawn(ink):
    """One colour all over, so that only the transparency holds the picture."""
    return np.dstack([np.full((16, 16, 3), ink, np.uint8), RAMP])


@pytest.mark.parametrize(
    "scale, offset, dtype",
    [(257, 0, "u2"), (257, 0, ">u2"), (4095 / 255, 0, "u2"), (1, 0, "i4"), (1, 30_000, "u2")]
    + [(1 / 255, 0, "f4"), (1, 0, "f4"), (0.01, -1, "f4"), (1e-6, 0, "f4"), (1e6, 0, "i4")],
)
def test_a_deep_picture_looks_like_its_8_bit_twin(scale, offset, dtype):
    assert_array_equal(greys(as_file((RAMP * float(scale) + offset).astype(dtype), "TIFF")), RAMP)


def test_deep_pictures_keep_their_brightness_and_survive_gaps():
    flat = [as_file(np.full((2, 2), level * 257, np.uint16)) for level in (40, 200)]
    assert [greys(file)[0, 0] for file in flat] == [40, 200]
    gaps = np.array([[np.nan, 0, 1, np.inf]], np.float32)
    assert greys(as_file(gaps, "TIFF")).tolist() == [[0, 0, 255, 255]]


def test_what_is_drawn_on_transparency_stays_visible():
    assert_array_equal(greys(as_file(drawn(0))), 255 - RAMP)
    assert_array_equal(greys(as_file(drawn(255))), RAMP)
    palette = Image.fromarray(RAMP % 2).convert("P")
    palette.save(buffer := io.BytesIO(), "PNG", transparency=0)
    assert greys(buffer.getvalue())[0, :2].tolist() == [255, 1]


def test_thumbnails_are_converted_too(tmp_path):
    (tmp_path / "deep.png").write_bytes(as_file(RAMP.astype(np.uint16) * 257))
    shown = greys(base64.b64decode(thumbnail(tmp_path / "deep.png").partition(",")[2]))
    assert shown.mean() == pytest.approx(RAMP.mean(), abs=2)


@pytest.mark.parametrize(
    "pixels, is_served", [(RAMP, True), (RAMP.astype(np.uint16), False), (drawn(0), False)]
)
def test_only_right_embeddings_of_the_release_are_served(monkeypatch, pixels, is_served):
    file, options = as_file(pixels), {"model": "ViT-B-32-quickgelu", "pretrained": "openai"}
    released_key = ["image", options, hashlib.sha256(hashlib.sha256(file).digest()).hexdigest()]
    cached_arrays("embeddings", released_key, lambda: {"vectors": np.ones((1, 1))})
    monkeypatch.setattr(encoders, "load_encoder", lambda *_: lambda files: np.zeros((1, 1)))
    assert encoders.embed("image", [file], encoders.choose_encoder("image", {})) == is_served


@pytest.mark.filterwarnings("error:QuickGELU mismatch")
@pytest.mark.parametrize(
    "model, tag, quick_gelu, was_right",
    [
        ("ViT-B/32", "openai", True, False),
        ("ViT-B/32", None, True, False),
        ("ViT-L-14", None, True, False),
        ("ViT-L/14@336px", "openai", True, False),
        ("ViT-B-32", "laion400m_e32", True, False),
        ("ViT-B-32", "laion2b_s34b_b79k", False, True),
        ("ViT-B-32-quickgelu", "openai", True, True),
    ],
)
def test_clip_gets_the_activation_of_its_weights(tiny_clip, model, tag, quick_gelu, was_right):
    file = as_file(RAMP)
    weights = {"pretrained": tag} if tag else {}
    options = encoders.choose_encoder("image", {"model": model} | weights)
    pictures = [Image.fromarray(RAMP)]
    right, wrong = tiny_clip(pictures, quick_gelu), tiny_clip(pictures, not quick_gelu)
    assert np.abs(right - wrong).max() > 1e-3
    assert_allclose(encoders.load_encoder("image", options)([file]), right, atol=1e-5)

    released_key = ["image", options, hashlib.sha256(hashlib.sha256(file).digest()).hexdigest()]
    stored = cached_arrays("embeddings", released_key, lambda: {"vectors": right + 1})["vectors"]
    vectors = encoders.embed("image", [file], options)
    assert_allclose(vectors, stored if was_right else right, atol=1e-5)


def test_options_are_checked_and_only_open_clip_inherits_its_weights():
    assert encoders.choose_encoder("image", {"model": DINO}) == {"model": DINO}
    assert encoders.choose_encoder("image", {"model": "RN50"})["pretrained"] == "openai"
    with pytest.raises(DataError, match="no option 'weights'.*pretrained"):
        encoders.choose_encoder("image", {"weights": "openai"})
    with pytest.raises(Unavailable, match="picture 2 of 2 is not a readable image"):
        encoders.embed("image", [as_file(RAMP), b"words"], {"model": DINO})


@pytest.fixture
def torch():
    pytest.importorskip("open_clip", reason="the image extra is not installed")
    return pytest.importorskip("torch")


@pytest.fixture
def no_hub(monkeypatch, dead_url):
    return lambda: monkeypatch.setenv("HF_ENDPOINT", dead_url)


def require_model(model, files=("config.json", "model.safetensors")):
    try:
        for name in files:
            hub.model_file(model, name)
    except Exception as error:
        pytest.skip(str(hub.explain(model, error)))


def test_the_default_encoder_tells_real_pictures_apart(torch, shared, command):
    require_model(CLIP, ["open_clip_model.safetensors"])
    with zipfile.ZipFile(shared / "datasets/cifar10-sample.zip") as archive:
        kinds = ("horse", "ship", "truck")
        archive.extractall("photos", [f"{kind}/{i:04}.jpg" for kind in kinds for i in range(5)])
    status, out, err = command("cluster", "photos", "--label", "folder", "-k", 3)
    assert status == 0, err
    assert "embedded by ViT-B-32" in out
    assert all(f"mostly {kind}" in out for kind in kinds)


def test_real_pictures_cluster_and_predict_with_dinov2(torch, shared, command):
    require_model(DINO)
    with zipfile.ZipFile(shared / "datasets/cifar10-sample.zip") as archive:
        names = [f"{kind}/{i:04}.jpg" for kind in ("horse", "truck") for i in range(4)]
        archive.extractall("photos", names)
    words = ("--encoder", DINO, "--label", "folder", "-k", 2, "--save", "m")
    status, out, err = command("cluster", "photos", *words)
    assert status == 0, err
    assert f"embedded by {DINO}" in out and "ARI 1.000" in out
    with zipfile.ZipFile("m") as archive:
        (column,) = json.loads(archive.read("model.json"))["columns"].values()
    assert column["encoder"] == {"model": DINO}
    Path("photos/horse/0000.jpg").unlink()
    assert command("predict", "m", "photos", "-o", "again.csv")[0] == 0
    before = pd.read_csv("photos_clustered.csv")["cluster"][1:]
    assert_array_equal(pd.read_csv("again.csv")["cluster"], before)


def test_a_cached_timm_model_needs_no_host_and_sees_through_formats(torch, no_hub):
    require_model(RESNET)
    no_hub()
    files = [as_file(p) for p in (RAMP, RAMP.astype(np.uint16) * 257, drawn(255), RAMP.T)]
    vectors = encoders.embed(
        "image", files, encoders.choose_encoder("image", {"model": "resnet18"})
    )
    assert vectors.shape == (4, 512)
    assert_allclose(vectors[1:3], vectors[[0, 0]], atol=1e-4)
    assert np.abs(vectors[3] - vectors[0]).max() > 0.1


@pytest.fixture
def classifier(torch, tmp_path):
    """A folder with a tiny ViT, which like any classifier has no weights for a pooler."""
    from transformers import ViTConfig, ViTForImageClassification, ViTImageProcessor

    sizes = {"hidden_size": 8, "intermediate_size": 8, "image_size": 16, "patch_size": 8}
    config = ViTConfig(num_hidden_layers=1, num_attention_heads=1, **sizes)
    ViTForImageClassification(config).save_pretrained(tmp_path / "vit")
    ViTImageProcessor(size={"height": 16, "width": 16}).save_pretrained(tmp_path / "vit")
    return {"model": str(tmp_path / "vit")}


def test_untrained_weights_never_shape_the_vectors(classifier):
    files = [as_file(RAMP), as_file(RAMP[:1, :3])]
    first, second = (encoders.load_encoder("image", classifier)(files) for _ in range(2))
    assert first.shape == (2, 8)
    assert_array_equal(first, second)


def test_a_model_without_an_image_processor_is_named(classifier):
    Path(classifier["model"], "preprocessor_config.json").unlink()
    with pytest.raises(Unavailable, match="does not take images"):
        encoders.load_encoder("image", classifier)


def test_a_gpu_is_preferred_and_never_needed(torch, classifier, monkeypatch, capsys):
    from ksil.preprocessing.image_models import best_device

    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    for has_cuda, device in ((True, "cuda"), (False, "mps")):
        monkeypatch.setattr(torch.cuda, "is_available", lambda answer=has_cuda: answer)
        assert best_device() == device
    monkeypatch.undo()
    monkeypatch.setattr("ksil.preprocessing.image_models.best_device", lambda: "no such device")
    assert encoders.load_encoder("image", classifier)([as_file(RAMP)]).shape == (1, 8)
    assert "the processor takes over" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"model": "ViT-B-33"}, "neither open_clip nor timm.*Try ViT-B-32"),
        ({"model": "ViT-B-32", "pretrained": "opnai"}, "no weights 'opnai'.*openai"),
        ({"model": "./no/such/folder"}, "neither a folder nor a name"),
        ({"model": DINO, "pretrained": "random"}, "only open_clip's models"),
    ],
)
def test_a_wrong_name_is_not_blamed_on_the_network(torch, no_hub, options, cause):
    no_hub()
    with pytest.raises(Unavailable, match=cause) as caught:
        encoders.load_encoder("image", options)
    assert "network" not in str(caught.value) and not network.absent_hosts


@pytest.mark.parametrize("modality", ["image", "text"])
def test_the_hubs_refusal_is_told_from_its_absence(torch, host, no_hub, monkeypatch, modality):
    pytest.importorskip(encoders._LIBRARIES[modality], reason="the text extra is not installed")
    from huggingface_hub import constants

    template = constants.HUGGINGFACE_CO_URL_TEMPLATE.replace(constants.ENDPOINT, host.url)
    monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
    monkeypatch.setattr(constants, "ENDPOINT", host.url)
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
    monkeypatch.setenv("HF_ENDPOINT", host.url)
    host.headers = {"X-Error-Code": "RepoNotFound"}
    with pytest.raises(Unavailable, match="no model of that name.*Check the model's name"):
        encoders.load_encoder(modality, {"model": "nobody/nothing"})
    host.headers, host.files["/nobody/nothing/resolve/main/config.json"] = {}, 403
    with pytest.raises(Unavailable, match="refuses .*config.json.*Check the model's name"):
        encoders.load_encoder("image", {"model": "nobody/nothing"})
    host.files["/nobody/nothing/resolve/main/config.json"] = 410
    with pytest.raises(Unavailable, match="download failed.*Check the model's name"):
        encoders.load_encoder("image", {"model": "nobody/nothing"})
    no_hub()
    with pytest.raises(Unavailable, match="not in the cache, and .* cannot be reached"):
        encoders.load_encoder(modality, {"model": "nobody/nothing"})


def test_a_proxy_that_wants_a_password_is_named(torch, host, use_proxy, dead_url, monkeypatch):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", False)
    monkeypatch.setenv("HF_ENDPOINT", dead_url)
    host.files[f"{dead_url}/"] = 407
    use_proxy(host.url)
    with pytest.raises(Unavailable, match=f"the proxy .*{host.server_port} asks .*credentials"):
        encoders.load_encoder("image", {"model": "nobody/nothing"})
