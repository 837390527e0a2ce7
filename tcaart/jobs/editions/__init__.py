"""Editions: numbered pieces that all pass the verdict, and differ at a glance."""

from tcaart.jobs.editions.filling import edition

__all__ = ["edition"]
