"""NumPy archives (.npz) that hold the arguments of `TabulatedPatterns`."""

import io
import zipfile

import numpy as np

from conicarray.io.patterns.samples import MAX_FILE_BYTES, FieldSamples
from conicarray.io.text import read_bytes
from conicarray.pattern.tabulated.arrays import checked_numbers, stacked_fields
from conicarray.support.errors import InputError, suggestion

_REQUIRED = ("theta_deg", "phi_deg", "e_theta", "e_phi")
_OPTIONAL = ("frequencies_hz", "positions_m", "phase_reference")


def read_npz(path: str) -> tuple[list[FieldSamples], str | None]:
    """The patterns, and the phase reference if the file states it."""
    arrays = _load(path)
    for name in arrays.keys() - {*_REQUIRED, *_OPTIONAL}:
        raise InputError(f"{path}: unknown array {name!r}; {suggestion(name, _REQUIRED + _OPTIONAL)}")
    if missing := [name for name in _REQUIRED if name not in arrays]:
        raise InputError(f"{path}: no array named {', '.join(missing)}")
    real = {
        name: checked_numbers(arrays[name], float, name, path)
        for name in ("theta_deg", "phi_deg", "frequencies_hz", "positions_m")
        if name in arrays
    }
    axes, frequencies = (real["theta_deg"], real["phi_deg"]), np.ravel(real.get("frequencies_hz", [])).tolist()
    fields = stacked_fields(axes, arrays["e_theta"], arrays["e_phi"], len(frequencies), path)
    count, positions = fields.shape[1], real.get("positions_m")
    if positions is not None and positions.shape != (count, 3):
        raise InputError(f"{path}: positions_m is shaped {positions.shape}, not {(count, 3)}")
    theta, phi = (axis.ravel() for axis in np.meshgrid(*axes, indexing="ij"))
    patterns = [
        FieldSamples(theta, phi, field.reshape(-1, 2), frequency_hz, None if positions is None else positions[element])
        for frequency_hz, band in zip(frequencies or [None], fields, strict=True)
        for element, field in enumerate(band)
    ]
    return patterns, str(arrays["phase_reference"]) if "phase_reference" in arrays else None


def _load(path: str) -> dict[str, np.ndarray]:
    content = read_bytes(path, max_bytes=MAX_FILE_BYTES)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise ValueError(f"it unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB")
            return {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name), allow_pickle=False)
                for name in archive.namelist()
            }
    except Exception as error:  # A damaged archive raises whatever zipfile, zlib or NumPy met.
        raise InputError(f"{path}: not a readable .npz archive of numbers: {error}") from None
