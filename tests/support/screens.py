"""A session in this process, as a live screen is shown it."""

from monitor.core.settings import Settings
from monitor.outputs.live.viewers import Viewers
from monitor.outputs.terminal.dashboard.view import View
from monitor.session.session import Session
from monitor.session.wearer import Wearer


def viewer_after(*events, name="alice", simulated=False):
    session = Session(lambda name: Wearer(name, Settings(), simulated=simulated))
    session.outputs.append(viewers := Viewers(session, 6, lambda: "off"))
    viewer = viewers.new_viewer()
    viewer.feed = lambda event: session.feed(name, event)
    for event in events:
        viewer.feed(event)
    return viewer


def view_of(viewer, *events, **options):
    for event in events:
        viewer.feed(event)
    frame = viewer.frame()
    return View(frame.picture, frame.trends, frame.everyone, frame.pacer, **options)
