"""xarray objects and NetCDF files. The dimension `chain` gives runs, and any other columns."""

import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lagcount.counting.runs import slices
from lagcount.reading.formats.fields import (
    MOST_COLUMNS,
    Field,
    field_of,
    in_folder,
    rows_in_a_batch,
    unusable,
)
from lagcount.reading.run_views import View
from lagcount.reading.typed_columns import PREVIEW_ROWS

_TIME_NAMES = "draw", "time", "t", "step", "frame", "sample", "iteration", "date"


def netcdf_fields(path: Path, engine: str, by_rows: bool, stack: ExitStack) -> list[Field]:
    """Unpacked, with fill values as gaps and times decoded, as the CF conventions say."""
    stack.enter_context(warnings.catch_warnings(action="ignore"))
    options: dict[str, Any] = {"cache": False, "create_default_indexes": False}
    # A quantity in days or seconds is still a number.
    options["decode_timedelta"] = False
    # The classic format is mapped into memory, and closing its store lets go of what was read.
    store = xr.backends.ScipyDataStore(str(path)) if engine == "scipy" else None
    release = store.close if store else lambda: None
    stack.callback(release)

    def groups(**more: Any) -> dict[str, xr.Dataset]:
        if store:
            return {"": xr.open_dataset(store, **options, **more)}
        file = stack.enter_context(path.open("rb"))
        return xr.open_groups(file, engine=engine, phony_dims="sort", **options, **more)

    try:
        opened = groups()
    except ValueError:
        # Such as `months since 1960`, which has no fixed length. The plain numbers are even.
        opened = groups(decode_times=False)
    fields = []
    for name, dataset in opened.items():
        stack.callback(dataset.close)
        fields += in_folder(name.strip("/"), xarray_fields(dataset, by_rows, release))
    return fields


def xarray_fields(
    data: Any, by_rows: bool, release: Callable[[], None] = lambda: None
) -> list[Field]:
    arrays = [data] if isinstance(data, xr.DataArray) else list(data.data_vars.values())
    bounds = {data[name].attrs.get("bounds") for name in data.coords} - {None}
    arrays = [array for array in arrays if array.size > 1 and array.name not in bounds]
    fields, clocks = [], set()
    for array in arrays:
        clocks.add(along := _time_dimension(array, by_rows))
        fields += [replace(part, is_run=by_rows) for part in _columns(array, along, release)]
    for name, coordinate in data.coords.items():
        if coordinate.ndim == 1 and coordinate.dims[0] in clocks:
            run = View(coordinate.size, partial(_read, coordinate.variable, {}, release))
            unit = re.sub("s? since .*", "", str(coordinate.attrs.get("units", ""))) or None
            fields.append(
                field_of(str(name), _without_calendar(run), stays=False, is_index=True, unit=unit)
            )
    return fields


def _time_dimension(array: xr.DataArray, by_rows: bool) -> Any:
    def rank(dimension: Any) -> tuple[bool, bool, int]:
        is_dated = dimension in array.coords and array[dimension].dtype.kind in "Mm"
        is_time = is_dated or str(dimension).lower() in _TIME_NAMES
        is_long = array.sizes[dimension] > 1 and dimension != "chain"
        return is_long, is_time, array.dims.index(dimension) * (1 if by_rows else -1)

    return max(array.dims, key=rank)


def _columns(array: xr.DataArray, along: Any, release: Callable[[], None]) -> list[Field]:
    name = None if array.name is None else str(array.name)
    chains = [{"chain": k} for k in range(array.sizes.get("chain", 0))] if along != "chain" else []
    others = [dimension for dimension in array.dims if dimension not in (along, "chain")]
    if math.prod(array.sizes[dimension] for dimension in others) > MOST_COLUMNS:
        fault = f"'{name}' has the dimensions {dict(array.sizes)}. Select one place with xarray."
        return [unusable(name, fault)]
    unit, fields = array.attrs.get("units"), []
    labels = {dimension: array[dimension].to_numpy() for dimension in others}

    def block(chain: int, start: int, stop: int) -> np.ndarray:
        """[column, row]"""
        variable = array.variable.isel((chains or [{}])[chain]).transpose(along, *others)
        values = _read(variable, {}, release, start, stop)
        return values.reshape(len(values), -1).T

    def together(places: list[int], chain: int) -> Iterator[np.ndarray]:
        spans = slices(0, array.sizes[along], rows_in_a_batch(len(head)))
        return (block(chain, *span)[places] for span in spans)

    head = block(0, 0, PREVIEW_ROWS)
    for number, indices in enumerate(product(*(range(array.sizes[key]) for key in others))):
        place = dict(zip(others, indices, strict=True))
        spelt = ",".join(str(labels[key][i]) for key, i in place.items() if array.sizes[key] > 1)
        runs = [
            View(array.sizes[along], partial(_read, array.variable, place | chain, release))
            for chain in chains or [{}]
        ]
        details = {"unit": unit and str(unit), "other_names": (name,) if name and spelt else ()}
        details |= {"preview": head[number], "together": together, "place": number}
        fields.append(
            field_of(f"{name or ''}[{spelt}]" if spelt else name, *runs, stays=False, **details)
        )
    return fields


def _read(
    variable: xr.Variable, place: dict[Any, int], release: Callable[[], None], start: int, stop: int
) -> np.ndarray:
    values = np.array(variable.isel(place)[start:stop].to_numpy())
    release()
    return values


def _without_calendar(run: View) -> View:
    """Dates of a model's calendar, as months if that is their step, and else as time elapsed."""
    head = run[:3]
    if not hasattr(head[0], "calendar"):
        return run
    is_monthly = len(head) > 1 and (head[1] - head[0]).days >= 28

    def compute(start: int, stop: int) -> np.ndarray:
        if is_monthly:
            return np.array([12 * (d.year - 1970) + d.month - 1 for d in run[start:stop]], "M8[M]")
        return (run[start:stop] - head[0]).astype("m8[us]")

    return View(len(run), compute)
