"""Drawings for a pen plotter or a laser cutter: sheets, strokes, their order, and the SVG."""
