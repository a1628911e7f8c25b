"""A vector receiver that speaks SCPI or the like, driven from its model file."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.drivers import exchanges
from rangectl.drivers.exchanges import Values, ask_number, carry_out, number_in, number_text
from rangectl.drivers.link import Link
from rangectl.drivers.protocols import Traces
from rangectl.drivers.receivers import pieces
from rangectl.drivers.receivers.pieces import Piece
from rangectl.drivers.receivers.preferences import Preferences
from rangectl.drivers.receivers.sweeping import SweepingReceiver
from rangectl.model.findings import warn
from rangectl.model.frequencies import Frequencies
from rangectl.plan.models import Exchange, formats_in
from rangectl.plan.range import ReceiverConfig
from rangectl.plan.receiver_models import TableReceiverModel
from rangectl.plan.sweep import Sweep

_LONG_SWEEP_S = 0.5
_SLOWEST_POINT_S = 1e-3
"""A receiver that reports no sweep time gets this long for a point, beyond 1 / IF bandwidth."""


def _span(frequency_hz: NDArray[np.float64]) -> dict[str, str]:
    numbers = {"start": frequency_hz[0], "stop": frequency_hz[-1], "points": len(frequency_hz)}
    return {name: number_text(value) for name, value in numbers.items()}


class TableReceiver(SweepingReceiver):
    schema = TableReceiverModel
    model: TableReceiverModel

    def __init__(
        self, link: Link, model: Any, config: ReceiverConfig, sleep: Callable[[float], None]
    ) -> None:
        super().__init__(link, model, config, sleep)
        self._preferences = Preferences(link)
        self._values: dict[str, str] = {}
        self._watched: dict[str, tuple[Exchange, Values]] = {}
        self._tuning = tuple(e for e in model.linear if {"start", "stop"} & {*dict(formats_in(e))})
        self._surely_busy_s = self._allowed_s = 0.0

    def configure(self, sweep: Sweep) -> None:
        model, planned = self.model, self._cut(sweep)
        averages = sweep.averages if model.averaging else 1
        numbers = {
            "if_bandwidth": sweep.if_bandwidth,
            "power": sweep.power,
            "averages": averages,
            "traces": len(self.config.parameter),
            "source_port": self.config.source_port,
        }
        self._values = _span(planned[0].frequency_hz)
        self._values |= {name: number_text(n) for name, n in numbers.items() if n is not None}
        self._watched = {}
        self._preferences.change(model.setup_preferences | model.preferences)
        self._apply(model.setup)
        self.rf(False)
        self._preferences.put_back(model.setup_preferences)
        for trace, parameter in enumerate(self.config.parameter, 1):
            ratio = "/" in parameter and model.define_ratio
            self._apply(ratio or model.define, trace=number_text(trace), parameter=parameter)
        self._set_frequencies(sweep)
        self._apply(model.stimulus)
        if averages > 1:
            self._apply(model.averaging)
        self._by_point = bool(sweep.point_sweep) and self._set_point_sweep()
        self._time_sweep(len(planned[0].frequency_hz), sweep.point_s(), averages)
        self.check()
        self.use([self._as_reported(each, planned) for each in planned], sweep.averages // averages)

    def _set_point_sweep(self) -> bool:
        """Turn the point sweep on, and return False if the unit has none."""
        header = self.model.point_sweep
        if header is None or exchanges.ask_if_known(self.link, f"{header}?") is None:
            what = f"{self.link} has no point sweep, so it sweeps its source ports in turn"
            warn("no-point-sweep", what)
            return False
        self._apply((Exchange(send=f"{header} ON", ask=f"{header}?", expect=r"\+?1", watch=True),))
        return True

    def _cut(self, sweep: Sweep) -> list[Piece]:
        sizes, most = self.model.point_counts, self.model.most_points
        if len(sweep.as_segments()) > 1 or not (sizes or most):
            return [Piece(sweep.frequency_hz(), 0, slice(None))]
        if most:
            return pieces.cut(sweep, lambda each: pieces.equal_size(len(each), most))
        return pieces.cut(sweep, lambda each: pieces.quickest_size(len(each), sizes))

    def _as_reported(self, piece: Piece, planned: list[Piece]) -> Piece:
        if len(planned) > 1:
            self._apply(self._tuning, **_span(piece.frequency_hz))
        if self.model.frequency_axis is None:
            return piece
        reported_hz = self._numbers(self.model.frequency_axis, len(piece.frequency_hz))
        if difference := Frequencies(reported_hz).difference(piece.frequency_hz):
            raise self.link.bad_answer(f"sweeps {difference}")
        return replace(piece, frequency_hz=reported_hz)

    def _time_sweep(self, points: int, point_s: float, averages: int) -> None:
        """Work out how long a trigger takes, in which the receiver takes `averages` readings."""
        readings = averages * len(set(self.config.source_ports()))
        trigger_s, self._sweeping_s = points * point_s * readings, math.inf
        self._surely_busy_s, slack_s = trigger_s / 2, points * readings * _SLOWEST_POINT_S
        if question := self.model.sweep_time:
            reported_s = ask_number(self.link, question)
            # Whether it counts the averages and a second source port is not known.
            self._surely_busy_s = max(reported_s, min(trigger_s / 2, reported_s * readings))
            self._sweeping_s = reported_s * readings or math.inf
            trigger_s, slack_s = max(trigger_s, reported_s * readings), 0.0
        self._allowed_s = 3 * trigger_s + slack_s

    def _set_frequencies(self, sweep: Sweep) -> None:
        segments = sweep.as_segments()
        if len(segments) == 1:
            self._apply(self.model.linear)
            return
        self._apply(self.model.segments_begin)
        for number, each in enumerate(segments, 1):
            span = _span(np.linspace(each.start, each.stop, each.points))
            self._apply(self.model.segment, segment=number_text(number), **span)
        self._apply(self.model.segments_end)

    def _apply(self, section: tuple[Exchange, ...], **more: str) -> None:
        values = self._values | more
        carry_out(self.link, section, values)
        for each in section:
            # A later command for a setting replaces the earlier one, as RF off does RF on.
            question = (each.ask or "").format_map(values)
            self._watched.pop(question, None)
            if each.watch:
                self._watched[question] = each, values

    def present_band_hz(self) -> tuple[float, float] | None:
        """Ask for the start and stop, as the model does to read its own settings back."""
        ends = {
            each.equals: ask_number(self.link, each.ask)
            for each in self.model.linear
            if each.ask and each.equals in ("start", "stop")
        }
        return (ends["start"], ends["stop"]) if len(ends) == 2 else None

    def rf(self, on: bool) -> None:
        self._apply(self.model.rf_on if on else self.model.rf_off)

    def halt(self) -> None:
        carry_out(self.link, self.model.halt, self._values)
        self.rf(False)
        self._preferences.try_to_put_all_back()

    def measure(self, piece: Piece) -> None:
        if len(self._pieces) > 1:
            self._apply(self._tuning, **_span(piece.frequency_hz))
        link, trigger, complete = self.link, self.model.trigger, self.model.complete
        message = f"{trigger};{complete}" if complete else trigger
        if self._meanwhile or self._surely_busy_s > _LONG_SWEEP_S:
            # Wait where Ctrl-C works, for as long as the sweep must take anyway.
            link.write(trigger)
            link.healthy = bool(complete)  # Otherwise the trigger's answer is still to come.
            (self._meanwhile or self._sleep)(self._surely_busy_s - self.model.pause)
            link.healthy = True
            answer = (
                link.query(complete, self._allowed_s) if complete else link.read(self._allowed_s)
            )
        else:
            answer = link.query(message, self._allowed_s)
        if number_in(answer, link, message) != 1:
            raise link.wrong_answer(message, answer)
        carry_out(link, self.model.after_sweep, self._values)

    def read(self, piece: Piece) -> Traces:
        questions = (
            self.model.fetch.format_map(self._values | {"trace": number_text(n), "parameter": each})
            for n, each in enumerate(self.config.parameter, 1)
        )
        return np.array([self.read_trace(each, piece) for each in questions])

    def read_trace(self, question: str, piece: Piece) -> Traces:
        return self._numbers(question, 2 * len(piece.frequency_hz)).view(np.complex128)

    def _numbers(self, question: str, count: int) -> NDArray[np.float64]:
        try:
            if not self.model.binary:
                answer = self.link.query(question, reply_bytes=24 * count)
                numbers = np.array(answer.split(","), np.float64)
            else:
                hp = self.model.block == "hp"
                data = self.link.query_block(question, 8 * count, hp=hp)
                numbers = np.frombuffer(data, ">f8" if hp else "<f8").astype(np.float64, copy=False)
        except ValueError:
            raise self.link.bad_answer(f"answered {question!r} with other than numbers") from None
        if len(numbers) != count:
            raise self.link.bad_answer(
                f"answered {question!r} with {len(numbers)} numbers, not {count}"
            )
        return numbers

    def check(self) -> None:
        """Confirm that the error queue is empty and that the watched settings still hold."""
        questions = list(self._watched)
        questions += [self.model.error] if self.model.error else []
        if self.model.compound and questions:
            message = ";".join(q if q[0] in ":*" else f":{q}" for q in questions)
            answers = self.link.query(message).split(";", len(questions) - 1)
            if len(answers) != len(questions):
                raise self.link.wrong_answer(message, ";".join(answers))
        else:
            answers = [self.link.query(each) for each in questions]
        if self.model.error and number_in(answers[-1], self.link, self.model.error) != 0:
            raise self.link.bad_answer(f"reports the error {answers[-1][:200]}")
        for (exchange, values), answer in zip(self._watched.values(), answers, strict=False):
            exchanges.verify(self.link, exchange, answer.strip(), values)
