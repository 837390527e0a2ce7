"""Open Image Denoise, on the processor."""

import numpy as np
import pyoidn

from tcaart.machine import threads
from tcaart.machine.errors import TcaartError
from tcaart.numerics.arrays import Array


def denoised(light: Array, *guides: Array) -> Array:
    """Linear light of shape (rows, columns, 3). The guides, if any, are albedo and normals."""
    names = ("color", "albedo", "normal")
    images = {
        name: np.ascontiguousarray(image, np.float32)
        for name, image in zip(names, (light, *guides), strict=False)
    }
    images["output"] = np.empty_like(images["color"])
    with pyoidn.Device() as device:
        device.set_int("numThreads", threads.count())
        device.set_bool("setAffinity", False)
        device.commit()
        with pyoidn.Filter(device, "RT") as network:
            for name, image in images.items():
                network.set_image(name, image, pyoidn.OIDN_FORMAT_FLOAT3)
            network.set_bool("hdr", True)
            network.set_float("inputScale", 1.0)  # It would meter each tile for itself.
            network.commit()
            network.execute()
        if error := device.get_error():
            raise TcaartError(f'Open Image Denoise failed: {error}. Set picture.quality = "quick".')
    return images["output"]
