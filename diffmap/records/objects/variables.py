"""Which of an object's variables hold radiation and weather, and in which unit."""

from collections.abc import Mapping

import xarray as xr

from diffmap.core.errors import InputError, listing
from diffmap.core.variables import IRRADIANCE, WEATHER
from diffmap.records.formats.cf import variables_by_role
from diffmap.records.objects.products import DIRECT, PRODUCTS
from diffmap.records.parse import headers
from diffmap.records.parse.units import Unit, find_unit, parse_unit

RADIATION = (*IRRADIANCE, DIRECT)
WATTS = parse_unit("W/m2")
_DIRECT_NAME = "direct_downwelling_shortwave_flux_in_air"


def known_variables(data: xr.Dataset, columns: Mapping[str, str] | None) -> dict[str, xr.DataArray]:
    """Radiation and weather by role: as the user names them, as a product does, or as is usual."""
    stated, named = dict(columns or {}), {}
    for name, array in data.items():
        if name == DIRECT or str(array.attrs.get("standard_name")).endswith(_DIRECT_NAME):
            named[DIRECT] = str(name)
    for product in reversed(PRODUCTS):
        if stated.get("ghi") in (None, product.names.get("ghi")):
            named |= {role: name for role, name in product.names.items() if name in data}
    named |= stated
    found = variables_by_role(data, named) | {r: data[n] for r, n in named.items() if n in data}
    roles = (role for role in RADIATION + WEATHER if role in found)
    return {role: found[role] for role in roles if found[role].name in data.data_vars}


def find_variables(data: xr.Dataset, columns: Mapping[str, str] | None) -> dict[str, xr.DataArray]:
    """The known variables on GHI's dimensions. The first is GHI, or with none, one of its parts."""
    found, choices = known_variables(data, columns), listing(data.data_vars, 30)
    for role, name in (columns or {}).items():
        if role in RADIATION + WEATHER and not headers.find_columns(list(map(str, data)), name):
            raise InputError(f"There is no '{name}'. Choose from: {choices}.")
    if "ghi" not in found and not {DIRECT, "dhi"} <= found.keys():
        raise InputError(
            f"None of {choices or 'the variables'} is known as GHI. Name it, as in "
            "columns={'ghi': NAME}."
        )
    dims = set(next(iter(found.values())).dims)
    return {role: array for role, array in found.items() if set(array.dims) == dims}


def unit_of(array: xr.DataArray) -> Unit | None:
    """The unit in the attribute `units` or in the name; None if neither states one."""
    if not (label := str(array.attrs.get("units", "")).strip()):
        return find_unit(str(array.name))
    if unit := find_unit(label):
        return unit
    raise InputError(
        f"{array.name} is in '{label}', which is no unit of radiation. Pass units=, such as W/m2, "
        "or MJ/m2 for the energy in each interval."
    )
