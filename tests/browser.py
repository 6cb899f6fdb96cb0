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
    """Yields the address and what was printed before it. Ctrl-C must end it cleanly."""
    command = [sys.executable, "-m", "crom_fast", "play", *map(str, arguments)]
    environment = os.environ | {"XDG_CACHE_HOME": str(cache), "PYTHONUNBUFFERED": "1"}
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=environment,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # a background job's is off
    ) as process:
        try:
            printed = ""
            while not (line := process.stdout.readline()).startswith("play "):
                assert line, printed
                printed += line
            yield line.split()[1], printed
            process.send_signal(signal.SIGINT)
            rest = process.communicate(timeout=60)[0]
            assert process.returncode == 0, rest
            assert "Traceback" not in rest
        finally:
            process.kill()


@contextmanager
def chromium():
    with sync_playwright() as driver:
        software = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=software)
        yield browser.new_context(viewport={"width": 1000, "height": 440})
        browser.close()


def opened(context, address):
    page = context.new_page()
    page.set_default_timeout(120_000)
    page.goto(address)
    page.get_by_text("colour by stress").wait_for()
    page.add_style_tag(content=".mantine-Notifications-root { display: none }")
    return page


def picture(page):
    """Of the scene, left of the controls."""
    clip = {"x": 0, "y": 0, "width": 660, "height": 440}
    return np.asarray(Image.open(io.BytesIO(page.screenshot(clip=clip))).convert("RGB"), int)
