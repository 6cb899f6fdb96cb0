"""Writes docs/play.webp: the page of `crom-fast play`, while a mouse drags the cactus.

The page is drawn in software here, so the simulation waits for each picture.
"""

import io
import sys
from pathlib import Path

import numpy as np
import viser
from crom_fast.play import Session, Shape, cached_toy
from crom_fast.play.viewer import HOST, Viewer
from PIL import Image

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from browser import chromium, opened  # noqa: E402

UP, FRAMES_PER_PICTURE = np.array([0.0, 1, 0]), 4
server = viser.ViserServer(HOST, 0, "crom-fast", False)
viewer = Viewer(server, Session(cached_toy(Shape.read(None), UP, 0 - UP, False, print)))
pictures, seconds = [], []


def film(page, places, frames=FRAMES_PER_PICTURE):
    for place in places:
        if place is not None:
            page.mouse.move(*place)
        page.wait_for_timeout(150)
        for _ in range(frames):
            viewer._frame(seconds)
        server.flush()
        page.wait_for_timeout(250)
        shot = page.screenshot(clip={"x": 260, "y": 0, "width": 740, "height": 440})
        pictures.append(Image.open(io.BytesIO(shot)).convert("RGB"))


def pull(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    shares = np.sin(np.linspace(0, np.pi / 2, 10))[:, None] ** 2
    film(page, [*(start + shares * np.subtract(end, start)).tolist(), None, None])
    page.mouse.up()
    film(page, [None] * 20)
    kept = len(pictures)
    film(page, [None] * 2, 150)  # it settles, off the film
    del pictures[kept:]


with chromium() as context:
    page = opened(context, f"http://{HOST}:{server.get_port()}")
    film(page, [None] * 12)
    pictures.clear()
    pull(page, (500, 95), (410, 105))
    page.get_by_text("colour by stress").click()
    pull(page, (500, 110), (585, 120))
first, *rest = pictures
duration = round(1000 / 60 * FRAMES_PER_PICTURE)
first.save(
    ROOT / "docs/play.webp", save_all=True, append_images=rest, duration=duration, quality=55
)
