from .em import EM, AnchoredEM, StepwiseEM
from .gradient import LBFGS, Gradient
from .halving import Halving
from .interface import Learner, Observer, Stage, Step
from .loop import fit
from .mcmc import Sampler
from .observers import Log, ProgressBar
from .pr import PR, EdgeFeatures
from .restarts import Pool
from .sums import expected_counts, log_likelihood
from .vb import VB

__all__ = [
    "EM",
    "LBFGS",
    "PR",
    "VB",
    "AnchoredEM",
    "EdgeFeatures",
    "Gradient",
    "Halving",
    "Learner",
    "Log",
    "Observer",
    "Pool",
    "ProgressBar",
    "Sampler",
    "Stage",
    "Step",
    "StepwiseEM",
    "expected_counts",
    "fit",
    "log_likelihood",
]
