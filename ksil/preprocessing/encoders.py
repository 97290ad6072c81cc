"""Turns texts and images into vectors. The models' libraries are imported only when needed."""

import hashlib
import importlib.util
import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ksil.errors import DataError, Unavailable, one_line
from ksil.preprocessing.clip_names import DEFAULT_TAG, must_force_quick_gelu
from ksil.preprocessing.text_models import TextModel, prompt_of, share_beyond_ascii
from ksil.support import hub
from ksil.support.cache import cached_arrays, stored_arrays
from ksil.support.terminal import counting

DEFAULT_ENCODERS: dict[str, dict[str, Any]] = {
    "text": {"model": "sentence-transformers/all-MiniLM-L6-v2"},
    "image": {"model": "ViT-B-32-quickgelu", "pretrained": DEFAULT_TAG},
}
MULTILINGUAL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
# Shares of the texts that a model cannot read. Such texts would make a cluster of their own.
_UNREAD_TO_SWITCH, _UNREAD_TO_STOP = 0.02, 0.25
_LIBRARIES = {"text": "sentence_transformers", "image": "open_clip"}
_BATCH = {"text": 512, "image": 32}
_OPTIONS = {
    "text": ("model", "revision", "prompt", "whole"),
    "image": ("model", "pretrained", "revision"),
}

Encoder = Callable[[Sequence[Any]], np.ndarray]


def choose_encoder(modality: str, options: dict[str, Any]) -> dict[str, Any]:
    """The user's options over the defaults, as a saved model and the cache record them."""
    if unknown := set(options) - set(_OPTIONS[modality]):
        valid = ", ".join(_OPTIONS[modality])
        raise DataError(f"An encoder has no option '{min(unknown)}'. For {modality}s: {valid}.")
    chosen = DEFAULT_ENCODERS[modality] | options
    if not isinstance(model := chosen["model"], str) or not model:
        raise DataError(f"An encoder's `model` must be a name or a folder, not {model!r}.")
    if modality == "image" and (Path(model).expanduser() / "config.json").is_file():
        return options | {"model": Path(model).expanduser().resolve().as_posix()}
    # The default weights are open_clip's, and mean nothing to a repository.
    return options if "/" in model and ":" not in model and "model" in options else chosen


def choose_text_encoder(texts: Sequence[str], options: dict[str, Any]) -> dict[str, Any]:
    """As `choose_encoder`, with a default model that can read these texts, and its prompt.

    With `whole: False` the model gets each text as it is, and reads only a long one's start. So do
    recorded options that lack `whole`.
    """
    chosen = choose_encoder("text", options)
    if not isinstance(whole := chosen.get("whole", True), bool):
        raise DataError(f"An encoder's `whole` must be true or false, not {whole!r}.")
    if not whole:
        return {key: value for key, value in chosen.items() if key != "whole"}
    is_open = not {"model", "revision"} & set(options)
    if is_open and _cannot_read(chosen, texts, _UNREAD_TO_SWITCH, may_spell_syllables=False):
        chosen = chosen | {"model": MULTILINGUAL}
    if (folder := Path(chosen["model"]).expanduser()).is_dir():
        chosen = chosen | {"model": folder.resolve().as_posix()}
    prompt = prompt_of(chosen["model"])
    return ({"prompt": prompt} if prompt else {}) | chosen | {"whole": True}


def _cannot_read(options: dict[str, Any], texts: Sequence[str], most: float, **how: bool) -> bool:
    """Whether over this share of the texts is beyond the model, which is loaded if need be."""
    if share_beyond_ascii(texts) <= most:
        return False
    model = load_encoder("text", options)
    assert isinstance(model, TextModel)
    return model.unread_share(texts, **how) > most


def _missing_extra(modality: str) -> Unavailable:
    return Unavailable(
        f"the {modality} extra is not installed",
        f'Run pip install ".[{modality}]" in the checkout, '
        f"or set KSIL_EXTRAS={modality} for scripts/run",
    )


def require_extra(modality: str) -> None:
    if importlib.util.find_spec(_LIBRARIES[modality]) is None:
        raise _missing_extra(modality)


