"""The formulas. Importing a module registers its models; `kt` is the clearness index, 0-1."""

from diffmap.models.formulas import (
    beam,
    cluster_kernel,
    monthly,
    piecewise,
    pooled,
    sigmoid,
    skartveit,
    sunshine,
)

__all__ = [
    "beam",
    "cluster_kernel",
    "monthly",
    "piecewise",
    "pooled",
    "sigmoid",
    "skartveit",
    "sunshine",
]
