"""Keeps a live wearer's profile and their monitor in step, in both directions."""

import asyncio
import contextlib
import logging
import threading
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from monitor.core.errors import InputError
from monitor.core.reading import Reading, Status
from monitor.engine.scoring.baseline import Baseline, baseline_in_words
from monitor.session.account import Account
from monitor.session.clock import now
from monitor.session.events import Event, Feed, Hold, NewBaseline, Paired
from monitor.session.output import Output
from monitor.session.wearer import Wearer
from monitor.storage.profiles import KnownStrap, Profiles

SAVE_EVERY_S, SAVE_IN_ALERT_EVERY_S = 300.0, 60.0  # Of beat time.
LOOK_EVERY_S = 2.0
log = logging.getLogger(__name__)


@dataclass
class _Changes:
    baselines: list[Baseline] = field(default_factory=list)  # Those that were set, in order.
    fields: dict[str, Any] = field(default_factory=dict)


@dataclass
class _Kept:
    since: datetime  # A baseline that was put in force after this is another process's.
    modified_ns: int = 0
    saved_s: float = 0.0  # The beat time of the last save,
    saved_in_alert: bool = False  # and whether an alert was on.
    has_learned: bool = False


class ProfileKeeper(Output):
    """Saves what a live wearer has set, learned and counted, and takes up a baseline that was set elsewhere."""

    def __init__(self, profiles: Profiles, feed: Feed, instance: str) -> None:
        self._profiles, self._feed, self._instance = profiles, feed, instance
        self._kept: dict[str, _Kept] = {}
        self._unsaved: dict[str, _Changes] = {}
        self._problems: dict[str, str] = {}  # Why a profile could last not be saved.
        self._has_work = asyncio.Event()
        self._saving = threading.Lock()

    def on_join(self, wearer: Wearer) -> None:
        self._kept[wearer.name] = _Kept(since=now())

    def on_event(self, wearer: Wearer, event: Event) -> None:
        """Queue a paired strap, a pause or a new baseline to be saved."""
        if isinstance(event, Paired):
            self._changes(wearer.name).fields["strap"] = KnownStrap(event.address, event.name)
        elif isinstance(event, Hold):
            self._changes(wearer.name).fields["paused"] = event.status == Status.PAUSED
        elif isinstance(event, NewBaseline):
            changes = self._changes(wearer.name)
            changes.baselines.append(event.baseline)
            _drop_learned(changes)

    def on_reading(self, wearer: Wearer, reading: Reading) -> None:
        """Queue the wearer to be saved: when something is first learned, when an alert switches, and now and then."""
        if wearer.is_catching_up:  # The baseline of that time must not be saved over one that was set since.
            return
        kept = self._kept[wearer.name]
        is_first = not kept.has_learned and reading.score is not None and reading.baseline != "population"
        every_s = SAVE_IN_ALERT_EVERY_S if reading.alert else SAVE_EVERY_S
        if is_first or reading.alert != kept.saved_in_alert or reading.elapsed_s >= kept.saved_s + every_s:
            kept.has_learned |= is_first
            kept.saved_s, kept.saved_in_alert = reading.elapsed_s, reading.alert
            self._keep(wearer, kept)

    def on_counts(self, name: str, account: Account) -> None:
        """Queue the counts of the last days to be saved."""
        if days := account.counted_days():
            self._changes(name).fields |= {
                "today": days[-1],
                "days_before": tuple(days[:-1]),
                "steps": account.steps(days[-1].day).tobytes(),
                "counted_by": self._instance,
            }

    def save_now(self, wearer: Wearer, event: Event) -> str | None:
        """Save a new baseline before its command is answered."""
        if not isinstance(event, NewBaseline):
            return None
        unsaved = {wearer.name: self._unsaved.pop(wearer.name)}
        self._exchange({wearer.name: self._kept[wearer.name]}, unsaved)
        self._queue_again(unsaved)
        if problem := self._problems.get(wearer.name):
            return f"it is not saved ({problem}){'; trying again' * bool(unsaved)}"
        return None

    def on_leave(self, wearer: Wearer) -> None:
        """Queue the wearer to be saved, unless they came for less than a minute and so need no profile."""
        kept = self._kept.pop(wearer.name)
        if wearer.monitor.elapsed_s and sum(each.worn_s for each in wearer.account.counted_days()) >= 60:
            self._keep(wearer, kept)

    async def run(self) -> None:
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(LOOK_EVERY_S):
                    await self._has_work.wait()
            self._has_work.clear()
            await self.close()

    async def close(self) -> None:
        """Save the queued changes from a thread, and take over any baseline that another process has set."""
        unsaved, self._unsaved = self._unsaved, {}
        found = await asyncio.to_thread(self._exchange, dict(self._kept), unsaved)
        self._queue_again(unsaved)
        for name, baseline in found.items():
            if name in self._kept:
                log.info("%s: now using the new %s", name, baseline_in_words(baseline))
                self._feed(name, NewBaseline(baseline, at=now()))

    def _queue_again(self, failed: dict[str, _Changes]) -> None:
        """Queue changes that could not be saved, ahead of those made since."""
        for name, older in failed.items():
            newer = self._unsaved.get(name, _Changes())
            if newer.baselines:
                _drop_learned(older)
            self._unsaved[name] = _Changes([*older.baselines, *newer.baselines], older.fields | newer.fields)

    def _keep(self, wearer: Wearer, kept: _Kept) -> None:
        self.on_counts(wearer.name, wearer.account)
        saved, fields = wearer.snapshot_for_restart(), self._changes(wearer.name).fields
        fields["snapshot"] = saved
        if kept.has_learned and saved.snapshot.baseline.kind == "learned":
            fields["baseline"] = saved.snapshot.baseline
        if kept.has_learned and wearer.settings.engine.adaptive:
            fields["habits"] = saved.snapshot.habits

    def _changes(self, name: str) -> _Changes:
        self._has_work.set()
        return self._unsaved.setdefault(name, _Changes())

    def _exchange(self, everyone: dict[str, _Kept], unsaved: dict[str, _Changes]) -> dict[str, Baseline]:
        """Save the changes and return the baselines that were set elsewhere. What failed stays in `unsaved`."""
        with self._saving:
            stored = everyone.keys() & self._profiles.names()  # One call, where each missing file would cost one.
            found = {name: new for name in stored if (new := self._set_elsewhere(name, everyone[name]))}
            for name, changes in list(unsaved.items()):
                if sets_baseline := bool(changes.baselines):
                    found.pop(name, None)
                elif name in found:
                    _drop_learned(changes)
                if self._save(name, changes):
                    del unsaved[name]
                if sets_baseline and name in everyone:
                    everyone[name].since = now()
            return found

    def _set_elsewhere(self, name: str, kept: _Kept) -> Baseline | None:
        with contextlib.suppress(InputError, OSError):  # Whatever is wrong with it is told when it is saved.
            modified_ns = self._profiles.path(name).stat().st_mtime_ns
            if modified_ns != kept.modified_ns:
                kept.modified_ns, profile = modified_ns, self._profiles.load(name)
                if profile.baseline_changed and profile.baseline_changed.astimezone() > kept.since:
                    kept.since = profile.baseline_changed.astimezone()
                    return profile.baseline
        return None

    def _save(self, name: str, changes: _Changes) -> bool:
        """Return False if it is worth trying again."""
        try:
            while changes.baselines:
                self._profiles.set_baseline(name, changes.baselines[0])
                del changes.baselines[0]
            self._profiles.update(name, **changes.fields)
        except (InputError, OSError) as error:
            problem = getattr(error, "strerror", None) or str(error)
            if self._problems.get(name) != problem:
                log.warning("%s: the profile was not saved: %s", name, problem)
            self._problems[name] = problem
            return isinstance(error, InputError)
        if self._problems.pop(name, None):
            log.info("%s: the profile is now saved", name)
        return True


def _drop_learned(changes: _Changes) -> None:
    """Drop what was learned against the old baseline, so that it is not saved over the new one."""
    changes.fields.pop("baseline", None)
    changes.fields.pop("habits", None)
