"""The largest input that is accepted. Each lies above what real studies bring."""

from epb.errors import InputError

ROWS = 20_000_000
SAMPLES = 100_000
COLUMNS = 1_000_000
COEFFICIENTS = 2_000
LINE_BYTES = 32 << 20
UNPACKED_BYTES = 4 << 30
# No table packs this well, and the rule spares unpacking gigabytes to find that out.
PACKING_RATIO, RATIO_FROM_BYTES = 200, 256 << 20


def require(count: float, limit: int, what: str, advice: str = "") -> None:
    if count > limit:
        seen = f"{what}: {count:,.0f} is past the limit of {limit:,}"
        raise InputError(f"{seen}; {advice}" if advice else seen)
