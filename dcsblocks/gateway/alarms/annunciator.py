"""From the scan's flags and the operators' actions to events and journal entries."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterator, Mapping

from dcsblocks.blocks.alarm import Enabling, Priority
from dcsblocks.engine.image import Image
from dcsblocks.files.values import format_duration
from dcsblocks.gateway.alarms.condition import LONGEST_SHELVING, Condition
from dcsblocks.gateway.alarms.table import Signal, Table, slot_of
from dcsblocks.gateway.events import Event
from dcsblocks.gateway.nodes import SYSTEM
from dcsblocks.gateway.records.database import Database, Unavailable, now
from dcsblocks.gateway.records.journal import LONGEST_TEXT, Journal
from dcsblocks.gateway.sampling import RETRY
from dcsblocks.gateway.stack import ua

POLL = 0.1  # seconds
FIRST_SCAN = 30.0  # seconds for which a scan that has yet to start is no alarm
_SHARE = 0.02  # of a core, at most, for polling
_TURN = 0.005  # seconds of a flood of alarms, before clients have their turn
_STOPPED = f"{SYSTEM}/STOPPED"


class Annunciator:
    """The operators' actions raise UaStatusCodeError. `databases` have an alarm each, by that name."""

    def __init__(
        self, image: Image, journal: Journal, databases: Mapping[str, Database], tell: Callable[[Event], None]
    ) -> None:
        self._journal, self._tell = journal, tell
        self._databases = {f"{SYSTEM}/{name.upper()}": database for name, database in databases.items()}
        self._own = {f"{SYSTEM}/{name.upper()}": f"The {name} cannot be written" for name in databases}
        self._own[_STOPPED] = "The scan has stopped"
        self._conditions: dict[str, Condition] = {}  # of the alarms that have ever changed
        self._shelved: set[str] = set()
        self._scan_due = time.monotonic() + FIRST_SCAN
        self.swap(image)

    def swap(self, image: Image) -> None:
        self._image = image
        self._table: Table | None = None

    def __contains__(self, key: str) -> bool:
        return key in self._own or slot_of(self._image.layout, key) is not None

    def retained(self) -> Iterator[Event]:
        return (condition.event() for condition in self._conditions.values() if condition.retained)

    def acknowledge(self, key: str, user: str, event_id: bytes | None, comment: str | None) -> None:
        condition = self._issuing(key, event_id)
        if condition.acked:
            raise ua.uaerrors.BadConditionBranchAlreadyAcked
        comment = (comment or "")[:LONGEST_TEXT]
        self._act("acknowledge", comment, condition._replace(acked=True, user=user, comment=comment))

    def comment(self, key: str, user: str, event_id: bytes | None, comment: str | None) -> None:
        comment = (comment or "")[:LONGEST_TEXT]
        self._act("comment", comment, self._issuing(key, event_id)._replace(user=user, comment=comment))

    def shelve(self, key: str, user: str, milliseconds: float) -> None:
        condition = self._current(key)
        if condition.shelved_until:
            raise ua.uaerrors.BadConditionAlreadyShelved
        if not 0 < milliseconds <= LONGEST_SHELVING:
            raise ua.uaerrors.BadShelvingTimeOutOfRange
        shelved = condition._replace(shelved_until=now() + int(milliseconds * 1000), user=user)
        self._act("shelve", f"for {format_duration(milliseconds / 1000)}", shelved)
        if not condition.retained:
            self._table = None  # the next one will watch it

    def unshelve(self, key: str, user: str) -> None:
        """As ISA-18.2 has it, an alarm that still stands needs acknowledging again, and one that went does not."""
        if not (condition := self._conditions.get(key)) or not condition.shelved_until:
            raise ua.uaerrors.BadConditionNotShelved
        condition = condition.anew() if condition.active else condition._replace(acked=True)
        self._act(
            "unshelve", "" if user else "its time is up", condition._replace(shelved_until=0, user=user)
        )

    async def run(self) -> None:
        with contextlib.suppress(Unavailable):  # then all that stands is annunciated afresh
            stored = await self._journal.alarms()
            for condition in await asyncio.to_thread(list, map(Condition.unpacked, stored.values())):
                if condition and self._conditions.setdefault(condition.key, condition).shelved_until:
                    self._shelved.add(condition.key)
        self._table = None
        for event in self.retained():  # for a client whose refresh came before they were read
            self._tell(event)
        while True:
            self._watch_own()
            # A clock that is set back must not keep an alarm on the shelf beyond the longest time.
            for key in list(self._shelved):
                if not 0 < self._conditions[key].shelved_until - now() <= LONGEST_SHELVING * 1000:
                    self.unshelve(key, "")
            await asyncio.sleep(await self._poll())

    def _watch_own(self) -> None:
        if not (stale := self._image.stale()):
            self._scan_due = 0.0
        signals = {key: Signal(database.failing) for key, database in self._databases.items()}
        if not stale or time.monotonic() > self._scan_due:
            signals[_STOPPED] = Signal(stale, Priority.EMERGNCY.value)
        for key, signal in signals.items():
            if signal.active != self._conditions.get(key, Condition(key)).active:
                self._follow(key, self._own[key], signal, now())

    async def _poll(self) -> float:
        """Gives the time to wait for the next."""
        if self._image.stale():
            return POLL
        if not (table := self._table):
            for key in [key for key in self._conditions if key not in self]:
                self._remove(key)
            table = self._table = Table(self._image, self._conditions)
        began = time.thread_time()
        try:
            news = table.poll()
        except TimeoutError:
            return max(RETRY, 5 * (time.thread_time() - began))
        pause = min(max(POLL, (time.thread_time() - began) / _SHARE), 1.0)
        when, turn = int(self._image.system.changed_at * 1e6), time.monotonic()
        for row, signal in news:
            point, slot = table.owner(row)
            key = f"{point.tag}/{slot.name}"
            self._follow(key, self._message(key), signal, when)
            table.watched[row] = self._conditions[key].retained or not self._conditions[key].annunciated
            if time.monotonic() - turn > _TURN:
                await asyncio.sleep(0.001)
                turn = time.monotonic()
                if table is not self._table:
                    return 0.0
        return pause

    def _message(self, key: str) -> str:
        layout = self._image.layout
        if not (slot := slot_of(layout, key)):
            return self._own[key]
        about = layout.points[key.partition("/")[0]].texts.get("ptdesc")
        return f"{about}: {slot.description}" if about else slot.description

    def _follow(self, key: str, message: str, signal: Signal, when: int) -> None:
        before = self._conditions.get(key) or Condition(key)
        condition = before._replace(
            message=message,
            priority=int(signal.priority),
            enabling=int(signal.enabling),
            changes=signal.changes,
        )
        if not condition.annunciated:
            condition = condition._replace(acked=True)
        if times := before.unseen(signal):
            condition = self._turn(condition.anew(), True, when, times)
        elif condition.active and signal.active and condition.annunciated and not before.annunciated:
            condition = condition.anew()
        if condition.active and not signal.active:
            self._turn(condition, False, when)
        elif not times and condition != before:
            self._show(condition.stamped(when))
        self._conditions.setdefault(key, condition)

    def _turn(self, condition: Condition, active: bool, when: int, times: int = 1) -> Condition:
        if condition.enabling != Enabling.INHIBIT:
            notes = [Priority(condition.priority).name]
            notes += [f"{times} times"] * (times > 1) + ["shelved"] * (condition.shelved_until > 0)
            notes += ["disabled"] * (condition.enabling == Enabling.DISABLE)
            text = f"{condition.message} ({', '.join(notes)})"
            self._journal.add("alarm" if active else "return", "", text, condition.key)
        return self._show(condition._replace(active=active, active_time=when).stamped(when))

    def _act(self, kind: str, note: str, condition: Condition) -> None:
        text = f"{condition.message} ({note})" if note else condition.message
        self._journal.add(kind, condition.user, text, condition.key)
        self._show(condition.stamped(now()))

    def _show(self, condition: Condition) -> Condition:
        key = condition.key
        before, self._conditions[key] = self._conditions.get(key), condition
        (self._shelved.add if condition.shelved_until else self._shelved.discard)(key)
        self._journal.keep_alarm(key, condition.packed())
        if condition.retained or (before and before.retained):
            self._tell(condition.event())
        return condition

    def _remove(self, key: str) -> None:
        self._show(self._conditions[key]._replace(active=False, acked=True, shelved_until=0).stamped(now()))
        del self._conditions[key]
        self._journal.keep_alarm(key, None)

    def _current(self, key: str) -> Condition:
        condition = self._conditions.get(key) or Condition(key, self._message(key))
        if not condition.annunciated:
            raise ua.uaerrors.BadConditionDisabled
        return condition

    def _issuing(self, key: str, event_id: bytes | None) -> Condition:
        if not (condition := self._current(key)).issued(event_id):
            raise ua.uaerrors.BadEventIdUnknown
        return condition
