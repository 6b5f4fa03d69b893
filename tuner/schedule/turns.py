"""Decides which scheduled study goes next and for how long, and foresees when each will end."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tuner.base.errors import InputError
from tuner.base.units import parse_duration
from tuner.ledger.home import LEDGER, Home, is_driven
from tuner.operations.overview import state_of
from tuner.schedule.queue import Night, Scheduled
from tuner.schedule.windows import DAY, Window
from tuner.study.formats.read import open_document

HORIZON = 366 * DAY  # no end is foreseen beyond this
MOST_TURNS = 2000  # nor after so many turns


@dataclass(frozen=True)
class Need:
    """What a scheduled study still needs.

    Attributes:
        seconds: The time that it is expected to run for, or None if that is not known.
        is_timed: Whether it has `budget.time`. Then `seconds` is what is left of that.
    """

    item: Scheduled
    seconds: float | None
    is_timed: bool


def need_of(item: Scheduled, home: Home) -> Need:
    """Returns the study's need, by its file as that is now and by its ledger if it has begun."""
    budget, elapsed, left = _time_budget(item), 0.0, item.expected_seconds
    folder = home.folder(item.name)
    if not item.repeat and (folder / LEDGER).exists():
        with contextlib.suppress(InputError):
            state = state_of(folder, is_driven(folder))
            elapsed, left = state.seconds, state.seconds_left or left
    return Need(item, max(budget - elapsed, 1) if budget else left, bool(budget))


def _time_budget(item: Scheduled) -> float | None:
    # A file that cannot be read fails when its turn comes, and says why.
    with contextlib.suppress(InputError, AttributeError, KeyError, ValueError, TypeError):
        keys = {str(key).strip().lower(): v for key, v in open_document(item.source).data.items()}
        budget = {str(key).strip().lower(): value for key, value in keys["budget"].items()}
        return parse_duration(budget["time"])
    return None


def first_of(due: Sequence[tuple[Need, Window]], every: Sequence[Need]) -> tuple[Need, Window]:
    """Returns the study to run next, of those that are due.

    The window that opened first goes first, and then the study that has waited longest since its
    last start. But once a study with a budget in time has had its share, the others get theirs.
    """
    shared = {each.item.last.start for each in every if each.is_timed and each.item.last}

    def place(turn: tuple[Need, Window]) -> tuple[float, bool, float]:
        need, window = turn
        last = need.item.last
        return (
            window.start,
            not (need.is_timed and window.start in shared),
            last.began if last else 0,
        )

    return min(due, key=place)


def end_of_turn(
    need: Need, window: Window, due: Sequence[tuple[Need, Window]], now: float
) -> float | None:
    """Returns when the study must pause: at the window's end, or earlier if it has to share it.

    Studies with a budget in time share in proportion to what is left of those budgets.
    """
    if window.end is None or not (need.is_timed and need.seconds):
        return window.end
    rivals = [each for each, own in due if each.is_timed and own.end and own.end <= window.end]
    wanted = sum(each.seconds or 0 for each in rivals)
    if len(rivals) < 2 or wanted <= window.end - now:
        return window.end
    return now + (window.end - now) * need.seconds / wanted


def must_hurry(need: Need, end: float | None, now: float) -> bool:
    """Whether a study's search must be ended early for its turn, since no later one takes it up."""
    return bool(need.item.repeat and need.is_timed and end and now + (need.seconds or 0) > end)


def expected_ends(needs: Sequence[Need], now: float) -> dict[str, float]:
    """Returns when each study is expected to end, by name, leaving out those that cannot be told.

    For one that repeats, that is the end of its first study.
    """
    waiting = {each.item.name: each for each in needs if not each.item.done}
    for name, each in waiting.items():
        if (last := each.item.last) and last.status in ("running", "interrupted"):
            waiting[name] = replace(each, item=replace(each.item, last=None))
    ends, wanted, horizon = dict[str, float](), set(waiting), now + HORIZON
    for _ in range(MOST_TURNS):
        if now > horizon or wanted <= ends.keys():
            break
        due = [(each, own) for each in waiting.values() if (own := _unused_window(each.item, now))]
        if not due:
            later = filter(None, (each.item.timing.following(now) for each in waiting.values()))
            now = min((window.start for window in later), default=math.inf)
            continue
        need, window = first_of(due, list(waiting.values()))
        item, seconds = need.item, need.seconds or math.inf
        end = end_of_turn(need, window, due, now)
        stop = min(now + seconds, end or math.inf)
        if stop < math.inf and (stop == now + seconds or must_hurry(need, end, now)):
            ends.setdefault(item.name, stop)
        left = need.seconds if item.repeat or not need.seconds else need.seconds - (stop - now)
        item = replace(item, last=Night(window.start, now, item.name, "paused"))
        waiting[item.name], now = replace(need, item=item, seconds=left), stop
        if item.name in ends and not item.repeat:
            del waiting[item.name]
    return ends


def _unused_window(item: Scheduled, now: float) -> Window | None:
    window = item.timing.open_at(now, item.added)
    return window if window and (item.last is None or window.start > item.last.start) else None
