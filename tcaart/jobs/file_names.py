"""The files of a piece, in a run's folder or a gallery's. It loads no kernels."""

RECIPE, VOLUME, PICTURE, REPORT = "recipe.toml", "volume.npz", "picture.png", "report.json"
STL, OBJ, THREEMF, PRUSA_3MF = "model.stl", "model.obj", "model.3mf", "model.prusa.3mf"
MESHES = (STL, OBJ, THREEMF, PRUSA_3MF)
CUTS, PLOT, LOOP = ("cuts.svg", "cuts.dxf"), "plot.svg", "loop.webp"
TEXTURED_MODEL, TEXTURE_SET = "model.glb", "textures.zip"

DOWNLOADS = (PICTURE, OBJ, THREEMF, PRUSA_3MF, *CUTS, TEXTURED_MODEL, TEXTURE_SET, LOOP)
"""All that a gallery may offer under its piece's name."""
