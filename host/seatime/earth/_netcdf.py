"""NetCDF 3 and 4 files as variables that are read a slice at a time."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seatime._arrays import FloatArray
from seatime._files import PathLike, check_size
from seatime.errors import InputError, missing_extra

NETCDF_LIMIT_MB = 50_000  # GEBCO's whole globe is 7,500
_DEFAULT_FILL = 9e36  # NetCDF marks what was never written with 9.97e36
_DAMAGE = (OSError, ValueError, TypeError, IndexError, KeyError, OverflowError, MemoryError)


@dataclass(frozen=True)
class Variable:
    """An array that is still on disk. A dimension's name is empty where the file gives none."""

    name: str
    dimensions: tuple[str, ...]
    attributes: dict[str, Any]
    data: Any

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape)

    def text(self, attribute: str) -> str:
        """A text attribute in lower case; empty if it is absent."""
        value = self.attributes.get(attribute, "")
        return (value.decode("latin-1") if isinstance(value, bytes) else str(value)).strip().lower()

    def read(self, where: Any = Ellipsis) -> FloatArray:
        """A slice, unpacked, with NaN for missing values."""
        stored = np.asarray(self.data[where])
        values = stored.astype(float)
        missing = np.abs(values) > _DEFAULT_FILL
        for name in ("_FillValue", "missing_value"):
            marks = np.ravel(self.attributes.get(name, []))
            if marks.size and marks.dtype.kind in "iuf":
                floating = stored.dtype.kind == "f"
                missing |= np.isin(stored, marks.astype(stored.dtype) if floating else marks)
        scale = np.ravel(self.attributes.get("scale_factor", 1.0))[0]
        offset = np.ravel(self.attributes.get("add_offset", 0.0))[0]
        return np.where(missing, np.nan, values * scale + offset)


@contextmanager
def open_netcdf(path: PathLike) -> Iterator[dict[str, Variable]]:
    """The numeric variables of a file, by name. They can be read only within the block."""
    check_size(path, "NetCDF grid", NETCDF_LIMIT_MB)
    try:
        with Path(path).open("rb") as file:
            magic = file.read(4)
        if magic not in (b"CDF\x01", b"CDF\x02", b"\x89HDF"):
            raise InputError(f"{path}: not a NetCDF 3 or NetCDF 4 file.")
        with (_hdf5 if magic == b"\x89HDF" else _classic)(Path(path)) as variables:
            yield {v.name: v for v in variables if v.data.dtype.kind in "iuf"}
    except _DAMAGE as error:
        raise InputError(f"{path}: this NetCDF file is damaged or cut short.") from error


@contextmanager
def _classic(path: Path) -> Iterator[list[Variable]]:
    from scipy.io import netcdf_file

    with warnings.catch_warnings():
        # SciPy warns that the mapping outlives the file. It goes with the last Variable.
        warnings.filterwarnings("ignore", "Cannot close a netcdf_file", RuntimeWarning)
        with path.open("rb") as stream, netcdf_file(stream, mmap=True) as file:
            yield [
                Variable(name, one.dimensions, dict(one._attributes), one.data)
                for name, one in file.variables.items()
            ]


@contextmanager
def _hdf5(path: Path) -> Iterator[list[Variable]]:
    try:
        import h5py
    except ImportError:
        raise missing_extra(f"{path}: NetCDF 4", "h5py") from None

    def described(name: str, data: Any) -> Variable:
        dimensions = tuple(axis[0].name.lstrip("/") if len(axis) else "" for axis in data.dims)
        attributes = {key: data.attrs[key] for key in data.attrs if not key.endswith("_LIST")}
        return Variable(name, dimensions, attributes, data)

    with h5py.File(path, "r") as file:
        own = [name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)]
        yield [described(name, file[name]) for name in own if isinstance(file[name], h5py.Dataset)]
