"""Write a file whole, or leave what was there."""

import os
import shutil
import uuid
from pathlib import Path

from .._errors import InputError
from .paths import PathLike


def write_whole(path: PathLike, content: bytes) -> None:
    """Write the content to a draft beside the file, and then put the draft in its place."""
    target = Path(path).expanduser()
    try:
        if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
            target.write_bytes(content)
            return
        target = target.resolve()
        draft = target.with_name(f".{uuid.uuid4().hex[:12]}.part")
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{os.fspath(path)} cannot be written ({error.strerror}), and is left as it was. "
            "Name another file, or make room for it."
        ) from error
