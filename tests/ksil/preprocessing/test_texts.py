import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import adjusted_rand_score

import ksil
from ksil.errors import DataError, Unavailable
from ksil.explain.phrases import key_phrases
from ksil.preprocessing import encoders
from ksil.preprocessing.encoders import MULTILINGUAL, choose_text_encoder, embed, load_encoder
from ksil.support import hub

MINILM, E5 = encoders.DEFAULT_ENCODERS["text"]["model"], "intfloat/e5-small-v2"
PREAMBLE = "This message is confidential, and meant only for its recipient. " * 25
ENDS = [
    "My invoice was charged twice, and I want the money back.",
    "The app crashes when I try to log in.",
    "Please refund the payment that you billed twice.",
    "The app freezes and crashes at the login screen.",
]
# Food and trains in turn.
SCRIPTS = {
    "Thai": ["อาหารอร่อยมาก", "รถไฟมาช้ามาก", "อาหารเผ็ดเกินไป", "รถไฟออกจากสถานีแล้ว"],
    "Chinese": ["这碗面条很好吃", "火车晚点了", "面条太咸了", "火车已经到站了"],
    "Japanese": ["ラーメンがおいしい", "電車がおくれた", "ラーメンがからい", "電車がえきについた"],
    "Korean": ["음식이 맛있어요", "기차가 늦었어요", "음식이 너무 짜요", "기차가 역에 도착했어요"],
    "Hindi": ["खाना स्वादिष्ट है", "ट्रेन देरी से पहुँची", "खाना बहुत तीखा है", "ट्रेन स्टेशन पर रुकी"],
    "Arabic": ["الطعام لذيذ جدا", "تأخر القطار كثيرا", "الطعام مالح", "وصل القطار إلى المحطة"],
    "Russian": ["Еда очень вкусная", "Поезд опоздал", "Еда слишком солёная", "Поезд уже прибыл"],
}
_loaded = {}


@pytest.fixture
def models(monkeypatch):
    """Loads each model once. Gives a function that fetches some, or skips the test."""
    pytest.importorskip("sentence_transformers", reason="the text extra is not installed")

    def load_once(modality, options):
        if (key := json.dumps(options, sort_keys=True)) not in _loaded:
            _loaded[key] = load_encoder(modality, options)
        return _loaded[key]

    def need(*names):
        try:
            return [load_once("text", choose_text_encoder([], {"model": name})) for name in names]
        except Unavailable as reason:
            pytest.skip(str(reason))

    monkeypatch.setattr(encoders, "load_encoder", load_once)
    need(MINILM)
    return need


def clustered(texts, k=2, **options):
    return ksil.cluster(pd.DataFrame({"text": texts}), k, text="text", **options)


def alternates(labels):
    return adjusted_rand_score(np.arange(len(labels)) % 2, labels) == 1


@pytest.mark.filterwarnings("ignore:The new data has drifted")
def test_the_end_of_a_long_text_counts_but_not_in_an_earlier_model(models, tmp_path):
    texts = [PREAMBLE + end for end in ENDS] * 2
    result = clustered(texts)
    assert alternates(result.labels)
    result.save(tmp_path / "now")
    with zipfile.ZipFile(tmp_path / "now") as now, zipfile.ZipFile(tmp_path / "old", "w") as old:
        for name in now.namelist():
            content = now.read(name)
            if name.endswith(".json"):
                description = json.loads(content)
                assert description["columns"]["text"]["encoder"].pop("whole")
                content = json.dumps(description)
            old.writestr(name, content)
    frame = pd.DataFrame({"text": texts})
    assert alternates(ksil.load(tmp_path / "now").predict(frame))
    assert len(set(ksil.load(tmp_path / "old").predict(frame))) == 1


@pytest.mark.parametrize("model", [MINILM, MULTILINGUAL, E5])
def test_parts_cover_the_text_and_fit_the_model(models, model):
    (encoder,) = models(model)
    network = encoder._network
    for text in (PREAMBLE * 3, "火车已经到站了" * 150):
        parts = [part for part, _ in encoder._parts(text)]
        assert "".join(parts) == text and len(parts) > 1
        pieces = network.tokenizer([(encoder._prompt or "") + part for part in parts])["input_ids"]
        assert max(map(len, pieces)) <= network.max_seq_length


