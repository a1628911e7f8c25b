"""A plan's recorded sweeps, as the stages that a live run would have filled."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.formats.sweeps.frequency_grid import FrequencyGrid
from rangectl.model.channel import channels_of
from rangectl.model.findings import warning
from rangectl.model.positions import Positions
from rangectl.model.probe import Probe, ProbeKind
from rangectl.plan.calibration import Calibration, Swept, distinct_orientations
from rangectl.plan.fields import Problem
from rangectl.plan.measurement import Measurement
from rangectl.plan.plan import LoadedPlan
from rangectl.plan.recorded import RecordedSet
from rangectl.plan.three_antenna import ThreeAntenna
from rangectl.recordings import sweep_guards
from rangectl.recordings.format_guards import unit_doubts
from rangectl.recordings.found_positions import spans_text
from rangectl.recordings.recorded_sets import SetReader
from rangectl.recordings.recording import PositionSources, Recording, read_entries
from rangectl.recordings.reflection_guards import level_over_standard
from rangectl.recordings.rolled_antenna import find_partners, require_rolled
from rangectl.recordings.sweep_guards import Nulls, Purpose
from rangectl.storage.setup import Setup
from rangectl.storage.stage import Stage, StageName
from rangectl.system.errors import InputError

_REVERSED_AXIS = (
    "the roll axis's `reversed` has no effect on recorded sweeps. If their rolls are as its "
    "controller counts, write `roll_sign: reversed` in the plan, which changes the sign of the "
    "listed rolls; if not, `roll_sign: normal`"
)
_COMPUTED_NULL = 1e-10
_COMPARED: tuple[tuple[StageName, StageName], ...] = (
    ("through", "three_antenna"),
    ("calibration", "measurement"),
)


class _Reader:
    def __init__(self, loaded: LoadedPlan) -> None:
        self._document, self._plan = loaded.document, loaded.plan
        self.band = FrequencyGrid(loaded.plan.sweep)
        self.recordings: dict[StageName, Recording] = {}

    def _entry(
        self, angles_deg: Any, a: Path | None, b: Path | None, *key: str | int
    ) -> PositionSources:
        return PositionSources(angles_deg, (a, b), str(self._document.place(*key)))

    def _read(
        self, source: Sequence[PositionSources] | RecordedSet, section: str = ""
    ) -> Recording:
        """With rolls and port b as rangectl counts them."""
        if isinstance(source, RecordedSet):
            place = str(self._document.place(section, "recorded"))
            recording = SetReader(source, section, place, self._plan, self.band).read()
        else:
            recording = read_entries(source, self._plan, self.band)
        told = list(recording.understood)
        if self._plan.roll_sign == "reversed":
            recording.angles_deg[:, 2] = 0.0 - recording.angles_deg[:, 2]
            told.append("the sign of each roll is changed")
        if self._plan.probe_sign == "reversed":
            recording.sweeps[:, 1] *= -1
            told.append("the sign of port b is changed")
        return replace(recording, understood=told)

    def _stage(
        self, name: StageName, recording: Recording, purpose: Purpose, series: Any = 0
    ) -> Stage:
        self.recordings[name], plan = recording, self._plan
        doubts = sweep_guards.examine(
            recording, purpose._replace(needs_phase=purpose.needs_phase or bool(plan.gate))
        )
        ports = "AB" if recording.swept[:, 1].any() else "A"
        probe = Probe(ProbeKind.RECORDED if ports == "AB" else ProbeKind.FIXED)
        signs = (plan.phase_sign, plan.range and plan.range.receiver.phase_sign)
        corrected = {each.corrected for each in recording.origins} - {None}
        stage = Stage.planned(
            self.band.hz,
            probe,
            channels_of(ports),
            Positions.imported(recording.angles_deg, plan.stack()),
            series,
        )
        return replace(
            _as_read(stage, recording.sweeps[:, : len(ports)]),
            skipped=~recording.swept[:, : len(ports)],
            setup=Setup(
                phase_reversed="reversed" in signs,
                corrected=corrected.pop() if len(corrected) == 1 else None,
            ),
            findings=tuple(warning("recording", each) for each in (*recording.doubts, *doubts)),
            understood=(
                *recording.understood,
                *recording.layouts(),
                _positions_text(recording),
            ),
        )

    def pairs(self, config: ThreeAntenna) -> Stage:
        listed = sorted(enumerate(config.recorded), key=lambda each: config.pair_of(each[1]) or 0)
        entries = [
            self._entry((0, 0, each.roll), each.file, None, "three_antenna", "recorded", index)
            for index, each in listed
        ]
        series = [config.pair_of(each) or 0 for _, each in listed]
        purpose = Purpose(not config.is_gain_only(), series, nulls=Nulls.REFUSED)
        return self._stage("three_antenna", self._read(entries), purpose, series)

    def through(self, path: Path) -> Stage:
        entry = self._entry((0, 0, 0), path, None, "three_antenna", "through", "file")
        return self._stage(
            "through", self._read([entry]), Purpose(needs_phase=False, is_through=True)
        )

    def calibration(self, config: Calibration) -> Stage:
        if isinstance(config.recorded, RecordedSet):
            recording = self._on_boresight(self._read(config.recorded, "calibration"), config)
        else:
            recording = self._read(
                [
                    self._entry((0, 0, each.roll), each.a, each.b, "calibration", "recorded", index)
                    for index, each in enumerate(config.recorded)
                ]
            )
        swept = recording.swept
        is_copolar = bool((swept.sum(0) <= 1).all())
        purpose = Purpose(bool(swept.sum() > 1), [0] * len(swept), is_copolar)
        if (recording.heard.any(0) == swept.any(0)).all():
            purpose = purpose._replace(nulls=Nulls.EXPECTED)
        return self._stage("calibration", recording, purpose)

    def _on_boresight(self, recording: Recording, config: Calibration) -> Recording:
        """A chamber's export of the standard may hold its whole pattern."""
        place = self._document.place("calibration", "recorded")
        ahead = ~recording.angles_deg[:, :2].any(1)
        if not ahead.any():
            raise InputError(f"{place}: no position is on boresight, at azimuth and elevation 0")
        if not ahead.all():
            line = f"passed over {np.count_nonzero(~ahead):,} positions off boresight"
            recording = replace(
                recording.part(np.flatnonzero(ahead)), understood=[*recording.understood, line]
            )
        try:
            config.check_sweeps(
                [
                    Swept(roll, *ports)
                    for roll, ports in zip(
                        recording.angles_deg[:, 2].tolist(), recording.swept.tolist(), strict=True
                    )
                ]
            )
        except Problem as problem:
            raise InputError(f"{place}: {problem}") from None
        return recording

    def antennas_sweeps(self, config: Measurement) -> Recording:
        """These are read first, and choose the frequencies: a standard's may cover more."""
        if isinstance(config.recorded, RecordedSet):
            recording = self._read(config.recorded, "measurement")
        else:
            recording = self._read(
                [
                    self._entry(each.angles_deg(), each.a, each.b, "measurement", "recorded", index)
                    for index, each in enumerate(config.recorded)
                ]
            )
        self.band.may_be_wider = True
        return recording

    def measurement(
        self, config: Measurement, recording: Recording, *, substitution: bool
    ) -> Stage:
        """With `substitution`, the standard has one co-polar sweep on one port."""
        if not recording.swept[:, 0].all():
            raise recording.refuse(
                0, "has only port b; give the sweeps of a probe's only port as a"
            )
        if config.gain_only and recording.swept[:, 1].any():
            recording = recording.port_a()
        # With no standard's sweeps beside them, the antenna's may have been normalized.
        purpose = Purpose(not config.gain_only, may_be_normalized=self._plan.has_ideal_probe())
        if (standard := self.recordings.get("calibration")) and standard.swept.all():
            # A probe that has cross terms has no perfect null.
            is_real = standard.levels.min() > _COMPUTED_NULL * standard.levels.max()
            purpose = purpose._replace(nulls=Nulls.REFUSED if is_real else Nulls.EXPECTED)
        if recording.swept[:, 1].any() or config.gain_only:
            return self._stage("measurement", recording, purpose)
        partners = find_partners(recording.angles_deg)
        if substitution and not partners:
            return self._stage("measurement", recording, purpose._replace(needs_phase=False))
        require_rolled(recording, partners)
        stage = self._stage("measurement", recording, purpose)
        rows = np.array(list(partners.items()))
        rolled = Stage.planned(
            stage.frequency_hz, stage.probe, channels_of("AB"), stage.positions[rows[:, 0]]
        )
        return replace(
            _as_read(rolled, recording.sweeps[rows, 0]),
            setup=stage.setup,
            findings=stage.findings,
            understood=stage.understood,
        )

    def doubts_of_all(self) -> Iterator[tuple[StageName, str]]:
        """Those that no one section shows, each with the stage that keeps it."""
        first_name, first = next(iter(self.recordings.items()))
        for each in unit_doubts(first.origins[0], self.band.hz):
            yield first_name, each
        for group in _COMPARED:
            if names := [each for each in group if each in self.recordings]:
                for each in sweep_guards.mixed_doubts([self.recordings[name] for name in names]):
                    yield names[-1], each
        if {"calibration", "measurement"} <= self.recordings.keys():
            for each in level_over_standard(
                self.recordings["calibration"], self.recordings["measurement"]
            ):
                yield "measurement", each
        plan = self._plan
        axis = plan.range.positioner.axes.get("roll") if plan.range else None
        rolled = [
            name for name, each in self.recordings.items() if (each.angles_deg[:, 2] % 180).any()
        ]
        if rolled and axis and axis.reversed and "roll_sign" not in plan.model_fields_set:
            yield rolled[0], _REVERSED_AXIS