def _image_encoder(**options: Any) -> Encoder:
    from PIL import Image

    from ksil.preprocessing.image_models import image_encoder
    from ksil.preprocessing.pictures import as_rgb

    encode = image_encoder(**options)

    def encode_files(files: Sequence[bytes]) -> np.ndarray:
        try:
            return encode([as_rgb(Image.open(io.BytesIO(file))) for file in files])
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            raise Unavailable(
                f"the model {options['model']} cannot embed the pictures ({one_line(error)})",
                "Check the pictures, or name another model",
            ) from error

    return encode_files


def load_encoder(modality: str, options: dict[str, Any]) -> Encoder:
    require_extra(modality)
    try:
        return TextModel(**options) if modality == "text" else _image_encoder(**options)
    except ModuleNotFoundError as error:
        raise _missing_extra(modality) from error
    except Exception as error:  # Each library, and each format of weights, has errors of its own.
        raise hub.explain(options["model"], error) from error


def _picture_key(files: Sequence[bytes], model: str) -> list[Any]:
    """What else shapes the vectors. Empty for plain pictures, whose earlier entries still hold."""
    from PIL import Image

    from ksil.preprocessing.pictures import CONVERSION, is_plain

    are_plain = True
    for number, file in enumerate(files, 1):
        try:
            are_plain &= is_plain(Image.open(io.BytesIO(file)))
        except (OSError, Image.DecompressionBombError) as error:
            cause = f"picture {number:,} of {len(files):,} is not a readable image"
            raise Unavailable(cause, "Replace or remove it") from error
    weights = sorted(Path(model).iterdir()) if Path(model).is_dir() else []
    edits = [[path.name, path.stat().st_mtime_ns] for path in weights if path.is_file()]
    return edits if are_plain else [*edits, CONVERSION]


def _activation_key(options: dict[str, Any]) -> list[str]:
    """Empty unless earlier entries were made with the wrong activation."""
    try:
        is_forced = must_force_quick_gelu(options["model"], options.get("pretrained", DEFAULT_TAG))
    except ModuleNotFoundError as error:
        raise _missing_extra("image") from error
    return ["quick gelu"] if is_forced else []


def _key(modality: str, items: Sequence[Any], options: dict[str, Any]) -> list[Any]:
    content = hashlib.sha256()
    for item in items:
        content.update(hashlib.sha256(item.encode() if modality == "text" else item).digest())
    key = [modality, options, content.hexdigest()]
    if modality == "image":
        key += _picture_key(items, options["model"]) + _activation_key(options)
    return key


def embed(
    modality: str, items: Sequence[Any], options: dict[str, Any], rows: np.ndarray | None = None
) -> np.ndarray:
    """One float32 vector for each text, or for each image file's bytes, or for just those `rows`.

    A sample of texts takes its vectors from those of all of them, if they are in the cache.
    """
    chosen = items if rows is None else [items[row] for row in rows]

    def compute() -> dict[str, np.ndarray]:
        is_sample = modality == "text" and len(chosen) < len(items)
        if is_sample and (stored := stored_arrays("embeddings", _key(modality, items, options))):
            return {"vectors": stored["vectors"][rows]}
        if not options.get("whole"):
            return {"vectors": _vectors(modality, chosen, options)}
        _require_readable(chosen, options)
        # The last bits of a vector depend on its batch, and equal texts must not differ by those.
        places = {text: place for place, text in enumerate(dict.fromkeys(chosen))}
        return {"vectors": _vectors(modality, list(places), options)[[places[t] for t in chosen]]}

    return cached_arrays("embeddings", _key(modality, chosen, options), compute)["vectors"]


def _require_readable(texts: Sequence[str], options: dict[str, Any]) -> None:
    model = options["model"]
    is_default = model == DEFAULT_ENCODERS["text"]["model"]
    if _cannot_read(options, texts, _UNREAD_TO_STOP, may_spell_syllables=not is_default):
        example = "" if model == MULTILINGUAL else f", such as {MULTILINGUAL}"
        raise DataError(
            f"The model {model} cannot read the script of these texts. "
            f"Cluster them with an encoder that can{example}."
        )


def _vectors(modality: str, items: Sequence[Any], options: dict[str, Any]) -> np.ndarray:
    encode = load_encoder(modality, options)
    # Texts of like length need little padding.
    order = np.argsort([len(item) for item in items], kind="stable")
    batches = np.array_split(order, -(-len(order) // _BATCH[modality]))
    shown = counting(f"Embedding {len(items):,} {modality}s", batches)
    vectors = np.concatenate([encode([items[i] for i in batch]) for batch in shown])
    return vectors[np.argsort(order)].astype(np.float32)
