"""A SCPI receiver's settings that outlast a preset. The next user must find them as they were."""

import logging
from collections.abc import Iterable, Mapping

from rangectl.drivers.exchanges import ask_if_known
from rangectl.drivers.link import Link
from rangectl.system.errors import Fault

log = logging.getLogger(__name__)


class Preferences:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._original: dict[str, str] = {}
        """What each had, from when it is changed until it has been put back."""

    def change(self, wanted: Mapping[str, str]) -> None:
        """One that the unit does not know is passed over."""
        for header, value in wanted.items():
            present = ask_if_known(self._link, f"{header}?")
            if present is not None and present.lstrip("+") != value:
                self._original.setdefault(header, present)
                self._set(header, value)

    def _set(self, header: str, value: str) -> None:
        self._link.write(command := f"{header} {value}")
        if (answer := self._link.query(f"{header}?")).lstrip("+") != value.lstrip("+"):
            raise self._link.bad_answer(
                f"answered '{header}?' with {answer[:200]!r} after {command!r}"
            )

    def put_back(self, headers: Iterable[str]) -> None:
        for header in list(headers):
            if header in self._original:
                self._set(header, self._original[header])
                del self._original[header]

    def try_to_put_all_back(self) -> None:
        try:
            self.put_back(self._original)
        except Fault as fault:
            was = ", ".join(f"{header} {value}" for header, value in self._original.items())
            log.warning("%s; its settings were %s before the run", fault, was)
