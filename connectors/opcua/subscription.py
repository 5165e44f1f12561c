"""Live values from a subscription, for servers that keep no history."""

import asyncio
from collections.abc import Callable, Collection, Mapping
from datetime import UTC, datetime, timedelta

import pyarrow as pa
import pyarrow.compute as pc
from asyncua import ua
from asyncua.common.subscription import DataChangeEvent, Subscription

from connectors.opcua.connection import (
    Connection,
    Server,
    connect,
    disconnect,
    explain,
    may_pass,
    refuses_login,
)
from connectors.opcua.namespaces import Pins
from connectors.opcua.nodes import read, resolve
from connectors.opcua.values import to_readings
from connectors.readings import READINGS
from connectors.retry import pause_seconds

ASK_AFTER = timedelta(minutes=5)
MAX_CLOCK_ERROR = timedelta(minutes=5)
AFTER_REFUSED_LOGIN_SECONDS = 600  # quick tries with an old password would lock the account
GAP = ua.StatusCode(ua.StatusCodes.BadNoCommunication)
_TICK = timedelta(microseconds=1)
_LOOK_AGAIN = timedelta(seconds=10)  # a restarted server may answer before its tags are loaded


class Recorder:
    """Turns changes into a record in which a steady value can be told from a lost connection."""

    def __init__(self) -> None:
        self.alive: datetime | None = None  # when the server last answered, while connected
        self._watched: set[str] = set()
        self._stamps: dict[str, datetime] = {}
        self._waiting: dict[str, list[ua.DataValue]] = {}

    @property
    def has_recorded(self) -> bool:
        return bool(self._stamps)

    def changed(self, tag: str, value: ua.DataValue, now: datetime) -> None:
        # A first value is dated from its last change, which may lie before a gap. A wrong clock
        # in a controller must not move readings to another day.
        time = value.SourceTimestamp or value.ServerTimestamp or now
        if tag not in self._watched or abs(time - now) > MAX_CLOCK_ERROR:
            time = now
        self._watched.add(tag)
        self._add(tag, value, time)

    def quiet(self, now: datetime) -> list[str]:
        """The tags to ask for: a steady value and a subscription that has died sound alike."""
        return [tag for tag in self._watched if now - self._stamps[tag] >= ASK_AFTER]

    def still_connected(self, present: Mapping[str, ua.DataValue], now: datetime) -> None:
        self.alive = now
        for tag, value in present.items():
            self._add(tag, value, now)

    def interrupted(self) -> None:
        """End each tag's record with a bad reading, from when the server last answered."""
        for tag in self._watched:
            self._add(tag, ua.DataValue(StatusCode=GAP), self.alive or self._stamps[tag])
        self._watched, self.alive = set(), None

    def watched_until(self) -> dict[str, datetime]:
        """Where each tag's gap would start if this process were killed now."""
        return {
            tag: max(self._stamps[tag] + _TICK, self.alive or self._stamps[tag])
            for tag in self._watched
        }

    def take(self) -> pa.Table:
        """Hand over the readings gathered since the last call."""
        waiting, self._waiting = self._waiting, {}
        return _table(waiting)

    def _add(self, tag: str, value: ua.DataValue, time: datetime) -> None:
        # Two clocks stamp the record; whatever came later must also be dated later.
        if tag in self._stamps:
            time = max(time, self._stamps[tag] + _TICK)
        self._stamps[tag] = time
        stamped = ua.DataValue(value.Value, value.StatusCode, SourceTimestamp=time)
        self._waiting.setdefault(tag, []).append(stamped)


def gap_marks(starts: Mapping[str, datetime]) -> pa.Table:
    """One bad reading for each tag, at the start of its gap."""
    marks = {tag: [ua.DataValue(StatusCode=GAP, SourceTimestamp=t)] for tag, t in starts.items()}
    return _table(marks)


def without_gap_marks(readings: pa.Table, tags: Collection[str]) -> pa.Table:
    is_mark = pc.field("text").isin([GAP.name]) & pc.field("tag").isin(pa.array(tags, pa.string()))
    return readings.filter(~is_mark)


