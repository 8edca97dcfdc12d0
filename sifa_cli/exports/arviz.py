"""The posterior draws as the netCDF file that `arviz.from_netcdf` opens."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from sifa_cli.atomic import replacing
from sifa_cli.errors import SifaError
from sifa_cli.results.patient import Patient


def write_arviz(patient: Patient, folder: Path) -> list[Path]:
    if missing := [name for name in ("xarray", "h5netcdf", "h5py") if find_spec(name) is None]:
        raise SifaError(
            f"The arviz format needs {', '.join(missing)}. Run `pip install {' '.join(missing)}`, "
            "or install sifa with its `arviz` extra."
        )
    import xarray

    draws = patient.results.draws
    n_chains, n_draws = draws["log_likelihood"].shape
    each_draw = ("chain", "draw")
    # Not "sample" or "log_likelihood": ArviZ gives both names meanings of its own.
    posterior = xarray.Dataset(
        {
            "purity": ((*each_draw, "sample_id"), draws["purity"]),
            "fraction": ((*each_draw, "clone", "sample_id"), draws["fractions"]),
            "cellularity": ((*each_draw, "clone", "sample_id"), draws["cellularity"]),
        },
        coords={
            "chain": np.arange(n_chains),
            "draw": np.arange(n_draws),
            "clone": patient.clones,
            "sample_id": np.array(patient.samples, dtype=object),
        },
        attrs={
            "inference_library": "sifa",
            "inference_library_version": patient.summary["version"],
        },
    )
    statistics = xarray.Dataset(
        {
            "total_log_likelihood": (each_draw, draws["log_likelihood"]),
            "tree_rank": (each_draw, draws["tree_rank"]),
        },
        coords={name: posterior[name] for name in each_draw},
    )
    path = folder / "draws.nc"
    with replacing(path) as temporary:
        posterior.to_netcdf(temporary, mode="w", group="posterior", engine="h5netcdf")
        statistics.to_netcdf(temporary, mode="a", group="sample_stats", engine="h5netcdf")
    return [path]
