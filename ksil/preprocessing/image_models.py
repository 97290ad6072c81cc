"""Image models of open_clip, timm and transformers, each as a function from pictures to vectors."""

import difflib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from PIL import Image

from ksil.errors import Unavailable, one_line
from ksil.preprocessing.clip_names import DEFAULT_TAG, must_force_quick_gelu, open_clip_name
from ksil.support import hub
from ksil.support.terminal import say

_OPEN_CLIP_PREFIXES = ("hf-hub:", "local-dir:")
_OPEN_CLIP_WEIGHTS = ("open_clip_model.safetensors", "open_clip_pytorch_model.bin")
_NAME_ANOTHER = "Name an image model, such as facebook/dinov2-small"


class ImageModel(NamedTuple):
    network: Any
    inputs: Callable[[Sequence[Image.Image]], Any]  # Pictures to what `vectors` takes.
    vectors: Callable[[Any], Any]


def best_device() -> str:
    if torch.cuda.is_available():
        return "cuda"
    return "mps" if torch.backends.mps.is_available() else "cpu"


def image_encoder(
    model: str, pretrained: str | None = DEFAULT_TAG, revision: str | None = None
) -> Callable[[Sequence[Image.Image]], np.ndarray]:
    loaded, device = _load(model, pretrained, revision), best_device()
    loaded.network.float().eval()

    def encode(pictures: Sequence[Image.Image]) -> np.ndarray:
        nonlocal device
        batch = loaded.inputs(pictures)
        try:
            loaded.network.to(device)
            with torch.inference_mode():
                return loaded.vectors(batch.to(device)).cpu().numpy()
        except RuntimeError as error:  # A GPU may lack the memory, and MPS an operation.
            if device == "cpu":
                raise
            say(f"{model} failed on {device} ({one_line(error)}), so the processor takes over.")
            device = "cpu"
            return encode(pictures)

    return encode


def _load(model: str, pretrained: str | None, revision: str | None) -> ImageModel:
    if model.startswith(_OPEN_CLIP_PREFIXES):
        return _open_clip(model, None)
    if name := open_clip_name(model):
        return _open_clip(name, pretrained)
    is_folder = Path(model).is_dir()
    if "/" not in model and not is_folder:
        model = _timm_repository(model)
    if pretrained not in (None, DEFAULT_TAG):
        raise Unavailable(
            "only open_clip's models have a choice of weights",
            "Leave out --weights or `pretrained`",
        )
    file = hub.model_file(model, "config.json", "open_clip_config.json", revision=revision)
    if file is None:
        raise Unavailable("no model with a config.json has that name", "Check the model's name")
    if file.name != "config.json":
        return _open_clip(f"{'local-dir' if is_folder else 'hf-hub'}:{model}", None)
    if "pretrained_cfg" in json.loads(file.read_bytes()):
        return _timm(model, file.parent)
    return _transformers(model, revision)


def _one_by_one(transform: Callable[[Image.Image], Any]) -> Callable[[Sequence[Image.Image]], Any]:
    return lambda pictures: torch.stack([transform(picture) for picture in pictures])


def _open_clip(model: str, tag: str | None) -> ImageModel:
    import open_clip

    tag = None if tag == "random" else tag  # For testing without a download.
    repository = model.removeprefix("hf-hub:") if model.startswith("hf-hub:") else ""
    files: Sequence[str] = _OPEN_CLIP_WEIGHTS
    if tag and not Path(tag).is_file():
        if not (weights := open_clip.get_pretrained_cfg(model, tag)):
            tags = ", ".join([*open_clip.list_pretrained_tags_by_model(model), "random"])
            raise Unavailable(
                f"it has no weights '{tag}'",
                f"Set --weights or `pretrained` to a file, or to: {tags}",
            )
        repository, _, file = weights.get("hf_hub", "").rpartition("/")
        files = [file] if file else files
    if repository and not hub.is_cached(repository, *files):
        hub.connect()
    network, _, transform = open_clip.create_model_and_transforms(
        model,
        tag,
        force_quick_gelu=must_force_quick_gelu(model, tag),
        require_pretrained=bool(tag) or model.startswith(_OPEN_CLIP_PREFIXES),
    )
    return ImageModel(network, _one_by_one(transform), network.encode_image)


def _timm_repository(name: str) -> str:
    """Where the weights of a bare name, such as resnet18, are."""
    import open_clip
    import timm

    known = timm.list_pretrained()
    if name in known or timm.is_model_pretrained(name):
        return timm.models.get_pretrained_cfg(name).hf_hub_id or f"timm/{name}"
    close = difflib.get_close_matches(name, [*open_clip.list_models(), *timm.list_models(), *known])
    raise Unavailable(
        "neither open_clip nor timm has a model of that name",
        (f"Try {' or '.join(close)}. " if close else "")
        + "Name one of Hugging Face as owner/model",
    )


def _timm(model: str, folder: Path) -> ImageModel:
    import timm

    # A cached folder is named after its commit, so the weights arrive beside their config.
    if not hub.model_file(model, "model.safetensors", "pytorch_model.bin", revision=folder.name):
        raise Unavailable("it has no weights", _NAME_ANOTHER)
    network = timm.create_model(f"local-dir:{folder}", pretrained=True, num_classes=0)
    transform = timm.data.create_transform(**timm.data.resolve_model_data_config(network))
    return ImageModel(network, _one_by_one(transform), network)


@contextmanager
def _quiet_transformers() -> Iterator[None]:
    """It warns of the classifier that is left out on purpose."""
    from transformers.utils import logging

    verbosity = logging.get_verbosity()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)


def _transformers(model: str, revision: str | None) -> ImageModel:
    processors = ("preprocessor_config.json", "processor_config.json")
    if not hub.model_file(model, *processors, revision=revision):
        raise Unavailable("it does not take images", _NAME_ANOTHER)
    from transformers import AutoImageProcessor, AutoModel

    def load(kind: Any, **options: Any) -> Any:
        options |= {"revision": revision, "trust_remote_code": False}
        return hub.cache_first(model, partial(kind.from_pretrained, model, **options))

    with _quiet_transformers():
        processor = load(AutoImageProcessor)
        network, loading = load(AutoModel, output_loading_info=True)
    if network.config.is_encoder_decoder:
        raise Unavailable("it gives no vector for a whole picture", _NAME_ANOTHER)
    # Weights that a checkpoint lacks are drawn at random. A classifier's often lacks the pooler.
    untrained = set(loading["missing_keys"])
    if needed := [key for key in untrained if "pooler" not in key and "mask_token" not in key]:
        raise Unavailable(f"its files lack weights such as {min(needed)}", _NAME_ANOTHER)
    has_pooler = not any("pooler" in key for key in untrained)
    if hasattr(network.config, "mask_ratio"):
        network.config.mask_ratio = 0  # A masked autoencoder hides patches at random.

    def vectors(batch: Any) -> Any:
        output = getattr(network, "get_image_features", network)(**batch)
        if torch.is_tensor(output):
            return output
        if has_pooler and getattr(output, "pooler_output", None) is not None:
            return output.pooler_output.flatten(1)
        states = output.last_hidden_state
        return states[:, 0] if states.ndim == 3 else states.mean(dim=(2, 3))

    return ImageModel(
        network, lambda pictures: processor(images=list(pictures), return_tensors="pt"), vectors
    )
