"""Turns texts and images into vectors. The models' libraries are imported only when needed."""

import hashlib
import importlib.util
import io
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ksil.errors import DataError, Unavailable, one_line
from ksil.preprocessing.clip_names import DEFAULT_TAG, must_force_quick_gelu
from ksil.support import hub
from ksil.support.cache import cached_arrays
from ksil.support.terminal import counting

DEFAULT_ENCODERS: dict[str, dict[str, Any]] = {
    "text": {"model": "sentence-transformers/all-MiniLM-L6-v2"},
    "image": {"model": "ViT-B-32-quickgelu", "pretrained": DEFAULT_TAG},
}
_LIBRARIES = {"text": "sentence_transformers", "image": "open_clip"}
_BATCH = {"text": 512, "image": 32}
_OPTIONS = {"text": ("model", "revision"), "image": ("model", "pretrained", "revision")}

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


def _missing_extra(modality: str) -> Unavailable:
    return Unavailable(
        f"the {modality} extra is not installed",
        f'Run pip install ".[{modality}]" in the checkout, '
        f"or set KSIL_EXTRAS={modality} for scripts/run",
    )


def require_extra(modality: str) -> None:
    if importlib.util.find_spec(_LIBRARIES[modality]) is None:
        raise _missing_extra(modality)


def _text_encoder(model: str, revision: str | None = None) -> Encoder:
    from sentence_transformers import SentenceTransformer
    from transformers.utils.logging import disable_progress_bar

    disable_progress_bar()
    # It takes a GPU or MPS by itself.
    network = hub.cache_first(model, partial(SentenceTransformer, model, revision=revision))
    return lambda texts: network.encode(list(texts), show_progress_bar=False)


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
        return _text_encoder(**options) if modality == "text" else _image_encoder(**options)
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


def embed(modality: str, items: Sequence[Any], options: dict[str, Any]) -> np.ndarray:
    """One float32 vector for each text, or for each image file's bytes."""
    content, lengths = hashlib.sha256(), []
    for item in items:
        content.update(hashlib.sha256(item.encode() if modality == "text" else item).digest())
        lengths.append(len(item))

    def compute() -> dict[str, np.ndarray]:
        encode = load_encoder(modality, options)
        order = np.argsort(lengths, kind="stable")  # Texts of like length need little padding.
        batches = np.array_split(order, -(-len(order) // _BATCH[modality]))
        shown = counting(f"Embedding {len(items):,} {modality}s", batches)
        vectors = np.concatenate([encode([items[i] for i in batch]) for batch in shown])
        return {"vectors": vectors[np.argsort(order)].astype(np.float32)}

    key = [modality, options, content.hexdigest()]
    if modality == "image":
        key += _picture_key(items, options["model"]) + _activation_key(options)
    return cached_arrays("embeddings", key, compute)["vectors"]
