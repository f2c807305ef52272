"""Diffuse-fraction models: splitting GHI, fitting to measurements, and scoring."""

from diffmap.models.api import diffuse_fraction
from diffmap.models.base import Model, register_model
from diffmap.models.fitting.compare import Comparison, compare_models
from diffmap.models.fitting.fit import Fit, fit_model
from diffmap.models.fitting.scores import score
from diffmap.models.registry import catalogue, default_model, get_model
from diffmap.models.splitting import split

__all__ = [
    "Comparison",
    "Fit",
    "Model",
    "catalogue",
    "compare_models",
    "default_model",
    "diffuse_fraction",
    "fit_model",
    "get_model",
    "register_model",
    "score",
    "split",
]
