"""One list of cautions from several methods and contrasts."""

import warnings

from epb.cautions import about_units
from epb.errors import EpbWarning
from epb.result import Result


def gather_cautions(
    caught: list[warnings.WarningMessage], results: dict[str, dict[str, Result]], chosen: str
) -> list[str]:
    """Each caution once, and with its contrast's name unless it holds for all of them."""
    held = {text for each in results.values() for r in each.values() for text in r.cautions}
    texts = []
    for warning in caught:
        text = str(warning.message)
        if not issubclass(warning.category, EpbWarning):  # It says nothing of the discoveries.
            warnings.showwarning(text, warning.category, warning.filename, warning.lineno)
        elif text not in held:
            texts.append(text)
    by_contrast = {contrast: _of_contrast(each, chosen) for contrast, each in results.items()}
    for contrast, own in by_contrast.items():
        for text in own:
            shared = all(text in others for others in by_contrast.values())
            texts.append(text if shared else f"{contrast}: {text}")
    return list(dict.fromkeys(texts))


def _of_contrast(by_method: dict[str, Result], chosen: str) -> list[str]:
    """Methods differ in which units are awkward, so only the chosen one's are counted."""
    texts = list(by_method[chosen].cautions)
    for result in by_method.values():
        recounts = {str(warning) for warning in about_units(result._summaries.notes)}
        texts += [text for text in result.cautions if text not in recounts]
    return texts
