"""Saving and loading fits."""

from termzoo.models.storage._storage import load, read_netcdf, rebuild, save, write_netcdf

__all__ = ["load", "read_netcdf", "rebuild", "save", "write_netcdf"]