def _table(values: Mapping[str, list[ua.DataValue]]) -> pa.Table:
    tables = [to_readings(tag, each) for tag, each in values.items()]
    return pa.concat_tables([READINGS.empty_table(), *tables])


async def watch(
    server: Server,
    ids: Mapping[str, str],
    sample_seconds: float,
    recorder: Recorder,
    tell: Callable[[str], None],
    pins: Pins | None = None,
) -> None:
    """Record until cancelled. Only a refusal at the first connection ends it, as SourceError."""
    failures, let_in, told = 0, False, ""
    pins = pins or Pins()

    def say(news: str) -> None:
        nonlocal told
        if news != told:
            tell(told := news)

    while True:
        client = None
        try:
            client = await connect(server)
            let_in = True
            await _follow(client, ids, pins, sample_seconds, recorder, say)
        except Exception as error:  # of any kind: what is not collected now is lost for good
            if not let_in and not may_pass(error):
                raise explain(server, error) from None
            say(f"{explain(server, error)} Trying again until it answers.")
            failures = 0 if recorder.alive else failures + 1
            pause = AFTER_REFUSED_LOGIN_SECONDS if refuses_login(error) else pause_seconds(failures)
        finally:
            recorder.interrupted()
            if client:
                await disconnect(client)
        await asyncio.sleep(pause)


async def _follow(
    client: Connection,
    ids: Mapping[str, str],
    pins: Pins,
    sample_seconds: float,
    recorder: Recorder,
    say: Callable[[str], None],
) -> None:
    beat_seconds = min(sample_seconds, 5)
    subscription = await client.create_subscription(min(beat_seconds, 1) * 1000, queue_maxsize=0)
    tags: dict[ua.NodeId, list[str]] = {}
    missing, looked = dict(ids), None
    while True:
        if missing and (not looked or _now() - looked > _LOOK_AGAIN):
            wrong = await _subscribe(client, subscription, missing, pins, sample_seconds, tags)
            missing, looked = {tag: ids[tag] for tag in wrong}, _now()
            lines = [f"\n  {tag} ({ids[tag]}): {cause}" for tag, cause in wrong.items()]
            say(f"Collecting {len(ids) - len(wrong)} of {len(ids)} tags.{''.join(lines)}")
        deadline = _now() + timedelta(seconds=beat_seconds)
        while (left := (deadline - _now()).total_seconds()) > 0:
            event = await subscription.next_event(min(left, beat_seconds))
            if event is None:
                break
            if not isinstance(event, DataChangeEvent):
                raise ConnectionError("the subscription ended")
            for tag in tags[event.node.nodeid]:
                recorder.changed(tag, event.data.monitored_item.Value, _now())
        if await client.nodes.server_state.read_value() != ua.ServerState.Running:
            raise ua.uaerrors.BadServerHalted
        nodes = {tag: node for node, names in tags.items() for tag in names}
        quiet = recorder.quiet(_now())
        values = await read(client, [nodes[tag] for tag in quiet], ua.AttributeIds.Value)
        recorder.still_connected(dict(zip(quiet, values, strict=True)), _now())


async def _subscribe(
    client: Connection,
    subscription: Subscription,
    ids: Mapping[str, str],
    pins: Pins,
    sample_seconds: float,
    tags: dict[ua.NodeId, list[str]],
) -> dict[str, str]:
    """Add what can be watched to `tags`, and return what is wrong with the rest."""
    nodes, wrong = await resolve(client, ids, pins)
    for tag, node in nodes.items():
        if node not in tags:
            try:
                await subscription.subscribe_data_change(
                    client.get_node(node), queuesize=1, sampling_interval=sample_seconds * 1000
                )
            except ua.UaStatusCodeError as error:  # it is tried again; a lost line shows elsewhere
                wrong[tag] = f"the server answered {ua.StatusCode(error.code).name}"
                continue
        tags.setdefault(node, []).append(tag)
    return wrong


def _now() -> datetime:
    return datetime.now(UTC)
