"""How the kernels' state is declared: as annotated classes, from which NumPy's layouts are derived.

A `State` class is never instantiated. At run time a state is one record of a structured array, whose
fields are attributes both in Python and in kernels. The class tells mypy and the reader what they are.
"""

import typing
from functools import cache
from typing import Annotated, Any, NamedTuple, Protocol, Self, TypeAlias, TypeVar, cast, overload

import numpy as np
from numpy.typing import NDArray

CACHE_LINE_BYTES = 64

Byte: TypeAlias = Annotated[int, np.uint8]
Ints: TypeAlias = NDArray[np.int64]
SmallInts: TypeAlias = NDArray[np.int32]


class State:
    """Named fields in one flat block of memory.

    A field is a float, an int, a bool, a `Byte`, another state, or `Annotated[an array type, its shape]`.
    """


class Overlay(NamedTuple):
    """This class makes a field a view of `length` fields from `first` on, when given in place of a shape.

    It takes no room.
    """

    first: str
    length: int


Each = TypeVar("Each", bound=State, covariant=True)


class States(Protocol[Each]):
    """A structured array: an index gives a state, a name gives a column, and a selection gives states."""

    def __len__(self) -> int: ...
    def __setitem__(self, selection: slice | int, states: Self | State, /) -> None: ...
    @overload
    def __getitem__(self, place: int | tuple[int, int], /) -> Each: ...
    @overload
    def __getitem__(self, name: str, /) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, selection: slice | NDArray[Any], /) -> Self: ...


def allocate(state: type[Each], count: int = 1) -> States[Each]:
    """Return that many states, with every field at zero."""
    layout = _with_attributes(cast("type", state))
    memory = np.zeros(count * layout.itemsize + CACHE_LINE_BYTES, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE_BYTES  # Vector loads are faster from there.
    return cast("States[Each]", np.ndarray(count, layout, memory, start))


def as_array(states: States[Each]) -> NDArray[np.void]:
    """Return the same object, typed as an array for NumPy's functions."""
    return cast("NDArray[np.void]", states)


def bytes_of(states: States[Each]) -> NDArray[np.uint8]:
    """A view of the states' memory."""
    return as_array(states).view(np.uint8)


def from_bytes(state: type[Each], memory: bytes) -> States[Each]:
    """Return new states that hold a copy of this memory."""
    states = allocate(state, len(memory) // _with_attributes(cast("type", state)).itemsize)
    bytes_of(states).data[:] = memory
    return states


def layout_of(state: type) -> np.dtype[np.void]:
    """The dtype of a state's class."""
    hints = typing.get_type_hints(state, include_extras=True)
    overlays = {name: mark for name, hint in hints.items() if isinstance(mark := _mark_of(hint), Overlay)}
    plain = np.dtype([(name, _dtype_of(hint)) for name, hint in hints.items() if name not in overlays], align=True)
    fields: dict[str, Any] = dict(plain.fields or {})
    for name, (first, length) in overlays.items():
        fields[name] = (np.dtype((plain[first], length)), fields[first][1])
    formats, offsets = zip(*fields.values(), strict=True)
    return np.dtype(
        {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": plain.itemsize}, align=True
    )


def _mark_of(hint: Any) -> Any:
    return hint.__metadata__[0] if typing.get_origin(hint) is Annotated else None


def _dtype_of(hint: Any) -> np.dtype[Any]:
    mark = _mark_of(hint)
    if isinstance(mark, type):
        return np.dtype(mark)
    if mark is not None:
        element = typing.get_args(hint.__origin__)[-1]  # A state, or an array's `np.dtype[scalar]`.
        return np.dtype((_dtype_of(next(iter(typing.get_args(element)), element)), mark))
    if isinstance(hint, TypeVar):  # The numbers of a reading, which in a kernel are NaN and never None.
        return np.dtype(np.float64)
    return layout_of(hint) if issubclass(hint, State) else np.dtype(np.int64 if hint is int else hint)


@cache  # On every call numba compares dtypes field by field, unless they are the same object.
def _with_attributes(state: type) -> np.dtype[np.void]:
    return np.dtype((np.record, layout_of(state)))
