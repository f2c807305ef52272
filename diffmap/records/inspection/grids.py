"""What diffmap understands of a grid: what its files state, checked against the sun."""

from collections.abc import Sequence

from diffmap.core.errors import listing, noting_warnings
from diffmap.records.grids.combine import GridFile, combined
from diffmap.records.grids.read import grid_records
from diffmap.records.inspection.proposal import Answer, Proposal
from diffmap.records.inspection.propose import settings_of
from diffmap.records.objects.datasets import Converter
from diffmap.records.objects.variables import unit_of


def describe_grids(grids: Sequence[GridFile]) -> Proposal:
    """How the files are read; an error that names the flag if they leave something unsaid."""
    source = grids[0].source
    with noting_warnings() as doubts:
        whole: dict = dict.fromkeys(("stations", "bounds", "years", "step"))
        records = grid_records(grids, weather=False, **whole)
    stated = {"stamp": source.stamp, "columns": source.columns}
    grid = Converter(combined(grids, None, None, weather=False), stated)
    unit = source.units or getattr(unit_of(grid.main), "name", None)
    known = f"it is that of {grid.product.name}." if grid.product else "the file states it."
    cells = f"{records.sizes['station']:,} cells of {records.attrs['grid']}"
    answers = {
        "format": Answer("zarr" if grids[0].file.store else "netcdf", f"a grid: {cells}."),
        "columns": Answer(
            {role: str(array.name) for role, array in grid.found.items()},
            "they have a product's names or standard ones, or were given.",
        ),
        "units": Answer(unit, "given." if source.units else "the variable's attribute states it."),
        "timezone": Answer(source.timezone or "UTC", "given." if source.timezone else "as in CF."),
        "stamp": Answer(grid.stamp, "given." if source.stamp else known),
        "step": Answer(records.attrs["step"], "the usual time between stamps, in seconds."),
    }
    for key, word in (("timezone", "time zone"), ("stamp", "time zone"), ("units", "the unit")):
        if doubt := next((doubt for doubt in doubts if word in doubt), None):
            answers[key] = Answer(answers[key].value, f"{answers[key].evidence} {doubt}", False)
    return Proposal(listing((each.file for each in grids), 2), answers, settings_of(source))
