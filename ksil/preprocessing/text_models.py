"""Pretrained models of texts: loading one whole, and reading a text of any length with it."""

import json
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ksil.errors import Unavailable
from ksil.support import hub, network

# What a family's makers say to put before a text that is clustered, by the model's name.
_PROMPTS = {
    r"e5-\w+(-7b)?-instruct": "Instruct: Identify the topic of the given text\nQuery: ",
    r"e5-(small|base|large)": "query: ",
}
_VOCABULARIES = (
    *("tokenizer.json", "vocab.txt", "vocab.json"),
    *("spiece.model", "sentencepiece.bpe.model", "tokenizer.model"),
)
# The settings of a kind of module, without which it would load with defaults.
_SETTINGS = {
    "Transformer": ["sentence_bert_config.json", "tokenizer_config.json"],
    "Pooling": ["config.json"],
    "Dense": ["config.json"],
}
_SPARE_PIECES = 2  # A part that is cut inside a word may take more pieces than it did in the whole.
_JUDGED_TEXTS, _JUDGED_CHARACTERS = 1000, 300
# Pieces per letter. A model that knows a script takes 0.2 to 0.5, and one that spells it about 1.
_SPELT = 2 / 3


def prompt_of(model: str) -> str | None:
    return next((text for name, text in _PROMPTS.items() if re.search(name, model, re.I)), None)


