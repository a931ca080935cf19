"""Formats that lagcount knows by their first bytes and does not read, and how to convert each."""

import re

from lagcount.errors import InputError

_FORMATS = {
    rb"CDF\x05": ("NetCDF in its CDF-5 form", "nccopy -k nc4"),
    rb"\xcd\xf3\x00\x01|\xcd\xf2\x60\x02": ("NASA's CDF", "cdflib"),
    rb"\x0e\x03\x13\x01": ("HDF4", "h4toh5"),
    rb"GRIB...[\x01\x02]": ("GRIB", "grib_to_netcdf or cfgrib"),
    rb"SIMPLE  = +[TF]": ("FITS", "astropy.table.Table.read"),
    rb"TDS[mh].{0,3}\x00": ("LabVIEW's TDMS", "npTDMS"),
    rb'"TOB[123]",': ("Campbell's binary TOB", "CardConvert, which writes TOA5"),
    rb"<stata_dta>|[\x69\x6c\x6e-\x73][\x01\x02]\x01\x00": ("Stata data", "pandas.read_stata"),
    rb"RD[XAB][23]\n": ("RData", "load and write.csv in R"),
    rb"X\n\x00\x00\x00[\x02\x03]": ("R's RDS", "readRDS and write.csv in R"),
    rb"\$FL[23]@": ("SPSS data", "pandas.read_spss"),
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": ("SAS data", "pandas.read_sas"),
    rb"SQLite format 3\x00": ("an SQLite database", "sqlite3 -csv -header"),
    rb"root\x00": ("a ROOT file", "uproot"),
    rb"ABF[ 2].{0,8}\x00": ("Axon's ABF", "pyabf"),
    rb"0 {7}.{160}(\d\d\.\d\d\.\d\d){2}": ("EDF", "pyedflib"),
    rb"\xff\xff\x26\xfd": ("a GROMACS energy file", "gmx energy"),
    rb"\x00\x00\x07[\xc9\xcb]|.{4}CORD.{3}\x00": ("a trajectory of atoms", "MDAnalysis"),
    rb"fLaC|OggS\x00|ID3[\x02-\x04]": ("compressed audio", "ffmpeg, which writes WAV"),
    rb"\x80[\x02-\x05]": ("a Python pickle, which is unsafe to load", "the program that wrote it"),
    rb"\x28\xb5\x2f\xfd": ("packed by Zstandard", "zstd -d"),
    rb"7z\xbc\xaf|Rar!\x1a": ("a 7z or RAR archive", "7z x"),
}


def refuse_foreign(head: bytes) -> None:
    for signature, (name, tool) in _FORMATS.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"this is {name}. lagcount does not read it. Convert it with {tool}.")
