"""What kind of source a Dataset of records or of monthly values came from."""

from dataclasses import dataclass

import xarray as xr

# Station coordinates of a grid's cells: neighbours on the ground differ by 1 in one of them.
LATTICE = ("cell_row", "cell_column")


@dataclass(frozen=True)
class Origin:
    """Sensors or a model's grid, and the time step. Every stage asks here, not the attributes."""

    product: str  # the gridded product that modelled the values, such as "ERA5"; "" for sensors
    cells: bool  # the places are a grid's cells and keep their rows and columns
    step: int | None  # the length of an interval in seconds; None for monthly values
    simulated: bool

    @classmethod
    def of(cls, data: xr.Dataset) -> "Origin":
        """Read it from the attributes and coordinates that the readers set."""
        step = data.attrs.get("step")
        return cls(
            product=str(data.attrs.get("grid", "")),
            cells=LATTICE[0] in data.coords,
            step=None if step is None else int(step),
            simulated=bool(data.attrs.get("simulated")),
        )

    @property
    def sensors(self) -> bool:
        """Whether instruments measured the values, so that quality control applies."""
        return not self.product