class TextModel:
    """Gives a vector for each text. Unless it is `whole`, it reads only a long text's start."""

    def __init__(
        self,
        model: str,
        revision: str | None = None,
        whole: bool = False,
        prompt: str | None = None,
    ) -> None:
        self._network, self._whole, self._prompt = _load(model, revision), whole, prompt
        if whole and prompt is None:
            own = {name.lower(): text for name, text in self._network.prompts.items()}
            default = self._network.prompts.get(self._network.default_prompt_name)
            self._prompt = own.get("clustering") or default

    def __call__(self, texts: Sequence[str]) -> np.ndarray:
        """A long text's vector is the mean of its parts', weighted by their lengths."""
        encode = partial(self._network.encode, prompt=self._prompt, show_progress_bar=False)
        if not self._whole:
            return encode(list(texts))
        parts = [self._parts(text) for text in texts]
        distinct = list(dict.fromkeys(part for own in parts for part, _ in own))
        vector_of = dict(zip(distinct, encode(distinct), strict=True))
        return np.array([_mean([(vector_of[part], n) for part, n in own]) for own in parts])

    def _parts(self, text: str) -> list[tuple[str, int]]:
        """Stretches that the model can read to their ends, each with its number of pieces."""
        tokenizer, limit = self._network.tokenizer, self._network.max_seq_length
        if not limit or limit == np.inf:
            return [(text, 1)]
        cut = partial(tokenizer, truncation=False, verbose=False)
        room = limit - len(cut(self._prompt or "")["input_ids"])
        spans = cut(text, add_special_tokens=False, return_offsets_mapping=True)["offset_mapping"]
        if len(spans) <= room:
            return [(text, 1)]
        room, firsts = max(room - _SPARE_PIECES, 1), [0]
        while (end := firsts[-1] + room) < len(spans):
            near = range(end, end - room // 4, -1)
            after_spaces = (
                i for i in near if re.search(r"\s", text[spans[i - 1][1] : spans[i][1]])
            )
            firsts.append(next(after_spaces, end))
        edges = [0, *(spans[i][0] for i in firsts[1:]), len(text)]
        sizes = np.diff([*firsts, len(spans)]).tolist()
        return [(text[a:b], size) for (a, b), size in zip(pairwise(edges), sizes, strict=True)]

    def unread_share(self, texts: Sequence[str], may_spell_syllables: bool = True) -> float:
        """The share of texts whose letters lie mostly in words that the model lacks or spells out.

        A wide letter, as in Chinese, is a syllable, and a good model may give each its own piece.
        """
        tokenizer = self._network.tokenizer
        if not callable(tokenizer):  # That of a static model.
            return 0.0

        def is_unread(word: str) -> bool:
            if word.isascii():
                return False
            # Through the ids, as SentencePiece would give an unknown piece's own text.
            ids = tokenizer(word, add_special_tokens=False, verbose=False)["input_ids"]
            # It may also give a word's start a piece of its own.
            pieces = [piece for piece in tokenizer.convert_ids_to_tokens(ids) if piece != "▁"]
            n_wide = sum(unicodedata.east_asian_width(letter) == "W" for letter in word)
            most = max(_SPELT * len(word) + may_spell_syllables * (1 - _SPELT) * n_wide, 1)
            return len(pieces) > most or pieces.count(tokenizer.unk_token) * 4 > len(pieces)

        return _share_mostly(is_unread, texts)


def share_beyond_ascii(texts: Sequence[str]) -> float:
    """The most that `unread_share` can be, for any model."""
    return _share_mostly(lambda word: not word.isascii(), texts)


def _share_mostly(holds: Callable[[str], bool], texts: Sequence[str]) -> float:
    """The share of texts in which most letters belong to such words. Texts of no letters pass."""
    verdicts = []
    for row in np.random.default_rng(0).permutation(len(texts))[:_JUDGED_TEXTS]:
        runs = groupby(texts[row][:_JUDGED_CHARACTERS], _is_letter)
        words = ["".join(run) for is_word, run in runs if is_word]
        verdicts.append(2 * sum(map(_size, filter(holds, words))) > sum(map(_size, words)))
    return float(np.mean(verdicts)) if verdicts else 0.0


def _is_letter(character: str) -> bool:
    """Vowel signs count, and the selectors that follow emoji do not."""
    return unicodedata.category(character)[0] in "LM" and not "\ufe00" <= character <= "\ufe0f"


def _size(word: str) -> int:
    """In bytes, so that a sentence of Chinese outweighs a product's name within it."""
    return len(word.encode())


def _mean(parts: list[tuple[np.ndarray, int]]) -> np.ndarray:
    """It is as long as the parts are, or long texts would lie together near the origin."""
    vectors, sizes = zip(*parts, strict=True)
    if len(parts) == 1:
        return vectors[0]
    mean = np.average(vectors, axis=0, weights=sizes)
    return mean * np.average(np.linalg.norm(vectors, axis=1), weights=sizes) / np.linalg.norm(mean)


def _load(model: str, revision: str | None) -> Any:
    from sentence_transformers import SentenceTransformer
    from transformers.utils.logging import disable_progress_bar

    disable_progress_bar()
    # It takes a GPU or MPS by itself.
    load = partial(hub.cache_first, model, partial(SentenceTransformer, model, revision=revision))
    # Only the library knows which owner a bare name has.
    name = model if "/" in model or Path(model).is_dir() else load().tokenizer.name_or_path
    _fetch_settings(name, revision)
    return load()


def _fetch_settings(model: str, revision: str | None) -> None:
    """The library takes a file that the cache lacks for one that the model does not have.

    It would then pool, cut or split a text in its default way, and say nothing.
    """
    file = partial(hub.model_file, model, revision=revision)
    if listing := file("modules.json"):
        modules = json.loads(listing.read_bytes())
        with suppress(network.Unreachable):  # Many models have none, and the cache may not know.
            file("config_sentence_transformers.json")
    elif Path(model, "1_Pooling").exists():
        raise Unavailable("it lacks modules.json", "Copy the whole model")
    else:
        modules = [{"type": "Transformer", "path": ""}]
    for module in modules:
        kind, folder = module["type"].rpartition(".")[2], f"{module['path']}/".lstrip("/")
        for name in _SETTINGS.get(kind, ()) if listing else ():
            file(folder + name)
        if kind == "Transformer" and not file(*(folder + name for name in _VOCABULARIES)):
            raise Unavailable("it lacks a vocabulary", "Copy the whole model, or name another")
