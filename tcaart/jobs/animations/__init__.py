"""Animations: of the camera, of the growth, of the pattern itself, and of any number."""

from tcaart.jobs.animations.drawing import Frame, frames, strip
from tcaart.jobs.animations.sequences import check

__all__ = ["Frame", "check", "frames", "strip"]
