"""Files that Excel, macOS and Windows leave beside others. They are ignored everywhere."""

import re
from pathlib import PurePath

_LITTER = re.compile(
    r"~\$.*|\._.*|\.~lock\..*#|\.ds_store|thumbs\.db|desktop\.ini|__macosx|@eadir"
    r"|\.ipynb_checkpoints",
    re.IGNORECASE,
)


def is_litter(name: str) -> bool:
    """For a file's name, or a relative path."""
    return any(_LITTER.fullmatch(part) for part in PurePath(name).parts)