def _positions_text(recording: Recording) -> str:
    count, ports = (
        len(recording.angles_deg),
        "ports a and b" if recording.swept[:, 1].any() else "port a",
    )
    where = f"{count:,} positions" if count > 1 else "one position"
    return f"{where}, {ports}: {spans_text(recording.angles_deg, counted=True)}"


def _as_read(planned: Stage, sweeps: Any) -> Stage:
    rolled_deg = [(0, 0, planned.probe.extra_roll_deg(port)) for port in planned.ports]
    return replace(
        planned,
        sweeps=sweeps,
        read_back_deg=planned.commanded_deg,
        sweep_read_back_deg=planned.commanded_deg[:, None] + rolled_deg,
        done=~planned.done,
    )


def recorded_stages(loaded: LoadedPlan) -> dict[StageName, Stage]:
    plan, reader = loaded.plan, _Reader(loaded)
    stages: dict[StageName, Stage] = {}
    config = plan.measurement if plan.measurement and plan.measurement.recorded else None
    antennas = reader.antennas_sweeps(config) if config else None
    if plan.three_antenna and plan.three_antenna.recorded:
        stages["three_antenna"] = reader.pairs(plan.three_antenna)
        if plan.three_antenna.through and plan.three_antenna.through.file:
            stages["through"] = reader.through(plan.three_antenna.through.file)
    substitution = False
    if plan.calibration and plan.calibration.recorded:
        stage = stages["calibration"] = reader.calibration(plan.calibration)
        substitution = stage.ports == "A" and distinct_orientations(stage.commanded_deg[:, 2]) == 1
    if config and antennas:
        stages["measurement"] = reader.measurement(config, antennas, substitution=substitution)
    if stages:
        for name, doubt in reader.doubts_of_all():
            stages[name] = replace(
                stages[name], findings=(*stages[name].findings, warning("recording", doubt))
            )
        name, last = list(stages.items())[-1]
        stages[name] = replace(last, understood=(*last.understood, reader.band.text()))
    return stages
