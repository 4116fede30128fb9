"""Running a plugin's MAC so that any misuse of its steps is an error which names the plugin's line."""

from collections.abc import Generator
from contextlib import suppress

from radio_node.actions import PowerOff, RadioMisuse, SetTimer
from radio_node.event_log import Phase
from radio_node.extensions.base import bad_result
from radio_node.frames import Frame
from radio_node.mac.announcements import Trickle
from radio_node.mac.base import Mac
from radio_node.mac.radio import Steps


def guarded(mac: Mac) -> Steps[None]:
    """A fault is thrown into the plugin's generator, so that its traceback has the plugin's line."""
    station = mac._station
    mac._trickle = Trickle(station)
    station.radio.enter(Phase.IDLE)
    yield from station.radio.tune(0)
    steps = mac.run()
    if not isinstance(steps, Generator):
        raise bad_result(mac.run, "takes no step. Call each with `yield from`.")
    frame: Frame | None = None
    try:
        while True:
            timer: object = steps.send(frame)
            if not isinstance(timer, SetTimer):
                steps.throw(RadioMisuse("it yields something of its own. Call each step with `yield from`."))
                raise StopIteration
            frame = yield timer
    except PowerOff:
        # The step that is under way puts its packets back.
        with suppress(StopIteration):
            steps.throw(PowerOff())
        raise
    except StopIteration:
        raise bad_result(mac.run, "has ended. A MAC goes on for ever.") from None
