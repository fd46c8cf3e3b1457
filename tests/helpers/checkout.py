"""Where the checkout keeps what the tests read."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
FIGURES = ROOT / "figures"
REFERENCE = ROOT / "tests" / "reference"
RELEASED = ROOT / "tests" / "released"
