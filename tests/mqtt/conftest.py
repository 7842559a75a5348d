import json

import pytest

from monitor.sources.simulator import REST, TASK, simulate


@pytest.fixture
def gateway(start, broker, subscribe):
    """Starts a monitor that scores the `rr` topics, and waits until it listens."""

    def launch(*options, topic="stress-monitor/+/rr", **popen):
        hosts = subscribe(broker.port, "+/_hosts/+/availability")
        running = start("run", "--json", "--mqtt", broker.url, "--gateway", topic, *options, **popen)
        running.until(lambda: any(each.payload == b"online" and not each.retain for each in hosts.messages))
        return running

    return launch


@pytest.fixture
def heard(broker, subscribe):
    return subscribe(broker.port)


@pytest.fixture
def send(heard):
    return lambda wearer, rr_ms: heard.publish(
        f"stress-monitor/{wearer}/rr", json.dumps([round(each) for each in rr_ms])
    )


@pytest.fixture(scope="session")
def stressed():
    """Beats that end in an alert."""
    return simulate([REST, TASK._replace(seconds=120)])[0]
