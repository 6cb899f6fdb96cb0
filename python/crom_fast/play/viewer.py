"""The page, on viser. All tabs show the same body, and each is one hand."""

import contextlib
import importlib.util
import io
import queue
import socket
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from ..base import CromError, DivergenceError, InputError
from ..data import Trajectory
from .drawing import Drawing
from .server import HOST, private_server
from .session import Session
from .shape import SIZE
from .toy import DAMPING, DT

_USUAL_PORT = 8080
_FRAMES_PER_PICTURE, _FRAMES_PER_STATUS = 2, 20


def require_viewer(port: int | None) -> None:
    """Fails before any model is built. With no port asked for, viser takes the next free one."""
    if importlib.util.find_spec("viser") is None:
        raise CromError('play needs viser. In the source folder, run: pip install ".[play]"')
    if port is not None:
        try:
            socket.create_server((HOST, port)).close()
        except OSError as error:
            raise InputError(
                f"port {port} is in use or not allowed ({error.strerror}). Pass another --port, "
                "or none."
            ) from error


def serve(session: Session, port: int | None, on_ready: Callable[[str], None]) -> None:
    """Until Ctrl-C."""
    server = private_server(_USUAL_PORT if port is None else port)
    try:
        viewer = Viewer(server, session)
        on_ready(f"http://{HOST}:{server.get_port()}")
        viewer.run()
    finally:
        with contextlib.redirect_stdout(io.StringIO()):
            server.stop()


class Viewer:
    """The page's events come on other threads. They wait in a queue for the next frame."""

    def __init__(self, server: Any, session: Session) -> None:
        self._server, self._session = server, session
        self._events: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._judge, self._verdict = ThreadPoolExecutor(1), Future[str]()
        self._verdict.set_result("")
        self._drawing = Drawing(server, session.toy, self._dragged)
        self._add_controls(server.gui)
        self._aim(server.initial_camera)
        server.on_client_disconnect(self._left)

    def _add_controls(self, gui: Any) -> None:
        gui.configure_theme(show_share_button=False, show_logo=False)
        # An input shows its value as it is, where a label or markdown would interpret it.
        gui.add_text("shape", self._session.toy.shape.name, disabled=True)
        self._step = gui.add_text("step", "", disabled=True)
        self._trust = gui.add_text("trusted", "", multiline=True, disabled=True)
        self._sliders = [
            gui.add_slider("stiffness", 0.3, 5, 0.1, 1),
            gui.add_slider("damping", 0, 10, 0.5, DAMPING),
            gui.add_slider("gravity", 0, 3, 0.1, 1),
        ]
        for slider in self._sliders:
            slider.on_update(lambda _: self._events.put(self._apply_sliders))
        self._stress = gui.add_checkbox("colour by stress", False)
        gui.add_button("reset").on_click(lambda _: self._events.put(self._session.reset))

    def _aim(self, camera: Any) -> None:
        """Across the shape's thinnest side."""
        up, extent = self._session.toy.up, self._session.toy.mesh.extent
        front = np.eye(3)[np.where(up, np.inf, extent).argmin()]
        self._server.scene.set_up_direction(tuple(up))
        camera.position = tuple(SIZE * (1.5 * front + 0.35 * np.cross(up, front) + 0.3 * up))
        camera.look_at, camera.up, camera.fov = (0, 0, 0), tuple(up), 0.75

    # Those that are coroutines are called in order.
    async def _dragged(self, event: Any) -> None:
        session, hand = self._session, event.client_id
        if event.phase == "start":
            self._events.put(partial(session.grab, hand, np.array(event.start_position)))
        self._events.put(partial(session.drag, hand, np.array(event.end_position)))
        if event.phase == "end":
            self._events.put(partial(session.let_go, hand))

    async def _left(self, client: Any) -> None:
        self._events.put(partial(self._session.let_go, client.client_id))

    def _apply_sliders(self) -> None:
        self._session.change(*(slider.value for slider in self._sliders))

    def run(self) -> None:
        due, seconds = time.perf_counter(), list[float]()
        while True:
            if self._server.get_clients():
                self._frame(seconds)
            due = max(due + DT, time.perf_counter() - DT)
            time.sleep(max(due - time.perf_counter(), 0))

    def _frame(self, seconds: list[float]) -> None:
        """`seconds` are those of the frames since the last status."""
        session = self._session
        try:
            while not self._events.empty():
                self._events.get()()
            session.advance()
        except (DivergenceError, InputError):  # a pull or a setting too large for 32 bits
            return session.reset()
        seconds.append(session.seconds)
        if len(seconds) % _FRAMES_PER_PICTURE == 0:
            self._drawing.show(
                session.positions, session.von_mises() if self._stress.value else None
            )
        if len(seconds) == _FRAMES_PER_STATUS:
            self._step.value = f"{1e3 * np.median(seconds):.2f} ms"
            seconds.clear()
            if self._verdict.done() and session.last_step:
                self._trust.value = self._verdict.result()
                self._verdict = self._judge.submit(_verdict, session.last_step)


def _verdict(step: Trajectory) -> str:
    if not step.trusted:
        return f"no: {step.doubt}"
    return f"yes: its error is about {step.error_estimate or 0:.1%}."
