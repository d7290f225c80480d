"""Public data sets: two that ship with the package, and downloads."""

from .public import (
    castle,
    fetch_census,
    fetch_cps,
    fetch_house_prices,
    fetch_moulana,
    fetch_oxcgrt,
    fetch_penn,
    fetch_prop99,
    texas,
)

__all__ = [
    "castle",
    "texas",
    "fetch_prop99",
    "fetch_cps",
    "fetch_penn",
    "fetch_census",
    "fetch_house_prices",
    "fetch_moulana",
    "fetch_oxcgrt",
]
