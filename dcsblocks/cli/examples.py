"""The examples that ship with the package."""

from pathlib import Path

from dcsblocks.files.errors import BadInput, did_you_mean

_PACKAGE = Path(__file__).parent.parent


def example_folder(name: str) -> Path:
    # A wheel has them inside the package; a checkout, beside it.
    home = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
    folders = {file.parent.name: file.parent for file in sorted(home.glob("*/controller.yaml"))}
    if name.lower() not in folders:
        raise BadInput(f"there is no example {name}{did_you_mean(name, folders)}")
    return folders[name.lower()]
