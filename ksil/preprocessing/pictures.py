"""Any picture as the upright 8-bit RGB that encoders and thumbnails take.

Pillow's own conversion clips deep pixels to white or black, and drops transparency.
"""

import numpy as np
from PIL import Image, ImageOps

CONVERSION = "rgb 1"  # In the cache's key. Change it when `as_rgb` gives other pixels.
_FULL_SCALES = (1, 255, 4095, 65535)  # Cameras often keep 12 bits in a 16-bit file.
_FEWEST_GREYS = 16
_NEARLY_WHITE = 230


def _is_deep(image: Image.Image) -> bool:
    return image.mode.startswith(("I", "F"))


def is_plain(image: Image.Image) -> bool:
    """Whether it has 8 bits and no transparency. Only the file's header is read."""
    has_alpha = image.mode.endswith(("A", "a")) or "transparency" in image.info
    return not (has_alpha or _is_deep(image))


def as_rgb(image: Image.Image) -> Image.Image:
    image = ImageOps.exif_transpose(image)
    if _is_deep(image):
        image = Image.fromarray(_greys(np.asarray(image, np.float64)))
    elif not is_plain(image):
        image = _on_background(image.convert("RGBA"))
    return image.convert("RGB")


def _greys(values: np.ndarray) -> np.ndarray:
    """A customary scale keeps brightness comparable. A picture that none shows is stretched."""
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0, 0)
    values = np.nan_to_num(values, nan=low, neginf=low, posinf=high)
    full = next((scale for scale in _FULL_SCALES if low >= 0 and high <= scale), None)
    if full:
        greys = np.rint(values * (255 / full)).astype(np.uint8)
        if np.ptp(greys) >= _FEWEST_GREYS or len(np.unique(greys)) == len(np.unique(values)):
            return greys
    return np.rint((values - low) * (255 / (high - low or 1))).astype(np.uint8)


def _on_background(image: Image.Image) -> Image.Image:
    """White, unless what is drawn would vanish on it."""
    grey, alpha = np.asarray(image.convert("LA"), np.float64).reshape(-1, 2).T
    is_light = (grey * alpha).sum() > _NEARLY_WHITE * alpha.sum()
    background = Image.new("RGBA", image.size, "black" if is_light else "white")
    return Image.alpha_composite(background, image)
