"""Estimators that need no model: importance sampling, splitting, randomised QMC."""

from ruin_utils.methods._integrate import integrate
from ruin_utils.methods._replicates import IntegralDetails
from ruin_utils.methods._weights import (
    WeightDetails,
    effective_sample_size,
    importance_sampling,
)
from ruin_utils.methods.splitting._details import SplittingDetails
from ruin_utils.methods.splitting._estimator import splitting
from ruin_utils.methods.splitting._gaussian_kernel import GaussianKernel
from ruin_utils.methods.splitting._kernel import Kernel
from ruin_utils.methods.splitting._poisson_kernel import PoissonKernel

__all__ = [
    "GaussianKernel",
    "IntegralDetails",
    "Kernel",
    "PoissonKernel",
    "SplittingDetails",
    "WeightDetails",
    "effective_sample_size",
    "importance_sampling",
    "integrate",
    "splitting",
]
