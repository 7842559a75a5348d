"""`run`."""

from monitor.app import launch
from monitor.app.straps import choose_straps
from monitor.app.wearers import usable_profile
from monitor.config import data_dir
from monitor.outputs.profile_keeper import ProfileKeeper
from monitor.outputs.recorder import Recorder
from monitor.profiles import Profiles
from monitor.session import Session
from monitor.settings import Settings
from monitor.sources.radio import Radio
from monitor.sources.strap import Strap
from monitor.wearer import Wearer


def go_live(settings: Settings, *, as_json: bool) -> None:
    straps = choose_straps(settings)
    launch.warm_kernels()
    session = Session(lambda name: Wearer(name, settings, usable_profile(name, settings).baseline))
    radio = Radio()
    sources = [
        Strap(name, wanted, radio, settings.strap, session.feed).run
        for name, wanted in straps.items()
    ]
    topics = launch.topics_for(settings, next(iter(straps)))
    with launch.opened_connection(settings, topics) as connection:
        session.outputs.append(launch.display(session, settings, connection, as_json=as_json))
        if settings.record:
            session.outputs.append(Recorder(data_dir(settings)))
        session.outputs.append(ProfileKeeper(Profiles(data_dir(settings))))
        launch.publish(session, settings, connection, topics)
        launch.run_session(session, sources)
