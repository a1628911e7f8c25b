"""Asking a person for a mount, a turn by hand or a lost zero, and holding the run until then."""

import json
from collections.abc import Mapping
from dataclasses import replace

from rangectl.acquisition.connection import RangeConnection
from rangectl.acquisition.instruments import Instruments
from rangectl.acquisition.journal import Journal
from rangectl.acquisition.person import Arrangement, Instruction, Person
from rangectl.acquisition.steps import MeasurePosition, Mount
from rangectl.model.axes import axis_named
from rangectl.model.findings import EVERYTHING, Finding, note, warning
from rangectl.storage.run import Run
from rangectl.system.errors import Interrupted, NeedsPerson

_ZERO = " zero"
"""In a stored question, it parts the arrangement's key from the angles to confirm, in JSON."""
_MOST_ROUNDS = 3


def _taken_on_trust(angles_deg: Mapping[str, float]) -> Finding:
    stands = (f"{name} at {axis_named(name).text(at)}" for name, at in angles_deg.items())
    words = (
        f"--yes was taken to confirm {' and '.join(stands)}, though the zero may be lost. If the "
        "last run did not finish, or an axis has been moved since, every angle may be wrong"
    )
    return warning("zero-on-trust", words, *EVERYTHING)


class Mounting:
    def __init__(
        self,
        run: Run,
        connection: RangeConnection,
        instruments: Instruments,
        journal: Journal,
        person: Person,
    ) -> None:
        config, station = connection.config, connection.station
        self.mount = Mount()
        """The next positions need this mount."""
        self.in_mid_series = False
        self._run, self._instruments, self._journal = run, instruments, journal
        self._person, self._interrupts = person, connection.interrupts
        self._simulated_operator = connection.simulated_operator or (lambda _: None)
        self._positioner = station.positioner
        self._manual_axes = [*filter(config.positioner.is_manual, config.positioner.axes)]
        self._manual_switch = bool(config.switch and config.switch.is_manual)
        self.by_hand = bool(self._manual_axes) or self._manual_switch
        self._asks = config.simulation is None or config.simulation.mounts == "ask"
        self._arranged: Arrangement | None = None
        name = f"{sorted(station.links)} {config.simulation and config.simulation.mounts}"
        if person.range_name != name:
            person.arranged, person.range_name = None, name

    def _arrangement(self, step: MeasurePosition) -> Arrangement:
        manual = {name: step.goals[name] for name in self._manual_axes if name in step.goals}
        port = step.channels[0].port if self._manual_switch else None
        return Arrangement(self.mount, manual, port)

    def is_ready_for(self, step: MeasurePosition) -> bool:
        return self._arrangement(step) == self._arranged

    def arrange(self, step: MeasurePosition) -> None:
        wanted, person = self._arrangement(step), self._person
        if wanted == self._arranged:
            return
        before = self._arranged or person.arranged
        new_mount = not wanted.keeps_mount_of(before)
        # An antenna mounted upright on a rolled positioner would be wrong by that roll.
        if new_mount and before and not self._positioner.doubts():
            self._instruments.park()
        in_mid_pass = before is None and self._is_in_mid_pass(step)
        in_full = wanted.instruction_in_mid_pass() if in_mid_pass else wanted.instruction(None)
        has_visited = False
        if self._positioner.doubts():
            self._restore_axes(wanted, in_full)
        elif self._asks and wanted != person.arranged:
            instruction = wanted.instruction(before) if before else in_full
            has_visited = self._ask(wanted, instruction + self._angles_text(new_mount), {})
        elif new_mount:
            self._journal.event("mount", f"{in_full}: in place")
        self._note_done(wanted)
        if has_visited and new_mount:
            # The person may have used the front panels.
            self._instruments.set_up_again({})
            if self._positioner.doubts():
                self._restore_axes(wanted)
                self._note_done(wanted)

    def _note_done(self, wanted: Arrangement) -> None:
        if self._asks and self._journal.status.question != wanted.key():
            self._journal.set_state("running", question=wanted.key())
        self._simulated_operator(wanted)
        self._arranged = self._person.arranged = wanted

    def _angles_text(self, new_mount: bool) -> str:
        stands = {name: at for name, at in self._positioner.angle_deg.items() if abs(at) > 0.5}
        away = ", ".join(f"{name} {axis_named(name).text(at)}" for name, at in stands.items())
        return f" (the positioner stands at {away})" if away and new_mount else ""

    def _restore_axes(self, wanted: Arrangement, *and_then: str) -> None:
        """Ask until every doubt about an angle has ended, or raise NeedsPerson."""
        doubts, to_confirm = self._positioner.doubts, self._positioner.to_confirm

        def instruction() -> str:
            return ". ".join([*(each.instruction for each in doubts().values()), *and_then])

        # Homing an axis, or cutting the motors' power, may raise a doubt that needs its own answer.
        for _ in range(_MOST_ROUNDS):
            shown_deg = to_confirm()
            if self._asks:
                self._ask(wanted, instruction(), shown_deg)
            else:
                self._journal.event("mount", f"{instruction()}: done by the simulated operator")
            self._simulated_operator(replace(wanted, zeroed=tuple(doubts())))
            self._instruments.set_up_again(shown_deg)
            if not to_confirm():
                break
        if doubts():
            self._wait_for(wanted, instruction(), to_confirm())
            raise NeedsPerson(instruction())

    def _is_in_mid_pass(self, step: MeasurePosition) -> bool:
        """Return whether sweeps to come are compared in phase with this antenna's stored ones."""
        if step.visit.stage in self._run.spares:
            return bool(self._run.stages["measurement"].stored().any())
        if step.visit.stage not in ("measurement", "reference"):
            return self.in_mid_series
        stages = (e for name, e in self._run.stages.items() if name in ("measurement", "reference"))
        return any(each.probe.reads_apart and each.stored().any() for each in stages)

    def _was_asked(self, wanted: Arrangement) -> bool:
        """Return whether the run stopped at this very question, so that --yes can answer it."""
        key, _, angles = self._run.status.question.partition(_ZERO)
        covered = self._positioner.covered_by(json.loads(angles or "{}"))
        return key == wanted.key() and all(covered.values())

    def _wait_for(
        self, wanted: Arrangement, instruction: str, angles_deg: Mapping[str, float]
    ) -> None:
        about_axes = f"{_ZERO} {json.dumps(angles_deg)}" if angles_deg else ""
        self._person.arranged = None
        self._journal.set_state("waiting", instruction, wanted.key() + about_axes)

    def _ask(self, wanted: Arrangement, instruction: str, angles_deg: Mapping[str, float]) -> bool:
        """Get a confirmation. Return whether a person gave it now, and not by --yes."""
        person, journal = self._person, self._journal
        self._instruments.rf(on=False)
        is_first = not self._run.status.question
        if person.use_yes() and (is_first or self._was_asked(wanted)):
            journal.event("mount", note("confirmed-by-yes", f"{instruction}: confirmed by --yes"))
            if is_first and angles_deg:
                journal.event("note", _taken_on_trust(angles_deg))
            return False
        self._wait_for(wanted, instruction, angles_deg)
        shown = Instruction(instruction)
        shown.rf_is_off = not self._instruments.station.receiver.rf_stays_on
        shown.turns_roll = bool(wanted.manual_deg.get("roll"))
        try:
            with self._interrupts.at_once():
                # Only True will do: the text "no" is true, too.
                if not person.ask or person.ask(shown) is not True:
                    raise NeedsPerson(instruction)
        except Interrupted as interrupted:
            journal.event("waiting", instruction)
            raise Interrupted(f"{interrupted} at the question: {instruction}") from None
        journal.set_state("running")
        journal.event("mount", f"{instruction}: confirmed")
        return True
