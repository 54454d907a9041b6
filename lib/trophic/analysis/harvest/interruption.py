"""Keeping Ctrl-C from being lost inside CasADi."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def interruptible() -> Iterator[None]:
    """End the block with whatever a signal's handler raised in it, such as `KeyboardInterrupt`.

    IPOPT turns that exception into a status, and CasADi's bindings drop it or raise another in its place.
    """
    if threading.current_thread() is not threading.main_thread():  # handlers run nowhere else
        yield
        return
    raised: list[BaseException] = []
    installed = {number: signal.getsignal(number) for number in signal.valid_signals()}
    handlers: dict[int, Callable[..., object]] = {n: each for n, each in installed.items() if callable(each)}

    def remember(number: int, frame: FrameType | None) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as error:
            raised.append(error)
            raise

    try:
        for number in handlers:
            signal.signal(number, remember)
        yield
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is remember:
                signal.signal(number, handler)
        if raised:
            raise raised[0] from None
