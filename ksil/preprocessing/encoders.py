"""Turns texts and images into vectors. The models' libraries are imported only when needed."""

import hashlib
import importlib.util
import io
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ksil.cache import cached_arrays
from ksil.display.terminal import counting
from ksil.errors import Unavailable, one_line
from ksil.network import hub_url, require_host

DEFAULT_ENCODERS: dict[str, dict[str, Any]] = {
    "text": {"model": "sentence-transformers/all-MiniLM-L6-v2"},
    # OpenAI trained with QuickGELU. Plain ViT-B-32 loads the same weights and embeds wrongly.
    "image": {"model": "ViT-B-32-quickgelu", "pretrained": "openai"},
}
_LIBRARIES = {"text": "sentence_transformers", "image": "open_clip"}
_BATCH = {"text": 512, "image": 32}
_FETCH_MODEL = "Connect to the network once, or name a local copy of the model"

Encoder = Callable[[Sequence[Any]], np.ndarray]


def require_extra(modality: str) -> None:
    if importlib.util.find_spec(_LIBRARIES[modality]) is None:
        raise Unavailable(
            f"the {modality} extra is not installed",
            f'Run pip install ".[{modality}]" in the checkout, '
            f"or set KSIL_EXTRAS={modality} for scripts/run",
        )


def _text_encoder(model: str, revision: str | None = None) -> Encoder:
    from sentence_transformers import SentenceTransformer
    from transformers.utils.logging import disable_progress_bar

    disable_progress_bar()
    try:
        network = SentenceTransformer(model, revision=revision, local_files_only=True)
    except (OSError, ValueError):
        require_host(hub_url(), _FETCH_MODEL)
        network = SentenceTransformer(model, revision=revision)
    return lambda texts: network.encode(list(texts), show_progress_bar=False)


def _image_encoder(model: str, pretrained: str | None) -> Encoder:
    import open_clip
    import torch
    from PIL import Image, ImageOps

    pretrained = None if pretrained == "random" else pretrained  # For testing without a download.
    device = "cuda" if torch.cuda.is_available() else "cpu"
    network, _, preprocess = open_clip.create_model_and_transforms(model, pretrained, device=device)
    network.eval()

    def encode(files: Sequence[bytes]) -> np.ndarray:
        images = (ImageOps.exif_transpose(Image.open(io.BytesIO(file))) for file in files)
        batch = torch.stack([preprocess(image.convert("RGB")) for image in images])
        with torch.inference_mode():
            return network.encode_image(batch.to(device)).cpu().numpy()

    return encode


def load_encoder(modality: str, options: dict[str, Any]) -> Encoder:
    require_extra(modality)
    try:
        return _text_encoder(**options) if modality == "text" else _image_encoder(**options)
    except Unavailable:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        cause = f"the model {options['model']} cannot be loaded ({one_line(error)})"
        raise Unavailable(cause, _FETCH_MODEL) from error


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

    return cached_arrays("embeddings", [modality, options, content.hexdigest()], compute)["vectors"]