def test_the_papers_options_are_those_of_its_cached_vectors():
    chosen = choose_text_encoder(SCRIPTS["Thai"], {"whole": False})
    assert chosen == {"model": "sentence-transformers/all-MiniLM-L6-v2"}


@pytest.mark.parametrize("script", SCRIPTS)
def test_other_scripts_get_an_encoder_that_reads_them(models, script):
    models(MULTILINGUAL)
    texts = SCRIPTS[script]
    chosen = choose_text_encoder(texts + ENDS * 5, {})
    assert chosen["model"] == MULTILINGUAL
    assert alternates(clustered(texts).labels)
    with pytest.raises(DataError, match="cannot read the script.*multilingual"):
        clustered(texts, encoder=MINILM)


@pytest.mark.filterwarnings("ignore:The new data has drifted")
def test_a_model_remembers_its_encoder(models, tmp_path):
    models(MULTILINGUAL)
    clustered(SCRIPTS["Thai"] * 2, save=tmp_path / "m")
    assert alternates(ksil.load(tmp_path / "m").predict(pd.DataFrame({"text": SCRIPTS["Russian"]})))


def test_a_script_that_no_encoder_reads_is_refused(models):
    models(MULTILINGUAL)
    with pytest.raises(DataError, match="multilingual.* cannot read the script"):
        clustered(["ᏣᎳᎩ ᎦᏬᏂᎯᏍᏗ", "ᎣᏏᏲ ᏙᎯᏧ", "ᏩᏙ ᎣᏍᏓ", "ᎠᎹ ᎠᎩᏚᎵ"])


def test_accents_emoji_and_codes_keep_the_default(models):
    texts = ["Café crème", "❤️❤️", "N/A", "xq7z 0xDEAD", "42", "The α and β chains", "Zoë"]
    assert choose_text_encoder(texts, {})["model"] == MINILM


def test_e5_gets_its_prompt(models):
    (encoder,) = models(E5)
    vectors = embed("text", ENDS, choose_text_encoder(ENDS, {"model": E5}))
    assert_allclose(vectors, encoder._network.encode([f"query: {end}" for end in ENDS]), atol=1e-5)


@pytest.mark.parametrize("k", [3, "auto"])
def test_one_text_many_times_is_one_cluster(models, k):
    assert set(clustered(["no comment at all"] * 70, k).labels) == {0}


@pytest.mark.parametrize(
    "lost", ["modules.json", "1_Pooling/*", "sentence_bert_config.json", "[tv]o*"]
)
def test_a_half_cached_model_does_not_load(models, dead_url, tmp_path, monkeypatch, lost):
    whole = hub.model_file(MINILM, "modules.json").parents[2]
    copy = tmp_path / "hub" / whole.name
    shutil.copytree(whole / "refs", copy / "refs")
    for path in (whole / "snapshots").rglob("*.*"):
        if not path.match(lost):
            (link := copy / path.relative_to(whole)).parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(path.resolve())
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(copy.parent))
    monkeypatch.setenv("HF_ENDPOINT", dead_url)
    with pytest.raises(Unavailable, match="not in the cache, and .* cannot be reached"):
        load_encoder("text", {"model": MINILM})


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("Hindi", ["खाना", "ट्रेन"]),
        ("Thai", ["อาหาร", "รถไฟ"]),
        ("Chinese", ["面条", "火车"]),
        ("Arabic", ["الطعام", "القطار"]),
    ],
)
def test_names_are_whole_words(script, words):
    found = key_phrases(SCRIPTS[script], np.arange(4) % 2)
    assert [
        found[cluster][0].split(", ")[0].removeprefix("various: ") for cluster in (0, 1)
    ] == words


def test_names_skip_addresses_and_markup():
    noise = "https://t.co/abc www.shop.com/cart <br> &amp; help@shop.com"
    texts = [f"Refund {noise}"] * 6 + ["Crash"] * 6
    assert key_phrases(texts, np.repeat([0, 1], 6)) == {0: ["refund"], 1: ["crash"]}
