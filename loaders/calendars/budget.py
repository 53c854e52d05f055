"""The limits on the work that one file's recurrences may cause."""

from dataclasses import dataclass

from coterie.loaders.calendars.components import Property

MAX_OCCURRENCES = 100_000
MAX_STEPS = 1_000_000


@dataclass
class Budget:
    occurrences: int = 0
    steps: int = 0

    def occur(self, source: Property) -> None:
        self.occurrences += 1
        if self.occurrences > MAX_OCCURRENCES:
            raise source.error(
                f"the file's recurrences pass the limit of {MAX_OCCURRENCES:,} occurrences here; "
                "remove this one, or give a shorter within="
            )

    def step(self, count: int, source: Property) -> None:
        self.steps += count
        if self.steps > MAX_STEPS:
            raise source.error(
                f"the file's recurrences pass the limit of {MAX_STEPS:,} days and times to examine here; "
                "remove this one, or give a shorter within="
            )
