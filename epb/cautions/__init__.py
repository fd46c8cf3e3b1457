"""What a reader of the discoveries should be told, and when a result must not be given at all."""

from epb.cautions.awkward import about_units
from epb.cautions.centre import about_centre
from epb.cautions.error_rate import about_guarantee, about_inflation
from epb.cautions.misfit import about_given_prior
from epb.cautions.ties import about_ties

__all__ = [
    "about_centre",
    "about_given_prior",
    "about_guarantee",
    "about_inflation",
    "about_ties",
    "about_units",
]
