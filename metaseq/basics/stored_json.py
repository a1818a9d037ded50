"""Reading a JSON file that metaseq has stored, which may since have been cut short or edited."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from metaseq.basics.errors import StorageError


class Shape(BaseModel):
    """The keys that readers of a stored file rely on, with their types. The file may have others."""

    model_config = ConfigDict(defer_build=True, strict=True)


def read_stored(path: Path, shape: type[Shape], newest_format: int) -> dict[str, Any]:
    """The file's content, once its format and its shape have been checked. A missing file is the caller's concern."""
    try:
        content = path.read_bytes()
        stored = json.loads(content)
    except (FileNotFoundError, NotADirectoryError):
        raise
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise _damaged(path, f"it is not whole JSON: {error}") from None
    version = stored.get("format") if isinstance(stored, dict) else None
    if type(version) is not int or version < 1:
        raise _damaged(path, "it states no format")
    if version > newest_format:
        raise StorageError(f"{path} has format {version}, and this metaseq reads {newest_format}; upgrade it")
    try:
        shape.model_validate_json(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise _damaged(path, f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    return stored


def _damaged(path: Path, cause: str) -> StorageError:
    return StorageError(
        f"{path} is damaged ({cause}). Restore it, or move it away and repeat the command that made the folder, "
        "which keeps the stored runs. If a file that your code reads while it runs has changed, use a new folder"
    )
