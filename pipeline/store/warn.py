"""How a reader tells of damage that it reads around."""

import logging
from functools import cache


@cache
def warn_once(message: str) -> None:
    logging.getLogger("shoplab.store").warning("Warning: %s", message)
