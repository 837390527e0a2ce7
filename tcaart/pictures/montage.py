"""Pictures side by side, each with a caption."""

from collections.abc import Sequence

from PIL import Image, ImageDraw, ImageFont

_PAPER, _INK = "#fbfaf7", "#33373b"


def arranged(cells: Sequence[tuple[Image.Image, str]], columns: int) -> Image.Image:
    width, height = (max(image.size[axis] for image, _ in cells) for axis in (0, 1))
    gap, letters = max(width // 24, 2), max(min(width // 15, 22), 9)
    font = ImageFont.load_default(letters)
    lines = max(caption.count("\n") for _, caption in cells) + 1
    across, down = width + gap, height + gap + round(letters * (1.25 * lines + 0.3))
    rows = -(-len(cells) // columns)
    sheet = Image.new("RGB", (columns * across + gap, rows * down + gap), _PAPER)
    pen = ImageDraw.Draw(sheet)
    for index, (image, caption) in enumerate(cells):
        x, y = gap + index % columns * across, gap + index // columns * down
        sheet.paste(image, (x, y), image if image.mode == "RGBA" else None)
        pen.multiline_text(
            (x, y + height + letters // 4), caption, _INK, font, spacing=letters // 4
        )
    return sheet
