"""Data files that come with a dependency, found without the cost of importing it.

Such a file is not part of that package's public interface, so its reader must check its layout.
"""

from importlib.util import find_spec
from pathlib import Path

from diffmap.core.errors import InputError


def packaged_file(package: str, name: str) -> Path:
    """The path of a file inside an installed package."""
    spec = find_spec(package)
    path = Path(spec.origin).parent / name if spec and spec.origin else None
    if path is None or not path.exists():
        raise InputError(f"{package} lacks {name}. Install the version that diffmap requires.")
    return path


def changed_layout(path: Path) -> InputError:
    """The error for such a file when it holds something else than expected."""
    return InputError(
        f"{path} is not laid out as diffmap expects. Install the version of its package that "
        "diffmap requires."
    )
