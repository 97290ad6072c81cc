"""What the names of an open_clip model and of its weights stand for."""

from pathlib import Path

DEFAULT_TAG = "openai"
_OPENAI_PREFIXES = ("ViT-B/", "ViT-L/")


def open_clip_name(model: str) -> str | None:
    """The name under which open_clip builds this model, if it is one of its own."""
    if model.startswith(_OPENAI_PREFIXES) and not Path(model).is_dir():  # As in ViT-L/14@336px.
        return model.replace("/", "-").replace("@", "-").removesuffix("px")
    if "/" in model:
        return None
    import open_clip

    return model if model in open_clip.list_models() else None


def must_force_quick_gelu(model: str, tag: str | None) -> bool:
    """Whether the weights were trained with QuickGELU, which the model of this name lacks.

    open_clip would load them all the same, with a warning, and embed wrongly.
    """
    # The suffix spares the default model the import of torch when its vectors are cached.
    if not tag or model.endswith("-quickgelu") or not (name := open_clip_name(model)):
        return False
    import open_clip

    is_needed = open_clip.get_pretrained_cfg(name, tag).get("quick_gelu", False)
    return is_needed and not open_clip.get_model_config(name).get("quick_gelu", False)
