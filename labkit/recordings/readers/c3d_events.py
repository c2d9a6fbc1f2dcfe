"""The events of a C3D file, from its EVENT group and from its header."""

import numpy as np
from numpy.typing import NDArray

from labkit._files import decode_bytewise
from labkit.recordings.events import GAIT_EVENTS, Event, events_of, is_same_event
from labkit.recordings.readers.c3d_parameters import Parameters, Processor

_MOST_HEADER_EVENTS = 18


def read_events(header: NDArray[np.uint8], processor: Processor, parameters: Parameters) -> list[Event]:
    """The events of the EVENT group, and those of the header that the group does not replace.

    Programs edit the group and leave the header as it was, so the header's gait events count only if the group has
    none.
    """
    events = _of_the_group(parameters)
    replaced = GAIT_EVENTS if any(event.kind in GAIT_EVENTS for event in events) else ()
    older = [event for event in _of_the_header(header, processor) if event.kind not in replaced]
    return events + [event for event in older if not any(is_same_event(event, other) for other in events)]


def _of_the_group(parameters: Parameters) -> list[Event]:
    times = parameters.numbers("EVENT:TIMES")
    count = len(times) // 2
    if len(parameters.numbers("EVENT:USED")):
        count = max(min(count, int(parameters.number("EVENT:USED"))), 0)
    minutes, seconds = times[: 2 * count].reshape(count, 2).T
    labels = parameters.first_texts("EVENT:LABELS", count)
    contexts = parameters.first_texts("EVENT:CONTEXTS", count)
    return events_of(
        (60 * float(minute) + _single_precision(second), label, context)
        for minute, second, label, context in zip(minutes, seconds, labels, contexts, strict=True)
        if np.isfinite([minute, second]).all()
    )


def _of_the_header(header: NDArray[np.uint8], processor: Processor) -> list[Event]:
    count = int(processor.words(header[300:302])[0])
    if count > _MOST_HEADER_EVENTS:
        return []
    seconds = processor.floats(header[304 : 304 + 4 * count])
    labels = [decode_bytewise(bytes(cell)).strip("\0 ") for cell in header[396 : 396 + 4 * count].reshape(-1, 4)]
    marks = zip(seconds, labels, strict=True)
    return events_of((_single_precision(second), label, "") for second, label in marks if np.isfinite(second))


def _single_precision(value: float) -> float:
    return float(f"{value:.7g}")
