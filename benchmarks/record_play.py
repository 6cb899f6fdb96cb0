"""Writes docs/play.webp: the page of `crom-fast play`, while a mouse pulls and throws the cactus.

The page is drawn in software here, so the simulation waits for each picture.
"""

import io
import sys
from pathlib import Path

import numpy as np
from crom_fast.play import Session, Shape, Viewer, cached_toy
from PIL import Image

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from browser import chromium, opened  # noqa: E402

FRAMES_PER_PICTURE = 4
viewer, pictures = Viewer(shape := Shape.read(None), 0), []
viewer.begin(Session(cached_toy(shape, False, print)))


def film(page, places):
    for place in places:
        if place is not None:
            page.mouse.move(*place)
        page.wait_for_timeout(260)  # by then it has asked for a frame, and its events are in
        for _ in range(FRAMES_PER_PICTURE):
            viewer.frame()
        page.wait_for_timeout(120)
        pictures.append(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))


def drag(page, *ways, after):
    """Each way is its end and its number of pictures."""
    start = np.array(ways[0], float)
    page.mouse.move(*start)
    page.mouse.down()
    for *end, count in ways[1:]:
        film(page, np.linspace(start, start := np.array(end, float), count + 1)[1:].tolist())
    page.mouse.up()
    film(page, [None] * after)


with chromium(840, 420) as context:
    page = opened(context, viewer.server.address)
    film(page, [None] * 8)
    pictures.clear()
    page.check("#stress")
    drag(page, (290, 135), (205, 150, 7), (205, 150, 3), after=14)
    page.uncheck("#stress")
    page.click("#reset")
    page.click("#hold")
    film(page, [None] * 2)
    drag(page, (290, 190), (200, 150, 8), (200, 150, 3), (270, 110, 3), after=26)
viewer.server.close()
first, *rest = pictures
duration = round(1000 / 60 * FRAMES_PER_PICTURE)
first.save(
    ROOT / "docs/play.webp", save_all=True, append_images=rest, duration=duration, quality=55
)
