"""Starts `crom-fast play`, and looks at its page with Chromium."""

import io
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright


@contextmanager
def playing(cache, *arguments):
    """Yields the address, and a function that waits for the model and returns what was printed.

    Ctrl-C must end it cleanly.
    """
    command = [sys.executable, "-m", "crom_fast", "play", *map(str, arguments)]
    environment = os.environ | {"XDG_CACHE_HOME": str(cache), "PYTHONUNBUFFERED": "1"}
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=environment,
        # A background job ignores it.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:

        def until(start="play "):
            printed = line = ""
            while not line.startswith(start):
                printed += (line := process.stdout.readline())
                assert line, printed
            return printed

        try:
            yield until("page ").split()[-1], until
            process.send_signal(signal.SIGINT)
            rest = process.communicate(timeout=60)[0]
            assert process.returncode == 0, rest
            assert "Traceback" not in rest
        finally:
            process.kill()


@contextmanager
def chromium(width=900, height=480):
    with sync_playwright() as driver:
        software = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=software)
        context = browser.new_context(viewport={"width": width, "height": height})
        context.set_default_timeout(120_000)
        yield context
        browser.close()


def opened(context, address):
    page = context.new_page()
    page.goto(address)
    return page


def picture(page):
    """Of the scene, without the panel."""
    shot = page.screenshot(clip=page.locator("#scene").bounding_box())
    return np.asarray(Image.open(io.BytesIO(shot)).convert("RGB"), int)
