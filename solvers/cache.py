"""Where compiled kernels, downloads and shipped code are kept between processes."""

import os
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


@cache
def cache_folder() -> Path:
    """$SHOPLAB_CACHE, else the user's cache folder, else a temporary one if that is read-only."""
    folder = Path(os.environ.get("SHOPLAB_CACHE") or user_cache_path("shoplab"))
    folder = folder.expanduser().absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="shoplab-cache-"))
    return folder
