"""Numbers as people write them, and the words for a missing one."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diffmap.records.parse import VOCABULARY

_MISSING = ["", *VOCABULARY["missing_words"].split()]
QUICK_MISSING = ["", "NA", "N/A", "#N/A", "NAN", "null", "NULL", "None", "X", "...", "/", "-", "--"]
"""The commonest of them, which the CSV reader takes without a second pass."""

_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"


class Unreadable(ValueError):
    """A cell cannot be read without guessing. `row` counts from the table's first."""

    def __init__(self, message: str, row: int) -> None:
        super().__init__(message)
        self.row = int(row)


def parse_numbers(
    cells: pa.Array, name: str, decimal_comma: bool | None
) -> tuple[np.ndarray, np.ndarray]:
    """The cells as float64, and the rows of those that are neither numbers nor known as missing.

    `decimal_comma` is what the rest of the table shows, for a column that leaves it open.
    """
    encoded = cells.dictionary_encode()
    written, rows = encoded.dictionary, encoded.indices.to_numpy()
    clean = pc.replace_substring_regex(pc.utf8_normalize(written, "NFKC"), r"^[−–](\d)", r"-\1")
    clean = pc.replace_substring_regex(clean, r"(\d)[ '’](\d{3})", r"\1\2")
    clean = pc.replace_substring_regex(clean, r"^'(.)", r"\1")
    decimal, grouping = (",", ".") if _uses_comma(clean, rows, decimal_comma) else (".", ",")
    grouped = _matches(clean, rf"^[-+]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{decimal}\d*)?$")
    clean = pc.if_else(grouped, pc.replace_substring(clean, grouping, ""), clean)
    clean = pc.replace_substring(clean, ",", ".")  # a stray other mark can only be a decimal one
    valid = _matches(clean, _PLAIN)
    values = pc.cast(pc.if_else(valid, clean, None), pa.float64()).to_numpy(zero_copy_only=False)
    known = pc.is_in(pc.utf8_lower(written), pa.array([*_MISSING, name.lower()]))
    odd = np.flatnonzero(~(valid | known.to_numpy(zero_copy_only=False))[rows])
    with_digits = odd[_matches(written, r"\d")[rows[odd]]]
    if with_digits.size > max(2, 0.01 * len(rows)) or (odd.size > 2 and not valid.any()):
        row = (with_digits if with_digits.size else odd)[0]
        raise Unreadable(
            f"'{cells[row].as_py()[:40]}' and {odd.size - 1} more cells are not numbers. "
            "Mend them, or choose another column with --column.",
            row,
        )
    return values[rows], odd


def is_missing(cell: str) -> bool:
    """Whether the cell is blank or a usual word for a missing value."""
    return cell.strip().lower() in _MISSING


def may_be_grouped(values: object) -> bool:
    """Whether a point may set off thousands, as where 987 is followed by 1.234 for 1234."""
    if not isinstance(values, np.ndarray):
        return False
    broken = values[np.abs(values - np.rint(values)) > 0]
    return bool(broken.size and broken.min() >= 1 and broken.max() < 50 < np.nanmax(values))


def _uses_comma(cells: pa.Array, rows: np.ndarray, elsewhere: bool | None) -> bool:
    """Whether the decimal mark is a comma. In 1,234 and 1.234 the mark could be either."""
    doubtful = _matches(cells, r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$")
    comma = (_matches(cells, r"^[-+]?[\d.]*,\d+([eE].*)?$") & ~doubtful).sum()
    point = (_matches(cells, r"^[-+]?[\d,]*\.\d+([eE].*)?$") & ~doubtful).sum()
    if comma or point or not doubtful.any():
        return bool(comma > point)
    if elsewhere is not None:
        return elsewhere
    first = int(np.argmax(doubtful))
    example = cells[first].as_py()
    if "." in example and not _matches(cells, r"^[1-9]\d\d$").any():
        return False
    raise Unreadable(
        f"in '{example}' the mark could set off decimals or thousands. Save the file without "
        "thousands separators, or with decimal points.",
        int(np.argmax(rows == first)),
    )


def _matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)
