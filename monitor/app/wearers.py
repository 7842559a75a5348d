"""Wearers, with what their profiles remember."""

import logging
from functools import lru_cache

from monitor.core.errors import InputError
from monitor.core.settings import Settings
from monitor.session.wearer import Wearer
from monitor.storage.config import data_dir
from monitor.storage.profiles import VERSION, Profile, Profiles

log = logging.getLogger(__name__)


def usable_profile(name: str, settings: Settings) -> Profile:
    """A profile that cannot be used is reported, and monitoring goes on without it."""
    try:
        profile = Profiles(data_dir(settings)).load(name)
    except InputError as error:
        _warn_once(str(error))
        return Profile(VERSION)
    if reminder := profile.reminder():
        _warn_once(f"{name}: {reminder}")
    return profile


def remembered_wearer(name: str, settings: Settings, *, simulated: bool = False) -> Wearer:
    """A wearer who starts where their profile left off."""
    profile = usable_profile(name, settings)
    earlier = tuple(each.baseline for each in profile.earlier_baselines)
    return Wearer(
        name, settings, profile.baseline, habits=profile.habits, earlier_baselines=earlier, simulated=simulated
    )


@lru_cache(maxsize=16)
def _warn_once(text: str) -> None:
    log.warning("%s", text)
