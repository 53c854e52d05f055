"""A group of workers that each keep state between calls, and run each step of a job together."""

from collections.abc import Callable, Sequence
from operator import getitem
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from coterie.cluster.connection import DaskConnection, Opaque, count_bytes

if TYPE_CHECKING:
    from distributed import Future

R = TypeVar("R")

LARGEST_IN_TASK = 1 << 16  # bytes; a larger message is sent as data, which the scheduler does not keep


class _Resident:
    """A worker's state. Calls change it in place, so Dask must never copy or spill it."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __reduce__(self) -> NoReturn:
        raise TypeError("a worker's state cannot leave that worker")


class WorkerGroup:
    """Calls module-level functions or unbound methods on all workers, with a worker's state first."""

    def __init__(self, dask: DaskConnection, addresses: list[str]) -> None:
        self._dask, self._addresses = dask, addresses
        self._states: list[Future[_Resident]] = []

    def __len__(self) -> int:
        return len(self._addresses)

    def begin_round(self, name: str) -> None:
        """Counts the traffic under this name from now on."""
        self._dask.traffic.begin(name)

    def start(self, make: Callable[..., Any], *arguments: Any) -> None:
        """Makes `make(number, n_workers, *arguments)` each worker's state."""
        self.release()
        self._dask.traffic.add(len(self) * count_bytes(arguments), 1)
        self._states = [
            self._dask.submit(
                _start, make, number, len(self), self._message(arguments, address), worker=address
            )
            for number, address in enumerate(self._addresses)
        ]
        self.call(_nothing)

    def call(self, function: Callable[..., R], *arguments: Any) -> list[R]:
        """Calls the function with the same arguments on every worker."""
        return self.call_each(function, [arguments] * len(self))

    def call_each(self, function: Callable[..., R], arguments: Sequence[tuple[Any, ...]]) -> list[R]:
        results = self._dask.gather(self._submit(function, arguments), self._addresses)
        self._dask.traffic.add(count_bytes(results))
        return results

    def exchange(
        self,
        pack: Callable[..., Sequence[Any]],
        for_all: tuple[Any, ...],
        unpack: Callable[..., R],
        for_each: Sequence[tuple[Any, ...]],
    ) -> list[R]:
        """All to all in one step: `pack` gives a piece for each worker, and `unpack` gets those for it."""
        dask, futures = self._dask, []
        packed = list(zip(self._submit(pack, [for_all] * len(self)), self._addresses, strict=True))
        # Held to the end, or Dask would call `pack` again for a worker that is lost.
        pieces = [
            [dask.submit(getitem, each, to, worker=at) for each, at in packed] for to in range(len(self))
        ]
        for number, (state, address) in enumerate(zip(self._states, self._addresses, strict=True)):
            message = self._message(for_each[number], address)
            futures.append(
                dask.submit(_unpack, unpack, state, message, number, *pieces[number], worker=address)
            )
        answers = dask.gather(futures, self._addresses)
        dask.traffic.add(
            count_bytes(for_each) + sum(count_bytes(result) + n_bytes for result, n_bytes in answers)
        )
        return [result for result, _ in answers]

    def replace_state(self, function: Callable[..., tuple[Any, R]], *arguments: Any) -> list[R]:
        """Calls a function that returns the worker's new state, and a result."""
        self._dask.traffic.add(len(self) * count_bytes(arguments), 1)
        futures = [
            self._dask.submit(_replace, function, state, self._message(arguments, address), worker=address)
            for state, address in zip(self._states, self._addresses, strict=True)
        ]
        return self._dask.gather(futures, self._addresses)

    def release(self) -> None:
        self._dask.cancel(self._states)
        self._states = []

    def _submit(self, function: Callable[..., R], arguments: Sequence[tuple[Any, ...]]) -> list["Future[R]"]:
        self._dask.traffic.add(count_bytes(arguments), 1)
        return [
            self._dask.submit(_call, function, state, self._message(own, address), worker=address)
            for state, address, own in zip(self._states, self._addresses, arguments, strict=True)
        ]

    def _message(self, arguments: tuple[Any, ...], address: str) -> Any:
        opaque = Opaque(arguments)
        return opaque if count_bytes(arguments) <= LARGEST_IN_TASK else self._dask.scatter(opaque, address)


def _start(
    make: Callable[..., Any], number: int, n_workers: int, message: Opaque[tuple[Any, ...]]
) -> _Resident:
    return _Resident(make(number, n_workers, *message.value))


def _call(function: Callable[..., R], state: _Resident, message: Opaque[tuple[Any, ...]]) -> R:
    return function(state.value, *message.value)


def _unpack(
    function: Callable[..., R], state: _Resident, message: Opaque[tuple[Any, ...]], number: int, *pieces: Any
) -> tuple[R, int]:
    n_bytes_received = count_bytes(pieces) - count_bytes(pieces[number])
    return function(state.value, list(pieces), *message.value), n_bytes_received


def _replace(function: Callable[..., tuple[Any, R]], state: _Resident, message: Opaque[tuple[Any, ...]]) -> R:
    state.value, result = function(state.value, *message.value)
    return result


def _nothing(state: object) -> None:
    """Does nothing. Once it has run, the state exists."""
