"""A function that can pause at any depth of its calls, and that any thread may resume."""

import weakref
from collections.abc import Callable
from queue import SimpleQueue
from threading import Thread
from typing import Any, Generic, TypeVar

T = TypeVar("T")
_CLOSE = object()


def _serve(
    function: Callable[[Callable[[T], Any]], T],
    answers: SimpleQueue[Any],
    results: SimpleQueue[T | BaseException],
) -> None:
    def pause(result: T) -> Any:
        results.put(result)
        if (answer := answers.get()) is _CLOSE:
            # A function that catches this is closed again at its next pause.
            answers.put(_CLOSE)
            raise GeneratorExit
        return answer

    try:
        results.put(function(pause))
    except BaseException as error:
        results.put(error)


class Coroutine(Generic[T]):
    """A coroutine calls `function(pause)` in a thread of its own, which runs only while the caller waits for it.

    A greenlet would do the same, but only for the thread that made it.
    """

    def __init__(self, function: Callable[[Callable[[T], Any]], T]) -> None:
        self._answers = SimpleQueue[Any]()
        self._results = SimpleQueue[T | BaseException]()
        self._thread = Thread(target=_serve, args=(function, self._answers, self._results), daemon=True)
        self._is_paused = False
        # The thread does not refer to this object, so dropping the object ends the thread.
        weakref.finalize(self, self._answers.put, _CLOSE).atexit = False

    @property
    def is_paused(self) -> bool:
        """Whether it can be resumed. In a forked process it cannot, as its thread is not there."""
        return self._is_paused and self._thread.is_alive()

    def start(self) -> T:
        """Run the function until it pauses or returns, and give the value with which it did."""
        self._thread.start()
        return self._wait()

    def resume(self, answer: Any) -> T:
        """Let `pause` return an answer, and run the function until it pauses again or returns."""
        self._is_paused = False
        self._answers.put(answer)
        return self._wait()

    def _wait(self) -> T:
        result = self._results.get()
        if isinstance(result, BaseException):
            raise result
        self._is_paused = True
        return result

    def close(self) -> None:
        self._answers.put(_CLOSE)
        if self.is_paused:
            self._thread.join()
