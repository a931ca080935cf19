"""HDF5 files: each dataset by its path. NetCDF 4 and MATLAB 7.3 are HDF5 too."""

import math
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py

from lagcount.errors import InputError
from lagcount.reading.formats.fields import Field, in_folder, split_columns, unusable
from lagcount.reading.formats.hdf5_trial import check_survives

# A dataset that was declared and never written takes no room, and could claim any size.
_MOST_VALUES_PER_BYTE, _VALUES_ALWAYS_ALLOWED = 2000, 10**7
_LARGEST_CHUNK = 2**30
_ELSEWHERE = "is kept in another file, which lagcount does not open. Name that file."


def hdf5_fields(path: Path, by_rows: bool, stack: ExitStack) -> list[Field]:
    """The file stays open until `stack` closes."""
    check_survives(path)
    # Through a stream, HDF5 takes no lock, and has no path from which to reach another file.
    file = stack.enter_context(h5py.File(stack.enter_context(path.open("rb"))))
    datasets, faults = _walk(file, path.stat().st_size)
    if "_NCProperties" in file.attrs or any("DIMENSION_LIST" in d.attrs for d in datasets.values()):
        # xarray opens all that a file holds or links to.
        if faults:
            raise InputError(next(iter(faults.values())))
        from lagcount.reading.formats.xarray_objects import netcdf_fields

        return netcdf_fields(path, "h5netcdf", by_rows, stack)

    fields = [unusable(name, fault) for name, fault in faults.items()]
    for name, dataset in datasets.items():
        is_matlab = "MATLAB_class" in dataset.attrs
        if math.prod(dataset.shape or ()) < 2 or dataset.attrs.get("MATLAB_class") == b"char":
            continue
        folder, _, last = name.rpartition("/")
        # MATLAB stores its matrices transposed.
        parts = split_columns(last, dataset, by_rows != is_matlab, stays=False)
        parts = [replace(_with_details(part, dataset), is_run=by_rows) for part in parts]
        fields += in_folder(name if dataset.dtype.names else folder, parts)
    return fields


def _walk(file: h5py.File, size: int) -> tuple[dict[str, h5py.Dataset], dict[str, str]]:
    """The datasets that lie in the file itself, and why any other cannot be read."""
    datasets, faults = {}, {}
    links: dict[str, Any] = {}
    file.visititems_links(links.__setitem__)
    for name, link in links.items():
        if isinstance(link, h5py.ExternalLink):
            faults[name] = f"'{name}' {_ELSEWHERE}"
        # A soft link names what is also found by its own path, or leads through an external link.
        if not isinstance(link, h5py.HardLink) or name.startswith("#"):
            continue
        if not isinstance(item := file[name], h5py.Dataset):
            continue
        if item.is_virtual or item.external:
            faults[name] = f"'{name}' {_ELSEWHERE}"
        elif (
            math.prod(item.shape or ()) > max(_MOST_VALUES_PER_BYTE * size, _VALUES_ALWAYS_ALLOWED)
            or math.prod(item.chunks or ()) * item.dtype.itemsize > _LARGEST_CHUNK
        ):
            faults[name] = f"'{name}' claims a shape of {item.shape}, far more than its file holds."
        else:
            datasets[name] = item
    return datasets, faults


def _with_details(field: Field, dataset: h5py.Dataset) -> Field:
    unit = dataset.attrs.get("units", dataset.attrs.get("unit"))
    unit = unit.decode(errors="replace") if isinstance(unit, bytes) else unit
    is_pandas = "pandas_type" in dataset.parent.attrs
    is_index = is_pandas and field.name in ("index", "axis1")
    return replace(field, unit=unit if isinstance(unit, str) else None, is_index=is_index)
