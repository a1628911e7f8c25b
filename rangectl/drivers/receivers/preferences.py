"""A SCPI receiver's settings that outlast a preset. The next user must find them as they were."""

from collections.abc import Iterable, Mapping

from rangectl.drivers.exchanges import ask_if_known
from rangectl.drivers.link import Link
from rangectl.model.findings import warn
from rangectl.system.errors import Fault


class Preferences:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._original: dict[str, str] = {}
        """This holds each setting's old value, from when it is changed until it is put back."""

    def change(self, wanted: Mapping[str, str]) -> None:
        """Change the settings, skipping any that the unit does not know."""
        for header, value in wanted.items():
            present = ask_if_known(self._link, f"{header}?")
            if present is not None and present.lstrip("+") != value:
                self._original.setdefault(header, present)
                self._set(header, value)

    def _set(self, header: str, value: str) -> None:
        self._link.write(command := f"{header} {value}")
        if (answer := self._link.query(f"{header}?")).lstrip("+") != value.lstrip("+"):
            raise self._link.wrong_answer(f"{header}?", answer, command)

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
            warn("settings-not-restored", f"{fault}; its settings were {was} before the run")
