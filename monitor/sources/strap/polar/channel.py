"""The control point and the data characteristic of one link: requests, their answers, and frames."""

import asyncio
import contextlib
from collections.abc import Callable, Mapping

from bleak import BleakClient

from monitor.sources.strap.polar import control
from monitor.sources.strap.polar.control import Kind, Operation, Response

ANSWER_WITHIN_S = 10.0
STOP_WITHIN_S = 0.5


class RefusedError(Exception):
    """The sensor will not, or no longer does, send a stream. The message says why."""


class Channel:
    def __init__(self, client: BleakClient) -> None:
        self.running: set[Kind] = set()  # Or perhaps running, so each must be stopped.
        self.ended: set[int] = set()  # By the sensor itself.
        self._client = client
        self._responses: asyncio.Queue[Response] = asyncio.Queue()
        self._turn = asyncio.Lock()  # The sensor takes one request at a time.

    async def offered(self) -> set[int]:
        """The kinds of stream that the sensor has."""
        async with asyncio.timeout(ANSWER_WITHIN_S):
            return control.offered(bytes(await self._client.read_gatt_char(control.CONTROL_POINT)))

    async def subscribe(self, on_frame: Callable[[bytes], None]) -> None:
        """Listen to both characteristics, as the sensor demands before any request."""
        async with asyncio.timeout(ANSWER_WITHIN_S):
            await self._client.start_notify(control.CONTROL_POINT, self._on_control)
            await self._client.start_notify(control.DATA, lambda _, data: on_frame(bytes(data)))

    async def settings_of(self, kind: Kind) -> dict[int, tuple[float, ...]]:
        """The values that the sensor offers for each of a stream's settings."""
        return _accepted(await self._ask(Operation.SETTINGS, kind))

    async def start(self, kind: Kind, settings: Mapping[int, int] | None = None) -> dict[int, tuple[float, ...]]:
        """Start a stream, and return the settings in the answer. One that is still running is stopped first."""
        self.running.add(kind)
        response = await self._ask(Operation.START, kind, settings)
        if response.error == control.ALREADY_IN_THAT_STATE:
            await self._ask(Operation.STOP, kind)
            response = await self._ask(Operation.START, kind, settings)
        return _accepted(response)

    async def stop(self, kind: Kind) -> None:
        """Stop a stream if the link still allows it, without waiting long."""
        if kind in self.running and self._client.is_connected:
            with contextlib.suppress(Exception):
                async with asyncio.timeout(STOP_WITHIN_S):
                    await self._ask(Operation.STOP, kind)
                self.running.discard(kind)

    async def _ask(self, operation: Operation, kind: Kind, settings: Mapping[int, int] | None = None) -> Response:
        async with self._turn, asyncio.timeout(ANSWER_WITHIN_S):
            while not self._responses.empty():  # Late answers to requests that were given up.
                self._responses.get_nowait()
            request, parameters = control.request(operation, kind, settings), b""
            await self._client.write_gatt_char(control.CONTROL_POINT, request, response=True)
            while True:
                # Some firmware names the wrong kind in its answer, so only the operation is compared.
                if (response := await self._responses.get()).operation == operation:
                    parameters += response.parameters
                    if not response.more:
                        return response._replace(parameters=parameters)

    def _on_control(self, _: object, data: bytearray) -> None:
        self.ended |= control.ended_kinds(bytes(data))
        if response := control.parse_response(bytes(data)):
            self._responses.put_nowait(response)


def _accepted(response: Response) -> dict[int, tuple[float, ...]]:
    if response.error:
        raise RefusedError(f"the sensor refused: {control.explain(response.error)}")
    return control.parse_settings(response.parameters)
