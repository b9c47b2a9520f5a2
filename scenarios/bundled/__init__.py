"""The scenarios that come with the package. The first line of each says what it shows."""

from pathlib import Path


def bundled() -> dict[str, Path]:
    """Return each bundled scenario's file, by name."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}


def description(path: Path) -> str:
    """Return the comment in the first line of ``path``."""
    return path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
