"""Stopping a run by Ctrl-C, by SIGTERM or from the UI, which is no failure.

A signal may land inside any library, and come out wrapped in any error or not at all. So it is
recorded as it arrives, and whatever is raised afterwards counts as the stop.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_stops: list[BaseException] = []
"""What the signals have raised since the outermost ``recording_stops`` began."""


class Stopped(Exception):
    """The command was stopped by a signal."""

    def __init__(self, number: int) -> None:
        self.exit_status = 128 + number


@contextmanager
def stoppable() -> Iterator[None]:
    """For a command, which has the process to itself."""
    received = []

    def interrupt(number: int, _: FrameType | None) -> None:
        received.append(number)
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C ends it at once
        raise KeyboardInterrupt

    with ExitStack() as stack:
        for number in _SIGNALS:
            stack.callback(signal.signal, number, signal.signal(number, interrupt))
        try:
            yield
        except BaseException:
            if not received:
                raise
            raise Stopped(received[0]) from None


@contextmanager
def recording_stops() -> Iterator[None]:
    """For a flow. After a stop, what its handler raised comes out, and no other error."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(_stops.clear)
            for number in _SIGNALS:
                if callable(handler := signal.getsignal(number)):
                    signal.signal(number, recorded := _recorded(handler))
                    stack.callback(_restore, number, recorded, handler)
        try:
            yield
        finally:
            raise_if_stopped()


def is_stopped() -> bool:
    return bool(_stops)


def raise_if_stopped() -> None:
    if _stops:
        raise _stops[0] from None


@contextmanager
def cancelled_if_stopped() -> Iterator[None]:
    """End the current flow run as cancelled. Prefect would call it crashed, or failed."""
    from prefect.client.schemas.objects import State
    from prefect.context import FlowRunContext
    from prefect.states import Cancelled

    try:
        yield
    finally:
        if _stops and (context := FlowRunContext.get()) and context.flow_run:
            state: State[None] = Cancelled(
                message="Stopped. The finished work is stored, and the next run continues from "
                "there."
            )
            with suppress(Exception):  # the server may have been stopped too
                context.client.set_flow_run_state(context.flow_run.id, state, force=True)
            context.flow_run.state = state


def _recorded(handler: Callable[[int, FrameType | None], object]) -> Callable[..., None]:
    def record(number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as stop:
            _stops.append(stop)
            raise

    return record


def _restore(number: int, ours: object, handler: Callable[..., object]) -> None:
    if signal.getsignal(number) is ours:
        signal.signal(number, handler)
