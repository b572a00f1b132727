"""The file of `--plot`."""

import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..atomic import replacing, writable
from ..plot.canvas import matplotlib

_FORMATS = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")


class Picture:
    """It is checked when it is made, before any work, and changes its file only in `save`."""

    def __init__(self, path: str) -> None:
        self._suffix = Path(path).suffix.lower()
        if self._suffix not in _FORMATS:
            raise ValueError(f"cannot draw {path}: its extension must be {', '.join(_FORMATS)}")
        self._path = writable(path)
        # Matplotlib reads this as it is imported, and a notebook's backend may not exist here.
        os.environ["MPLBACKEND"] = "agg"
        self._pyplot = matplotlib("pyplot")
        self._drawn = io.BytesIO()

    def draw(self, plot: Callable[[], Any]) -> None:
        self._pyplot.switch_backend("agg")
        figure = plot().figure
        try:
            figure.savefig(self._drawn, format=self._suffix[1:], dpi=200)
        finally:
            self._pyplot.close(figure)

    def save(self) -> None:
        with replacing(self._path) as file:
            file.write(self._drawn.getbuffer())
