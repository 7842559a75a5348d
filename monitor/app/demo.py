"""`demo`, which is `replay` of the recording that ships with the package."""

from pathlib import Path


def demo_file() -> Path:
    """The simulated session, wherever this installation keeps it."""
    package = Path(__file__).parent.parent
    in_wheel, in_checkout = (root / "recordings" / "demo.csv" for root in (package, package.parent))
    return in_wheel if in_wheel.exists() else in_checkout
