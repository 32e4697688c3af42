"""Finding a satellite by the name or the number that a user wrote."""

import difflib
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from sgp4.alpha5 import from_alpha5

from detector.tables.header import name_key

# What a table calls a satellite of which nobody gave the name.
UNNAMED = "receiver"


class Directory:
    """The satellites of one file. Case, spaces and punctuation count only where they tell two apart."""

    def __init__(self, source: str, spellings: Mapping[str, Sequence[str]]) -> None:
        """`spellings` has, for each satellite's identifier, its name and then whatever else it goes by."""
        self._source = source
        self._spellings = spellings
        self._by_key: dict[str, set[str]] = defaultdict(set)
        for identifier, names in spellings.items():
            for name in (identifier, *names):
                self._by_key[_key(name)].add(identifier)

    def __str__(self) -> str:
        count = len(self._spellings)
        return f"{count} satellite{'s' * (count != 1)} from {self._source}: {self._some()}"

    def __contains__(self, satellite: str) -> bool:
        return len(self._matches(satellite)) == 1

    def find(self, satellite: str) -> str:
        """The identifier of the satellite."""
        if satellite not in self:
            raise ValueError(self.why_not(satellite))
        return self._matches(satellite)[0]

    def why_not(self, satellite: str) -> str:
        """The cause and the remedy, for a satellite that is not in the directory."""
        if matches := self._matches(satellite):
            choices = ", ".join(matches[:5])
            return f"{self._source} has several satellites called {satellite!r}; use one of {choices}"
        if satellite in ("", UNNAMED):
            return f"some rows name no satellite; give --satellite with one of {self._source}: {self._some()}"
        if close := difflib.get_close_matches(_key(satellite), self._by_key, 1):
            nearest = self._spellings[min(self._by_key[close[0]])][0]
            return f"{self._source} has no satellite {satellite!r}; the nearest name is {nearest!r}"
        return (
            f"{self._source} has no satellite {satellite!r}; use a name or number that it has: {self._some()}"
        )

    def _some(self) -> str:
        some = ", ".join(repr(names[0]) for names in list(self._spellings.values())[:6])
        return some + (", ..." if len(self._spellings) > 6 else "")

    def _matches(self, satellite: str) -> list[str]:
        if satellite in self._spellings:
            return [satellite]
        matches = sorted(self._by_key.get(_key(satellite), ()))
        return [match for match in matches if satellite in self._spellings[match]] or matches


def _key(name: str) -> str:
    number = re.fullmatch(r"(?:norad\W*)?0*(\d+)(?:\.0|u)?", name.strip(), re.IGNORECASE)
    if re.fullmatch(r"[A-HJ-NP-Z]\d{4}", name.upper()):  # how a TLE spells numbers from 100000
        return str(from_alpha5(name.upper()))
    return number[1] if number else name_key(name)
