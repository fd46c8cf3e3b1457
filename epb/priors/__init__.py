"""Distributions of the variances, and the conditional p-values that they imply."""

from epb.priors.base import ConditionalTest, Prior
from epb.priors.discrete import DiscretePrior, PointMass
from epb.priors.guard import GuardedTest
from epb.priors.hypothesis import Hypothesis
from epb.priors.storage import load_prior, save_prior
from epb.priors.student import ScaledInvChi2, StudentTest, TTest

__all__ = [
    "ConditionalTest",
    "DiscretePrior",
    "GuardedTest",
    "Hypothesis",
    "PointMass",
    "Prior",
    "ScaledInvChi2",
    "StudentTest",
    "TTest",
    "load_prior",
    "save_prior",
]
