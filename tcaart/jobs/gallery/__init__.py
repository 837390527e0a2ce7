"""Galleries: a static site, or a README of pictures, built from many sources."""

from tcaart.jobs.gallery.build import build_gallery

__all__ = ["build_gallery"]
