"""`--printable`: the least change to `[form]` with which an object passes its verdict."""

from tcaart.jobs.printable.searching import search

__all__ = ["search"]
