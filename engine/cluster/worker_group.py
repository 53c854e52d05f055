"""Workers that each keep a part of a job between calls, and move in step."""

from collections.abc import Callable, Sequence
from operator import getitem
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, TypeVar

from coterie.cluster.link import Link, Sealed
from coterie.cluster.traffic import size_of

if TYPE_CHECKING:
    from distributed import Future

R = TypeVar("R")

LARGEST_IN_TASK = 1 << 16  # bytes; a larger message is sent as data, which the scheduler does not keep


class RemoteReference(NamedTuple):
    """A value that stays on its worker. As an argument of a call, it goes straight to the other."""

    future: "Future[Any]"
    nbytes: int


class _Part:
    """A worker's state. Calls change it in place, so Dask must never copy or spill it."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __reduce__(self) -> NoReturn:
        raise TypeError("a worker's part of a job stays where it is")


class WorkerGroup:
    """Functions are those of a module, or methods named by their class. Each gets the worker's part first."""

    def __init__(self, link: Link, addresses: list[str]) -> None:
        self._link, self._addresses = link, addresses
        self._parts: list[Future[_Part]] = []

    def __len__(self) -> int:
        return len(self._addresses)

    def begin_round(self, name: str) -> None:
        """Traffic is counted under this name from now on."""
        self._link.traffic.begin(name)

    def start(self, make: Callable[..., Any], *arguments: Any) -> None:
        """Makes `make(number, len(worker_group), *arguments)` each worker's part."""
        self.release()
        self._link.traffic.add(len(self) * size_of(arguments), 1)
        self._parts = [
            self._link.submit(_start, make, number, len(self), self._sent(arguments, address), worker=address)
            for number, address in enumerate(self._addresses)
        ]
        self.call(_nothing)

    def call(self, function: Callable[..., R], *arguments: Any) -> list[R]:
        """With the same arguments on every worker."""
        return self.call_each(function, [arguments] * len(self))

    def call_each(self, function: Callable[..., R], arguments: Sequence[tuple[Any, ...]]) -> list[R]:
        results = self._link.gather(self._submit(function, arguments), self._addresses)
        self._link.traffic.add(size_of(results))
        return results

    def call_each_remote(
        self, function: Callable[..., Any], arguments: Sequence[tuple[Any, ...]]
    ) -> list[RemoteReference]:
        """As `call_each`, but the results stay where they are. They must share no array that will change."""
        futures = self._submit(function, arguments)
        pairs = zip(futures, self._addresses, strict=True)
        sizes = [self._link.submit(size_of, future, worker=address) for future, address in pairs]
        return list(map(RemoteReference, futures, self._link.gather(sizes, self._addresses)))

    def exchange(
        self,
        pack: Callable[..., Sequence[Any]],
        for_all: tuple[Any, ...],
        unpack: Callable[..., R],
        for_each: Sequence[tuple[Any, ...]],
    ) -> list[R]:
        """All to all in one step: `pack` gives a piece for each worker, and `unpack` gets those for it."""
        link, futures = self._link, []
        packed = list(zip(self._submit(pack, [for_all] * len(self)), self._addresses, strict=True))
        # Held to the end, or Dask would call `pack` again for a worker that is lost.
        pieces = [
            [link.submit(getitem, each, to, worker=at) for each, at in packed] for to in range(len(self))
        ]
        for number, (part, address) in enumerate(zip(self._parts, self._addresses, strict=True)):
            message = self._sent(for_each[number], address)
            futures.append(
                link.submit(_unpack, unpack, part, message, number, *pieces[number], worker=address)
            )
        answers = link.gather(futures, self._addresses)
        link.traffic.add(size_of(for_each) + sum(size_of(result) + n_bytes for result, n_bytes in answers))
        return [result for result, _ in answers]

    def replace_state(self, function: Callable[..., tuple[Any, R]], *arguments: Any) -> list[R]:
        """The function returns the worker's new part, and a result."""
        self._link.traffic.add(len(self) * size_of(arguments), 1)
        futures = [
            self._link.submit(_turn, function, part, self._sent(arguments, address), worker=address)
            for part, address in zip(self._parts, self._addresses, strict=True)
        ]
        return self._link.gather(futures, self._addresses)

    def release(self) -> None:
        self._link.cancel(self._parts)
        self._parts = []

    def _submit(self, function: Callable[..., R], arguments: Sequence[tuple[Any, ...]]) -> list["Future[R]"]:
        self._link.traffic.add(size_of(arguments), 1)
        futures = []
        for part, address, own in zip(self._parts, self._addresses, arguments, strict=True):
            references = {
                place: each.future for place, each in enumerate(own) if isinstance(each, RemoteReference)
            }
            message = self._sent(
                tuple(None if isinstance(each, RemoteReference) else each for each in own), address
            )
            futures.append(self._link.submit(_call, function, part, message, references, worker=address))
        return futures

    def _sent(self, arguments: tuple[Any, ...], address: str) -> Any:
        sealed = Sealed(arguments)
        return sealed if size_of(arguments) <= LARGEST_IN_TASK else self._link.scatter(sealed, address)


def _start(make: Callable[..., Any], number: int, n_workers: int, message: Sealed[tuple[Any, ...]]) -> _Part:
    return _Part(make(number, n_workers, *message.value))


def _call(
    function: Callable[..., R], part: _Part, message: Sealed[tuple[Any, ...]], references: dict[int, Any]
) -> R:
    return function(part.value, *(references.get(place, each) for place, each in enumerate(message.value)))


def _unpack(
    function: Callable[..., R], part: _Part, message: Sealed[tuple[Any, ...]], number: int, *pieces: Any
) -> tuple[R, int]:
    return function(part.value, list(pieces), *message.value), size_of(pieces) - size_of(pieces[number])


def _turn(function: Callable[..., tuple[Any, R]], part: _Part, message: Sealed[tuple[Any, ...]]) -> R:
    part.value, result = function(part.value, *message.value)
    return result


def _nothing(part: object) -> None:
    """Once this has run, the part is there."""
