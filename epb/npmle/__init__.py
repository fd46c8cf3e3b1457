"""The nonparametric maximum likelihood estimate of the distribution of the variances."""

from epb.npmle.fit import NPMLEPrior, fit_npmle, fit_sample
from epb.npmle.sample import VarianceSample

__all__ = ["NPMLEPrior", "VarianceSample", "fit_npmle", "fit_sample"]
