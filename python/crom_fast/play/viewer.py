"""Steps a session in real time for its pages. All tabs show the same body, and each is one hand."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

import numpy as np

from ..base import CromError, DivergenceError, checks
from .scene import Nodes, binding_json, framed, shape_json
from .server import Server
from .session import Session
from .shape import SIZE, Shape
from .toy import DT, Settings

_RANGES = {"stiffness": (0.3, 5), "damping": (0, 5), "gravity": (0, 3)}
# A page that waits longer gets the last frame again.
_PATIENCE = 0.2
# What was said at the end of each stage of the build, and the share that is then done.
_STAGES = {"mesh": ("Finding its modes", 0.55), "reduce": ("Starting", 0.95)}


class Viewer:
    """The pages' messages come on other threads. They wait in a queue for the next frame."""

    def __init__(self, shape: Shape, port: int | None) -> None:
        self._files: dict[str, Callable[[], bytes]] = {"/shape.json": partial(shape_json, shape)}
        for number, skin in enumerate(shape.skins):
            self._files[f"/texture-{number}.png"] = partial(bytes, skin.png or b"")
        self._events: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._shown, self._is_wanted = threading.Condition(), False
        self._frame = framed({"stage": "Filling it with tetrahedra", "done": 0.1})
        self._is_paused = self._shows_stress = False
        self._notice = ""
        self.server = Server(port, self, self._files)

    def say(self, line: str) -> None:
        if stage := _STAGES.get(line.split()[0]):
            self._show(framed({"stage": stage[0], "done": stage[1]}))

    def begin(self, session: Session) -> None:
        self._session, self._nodes = session, Nodes(session)
        self._files |= {"/binding.json": partial(binding_json, session), "/run.glb": self._film}

    def run(self) -> None:
        """Step and show frames in real time, until Ctrl-C."""
        due = time.perf_counter()
        while True:
            self.frame()
            due = max(due + DT, time.perf_counter() - DT)
            time.sleep(max(due - time.perf_counter(), 0))

    def frame(self) -> None:
        session = self._session
        try:
            while not self._events.empty():
                self._events.get()()
            if self.server.has_pages and not self._is_paused:
                session.advance()
        except DivergenceError:
            self._notice = "That was too violent for the model, so the body was put back."
            session.reset()
        if self._is_wanted:
            self._show(framed(self._status(), self._nodes(self._shows_stress)))

    def _show(self, frame: bytes) -> None:
        with self._shown:
            self._frame, self._is_wanted = frame, False
            self._shown.notify_all()

    def next_frame(self) -> bytes:
        with self._shown:
            self._is_wanted = True
            self._shown.wait(_PATIENCE)
            return self._frame

    def _film(self) -> bytes:
        made = Future[Callable[[], bytes]]()
        self._events.put(lambda: made.set_result(self._session.film()))
        return made.result(timeout=10)()

    def _status(self) -> dict[str, Any]:
        session, simulator = self._session, self._session.simulator
        hands = [
            {
                "rest": h.centre.tolist(),
                "at": h.place(session.displacement).tolist(),
                "to": h.pointer.tolist(),
            }
            for h in session.hands.values()
        ]
        return {
            "time": simulator.time,
            "paused": self._is_paused,
            "stress": self._shows_stress,
            "settings": session.settings._asdict(),
            "base": session.base and session.base.place.tolist(),
            "centre": (session.toy.mesh.points + session.displacement).mean(axis=0).tolist(),
            "hands": hands,
            "step": float(np.median(session.step_seconds or [0])),
            "fullOrder": session.full_order_seconds,
            "estimate": simulator.error_estimate,
            "doubt": simulator.doubt,
            "notice": self._notice,
        }

    def receive(self, page: int, message: Any) -> None:
        self._events.put(partial(self._obey, page, message))

    def _obey(self, page: int, message: Any) -> None:
        try:
            self._do(page, message)
        except (CromError, KeyError, TypeError) as error:
            self._notice = f"The page asked for something that cannot be done: {error}"

    def _do(self, page: int, message: Any) -> None:
        def vector(name: str) -> Any:
            return checks.floats(name, message[name], (3,)).clip(-100 * SIZE, 100 * SIZE)

        session = self._session
        match message["do"]:
            case "grab":
                vertex = checks.integer(
                    "vertex", message["vertex"], 0, len(session.embedding.corners) - 1
                )
                session.grab(page, vertex, vector("at"))
                self._notice = ""
            case "drag" if page in session.hands:
                session.hands[page].pointer = vector("at")
            case "drop":
                session.hands.pop(page, None)
            case "base" if session.base:
                session.base.move(vector("shift"), vector("turn"))
            case "hold":
                session.change(session.settings, bool(message["on"]))
            case "settings":
                values = (
                    float(np.clip(checks.number(name, message[name]), *ends))
                    for name, ends in _RANGES.items()
                )
                session.change(Settings(*values), session.base is not None)
            case "pause":
                self._is_paused = bool(message["on"])
            case "stress":
                self._shows_stress = bool(message["on"])
            case "reset":
                session.reset()
