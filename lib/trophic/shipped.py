"""Where the notebooks and data that come with trophic are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_CHECKOUT = _PACKAGE.parents[1]
# A wheel carries them inside the package; a checkout has them at its top.
IN_CHECKOUT = not (_PACKAGE / "_shipped").is_dir()
_ROOT = _CHECKOUT if IN_CHECKOUT else _PACKAGE / "_shipped"

DATA = _ROOT / "data"
NOTEBOOKS = _ROOT / "notebooks"


def model_files() -> dict[str, Path]:
    """The shipped model files by id: the papers' first, then the examples."""
    paths = [path for folder in ("models", "examples") for path in sorted((DATA / folder).glob("*.toml"))]
    return {path.stem: path for path in paths}
