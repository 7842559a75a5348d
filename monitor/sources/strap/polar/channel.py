"""The control point and the data characteristic of one link: requests, their answers, and frames."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, TypeAlias

from bleak import BleakClient

from monitor.sources.strap import bluez
from monitor.sources.strap.polar import control
from monitor.sources.strap.polar.control import Kind, Operation, Response

ANSWER_WITHIN_S = 10.0
STOP_WITHIN_S = 0.5

PairingWrapper: TypeAlias = Callable[[Callable[[], Awaitable[Any]]], Awaitable[Any]]


class RefusedError(Exception):
    """The sensor will not, or no longer does, send a stream. The message says why."""


class EndedError(RefusedError):
    """The sensor says that it has ended a stream by itself."""


class Channel:
    """This class starts and stops a Polar sensor's streams over one link.

    `allow_for_pairing` wraps each request that the sensor may hold up until it is paired.
    """

    def __init__(self, client: BleakClient, allow_for_pairing: PairingWrapper) -> None:
        self.running: set[int] = set()  # The streams that are ours to stop.
        self.is_trying_to_connect = False  # True during the first write, when an unpaired sensor may end the link.
        self._client, self._allow_for_pairing = client, allow_for_pairing
        self._is_shared = self._has_written = False
        self._responses: asyncio.Queue[Response] = asyncio.Queue()
        self._last_answer = b""
        self._turn = asyncio.Lock()  # The sensor takes one request at a time.

    async def offered(self) -> set[int]:
        """The kinds of stream that the sensor has."""
        return control.offered(
            bytes(await self._allow_for_pairing(lambda: self._client.read_gatt_char(control.CONTROL_POINT)))
        )

    async def subscribe(self, on_frame: Callable[[bytes], None]) -> None:
        """Listen to both characteristics, as the sensor demands before any request."""
        self._is_shared = await bluez.has_listener(self._client, control.DATA)
        await self._allow_for_pairing(lambda: self._client.start_notify(control.CONTROL_POINT, self._on_control))
        await self._allow_for_pairing(
            lambda: self._client.start_notify(control.DATA, lambda _, data: on_frame(bytes(data)))
        )

    async def settings_of(self, kind: Kind) -> dict[int, tuple[float, ...]]:
        """The values that the sensor offers for each of a stream's settings."""
        return _accepted(await self._ask(Operation.SETTINGS, kind))

    async def start(self, kind: Kind, settings: Mapping[int, int] | None = None) -> dict[int, tuple[float, ...]]:
        """Start a stream, and return the settings in the answer.

        A stream that was left running is stopped first. If another program listens to it, it is shared instead,
        and no settings are returned.
        """
        response = await self._ask(Operation.START, kind, settings)
        if response.error == control.ALREADY_IN_THAT_STATE:
            if await self._stream_status(kind) & control.RECORDING:
                raise RefusedError("the sensor is recording to its own memory, which a stream would end")
            if self._is_shared:
                self.running.add(kind)
                return {}
            await self._ask(Operation.STOP, kind)
            response = await self._ask(Operation.START, kind, settings)
        answer = _accepted(response)
        self.running.add(kind)
        return answer

    async def adopt(self, kind: Kind) -> None:
        """Treat a stream that a killed process left running as ours, so that we stop it."""
        if not self._is_shared and await self._stream_status(kind) == control.STREAMING:
            self.running.add(kind)

    async def stop(self, kind: Kind) -> None:
        """Stop a stream if the link still allows it, without waiting long."""
        if kind in self.running and self._client.is_connected:
            with contextlib.suppress(Exception):
                async with asyncio.timeout(STOP_WITHIN_S):
                    await self._ask(Operation.STOP, kind)
        self.running.discard(kind)

    async def close(self) -> None:
        """Stop our streams, since they drain the battery, unless another program still listens to them."""
        if self.running and self._client.is_connected:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(STOP_WITHIN_S):
                    if await bluez.leave_to_others(self._client, control.DATA):
                        return
        for kind in sorted(self.running):
            await self.stop(Kind(kind))

    async def _stream_status(self, kind: Kind) -> int:
        """Ask whether the sensor streams or records this kind. Firmware without this request can only stream."""
        response = await self._ask(Operation.STATUS, kind)
        return control.STREAMING if response.error else control.stream_status(response.parameters, kind)

    async def _ask(self, operation: Operation, kind: Kind, settings: Mapping[int, int] | None = None) -> Response:
        async with self._turn:
            while not self._responses.empty():  # Late answers to requests that were given up, or another program's.
                self._responses.get_nowait()
            self._last_answer, self.is_trying_to_connect = b"", not self._has_written
            request = control.request(operation, kind, settings)
            await self._allow_for_pairing(
                lambda: self._client.write_gatt_char(control.CONTROL_POINT, request, response=True)
            )
            self._has_written, self.is_trying_to_connect = True, False
            async with asyncio.timeout(ANSWER_WITHIN_S):
                return await self._answer_to(operation)

    async def _answer_to(self, operation: Operation) -> Response:
        parameters = b""
        while True:
            # Some firmware names the wrong kind in its answer, so only the operation is compared.
            if (response := await self._responses.get()).operation == operation:
                parameters += response.parameters
                if not response.more:
                    return response._replace(parameters=parameters)

    def _on_control(self, _: object, data: bytearray) -> None:
        self.running -= control.ended_kinds(bytes(data))
        # While another program subscribes, BlueZ signals each value twice.
        if data != self._last_answer and (response := control.parse_response(bytes(data))):
            self._last_answer = bytes(data)
            self._responses.put_nowait(response)


def _accepted(response: Response) -> dict[int, tuple[float, ...]]:
    if response.error:
        raise RefusedError(f"the sensor refused: {control.explain(response.error)}")
    return control.parse_settings(response.parameters)
