"""One list of cautions from several methods and contrasts."""

from epb.errors import Kind
from epb.result import Result, view


def gather_cautions(results: dict[str, dict[str, Result]], chosen: str) -> list[str]:
    """Each caution once, and with its contrast's name unless it holds for all of them."""
    by_contrast = {
        contrast: [
            text
            for method in dict.fromkeys([chosen, *by_method])
            for kind, text in view(by_method[method]).cautions
            # Methods differ in which units are awkward, so only the chosen one's are counted.
            if method == chosen or kind != Kind.UNIT_COUNTS
        ]
        for contrast, by_method in results.items()
    }
    texts = (
        text if all(text in others for others in by_contrast.values()) else f"{contrast}: {text}"
        for contrast, own in by_contrast.items()
        for text in own
    )
    return list(dict.fromkeys(texts))
