"""Wearers, with what their profiles remember."""

import logging
from functools import lru_cache

from monitor.core.errors import InputError
from monitor.core.settings import Settings
from monitor.session.account import Account
from monitor.session.clock import today
from monitor.session.wearer import Wearer
from monitor.storage.config import data_dir
from monitor.storage.profiles import VERSION, Profile, Profiles

log = logging.getLogger(__name__)


def usable_profile(name: str, settings: Settings) -> Profile:
    """Return the wearer's profile. One that cannot be used is reported, and an empty one stands in."""
    try:
        profile = Profiles(data_dir(settings)).load(name)
    except InputError as error:
        _warn_once(str(error))
        return Profile(VERSION)
    if reminder := profile.reminder():
        _warn_once(f"{name}: {reminder}")
    return profile


def remembered_wearer(name: str, settings: Settings, *, simulated: bool = False) -> Wearer:
    """A wearer who is scored as their profile says."""
    return _wearer_of(name, usable_profile(name, settings), settings, simulated=simulated)


def has_counts_today(name: str, settings: Settings) -> bool:
    """Whether a live session has counted anything for the wearer since midnight."""
    return _counted_today(name, Profiles(data_dir(settings))) is not None


def counted_today_by(instance: str, settings: Settings) -> dict[str, Account]:
    """Return the accounts of the wearers whom this monitor had earlier today, and no other has had since."""
    profiles = Profiles(data_dir(settings))
    found = ((name, _counted_today(name, profiles)) for name in profiles.names())
    return {
        name: Account(each.counted_days, is_live=True) for name, each in found if each and each.counted_by == instance
    }


def _counted_today(name: str, profiles: Profiles) -> Profile | None:
    try:
        profile = profiles.load(name)
    except InputError:  # It is reported when the wearer joins.
        return None
    return profile if any(each.day >= today() for each in profile.counted_days) else None


class LiveWearers:
    """Makes the wearers of a live session, who start where their profile left off."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._known = set(Profiles(data_dir(settings)).names())
        self._spellings = {name.casefold(): name for name in self._known}

    def join(self, name: str) -> Wearer:
        """Return the wearer, with a warning if the name looks like a slip for a known one."""
        known = self._spellings.setdefault(name.casefold(), name)
        if known != name and name not in self._known:
            _warn_once(f"{name} is a new wearer, though {known} is known and differs only by case; is that meant?")
        profile = usable_profile(name, self._settings)
        wearer = _wearer_of(name, profile, self._settings)
        wearer.was_paused = profile.paused
        wearer.account, wearer.saved = Account(profile.counted_days, profile.steps, is_live=True), profile.snapshot
        if profile.paused:
            log.info("%s: still paused, as when the monitor last ran", name)
        return wearer


def _wearer_of(name: str, profile: Profile, settings: Settings, *, simulated: bool = False) -> Wearer:
    earlier = tuple(each.baseline for each in profile.earlier_baselines)
    return Wearer(
        name, settings, profile.baseline, habits=profile.habits, earlier_baselines=earlier, simulated=simulated
    )


@lru_cache(maxsize=16)
def _warn_once(text: str) -> None:
    log.warning("%s", text)
