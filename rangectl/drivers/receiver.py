"""A vector receiver that speaks SCPI or the like, driven from its model file."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rangectl.config.models import Exchange, TableReceiverModel
from rangectl.config.range import ReceiverConfig
from rangectl.config.sweep import Sweep, grid_difference
from rangectl.drivers.link import Link
from rangectl.drivers.protocols import Traces
from rangectl.drivers.table import Values, carry_out, number_in, number_text, verify

_LONG_SWEEP_S = 0.5
_SLOWEST_POINT_S = 1e-3
"""Beyond 1 / IF bandwidth, for the deadline of a receiver that does not report its sweep time."""
_NOT_A_READING = 1e30
"""SCPI writes NaN as 9.91E37 and infinity as 9.9E37."""


class TableReceiver:
    def __init__(
        self,
        link: Link,
        model: TableReceiverModel,
        config: ReceiverConfig,
        sleep: Callable[[float], None],
    ) -> None:
        self.link = link
        self.model = model
        self.config = config
        self.frequency_hz: NDArray[np.float64] = np.empty(0)
        """As the receiver reports it."""
        self.sweep_time_s = 0.0
        """What one call of `sweep` should take, with its averaging."""
        self._sleep = sleep
        self._values: dict[str, str] = {}
        self._watched: dict[str, tuple[Exchange, Values]] = {}
        self._surely_busy_s = 0.0
        self._allowed_s = 0.0
        self._own_averages = 1
        self._earlier_sweeps: Traces | None = None

    def connect(self) -> None:
        self.link.connect()

    def configure(self, sweep: Sweep) -> None:
        model, planned_hz = self.model, sweep.frequency_hz()
        averages = sweep.averages if model.averaging else 1
        numbers = {
            "start": planned_hz[0],
            "stop": planned_hz[-1],
            "points": len(planned_hz),
            "if_bandwidth": sweep.if_bandwidth,
            "power": sweep.power,
            "averages": averages,
            "traces": len(self.config.parameter),
            "source_port": self.config.source_port,
        }
        self._values = {name: number_text(value) for name, value in numbers.items()}
        self._own_averages, self._watched = sweep.averages // averages, {}
        self._apply(model.setup)
        self.rf(False)
        for trace, parameter in enumerate(self.config.parameter, 1):
            ratio = "/" in parameter and model.define_ratio
            self._apply(ratio or model.define, trace=str(trace), parameter=parameter)
        self._set_frequencies(sweep)
        self._apply(model.stimulus)
        if averages > 1:
            self._apply(model.averaging)
        self._time_sweep(len(planned_hz), sweep.if_bandwidth, averages)
        self.check()
        self.frequency_hz = self.read_frequencies(planned_hz)
        if difference := grid_difference(self.frequency_hz, planned_hz):
            raise self.link.bad_answer(f"sweeps {difference}")

    def _time_sweep(self, points: int, if_bandwidth_hz: float, averages: int) -> None:
        """`averages` is the receiver's own, which one trigger takes."""
        trigger_s = points / if_bandwidth_hz * averages
        self._surely_busy_s, slack_s = trigger_s / 2, points * averages * _SLOWEST_POINT_S
        if question := self.model.sweep_time:
            reported_s = number_in(self.link.query(question), self.link, question)
            # Whether the reported time counts the averages is not known, so allow for both.
            self._surely_busy_s = max(reported_s, min(trigger_s / 2, reported_s * averages))
            trigger_s, slack_s = max(trigger_s, reported_s * averages), 0.0
        self._allowed_s = 3 * trigger_s + slack_s
        self.sweep_time_s = trigger_s * self._own_averages

    def _set_frequencies(self, sweep: Sweep) -> None:
        segments = sweep.as_segments()
        if len(segments) == 1:
            self._apply(self.model.linear)
            return
        self._apply(self.model.segments_begin)
        for number, each in enumerate(segments, 1):
            self._apply(
                self.model.segment,
                segment=str(number),
                start=number_text(each.start),
                stop=number_text(each.stop),
                points=str(each.points),
            )
        self._apply(self.model.segments_end)

    def _apply(self, exchanges: tuple[Exchange, ...], **more: str) -> None:
        values = self._values | more
        carry_out(self.link, exchanges, values)
        for each in exchanges:
            # A later command for a setting replaces the earlier one, as RF off does RF on.
            question = (each.ask or "").format_map(values)
            self._watched.pop(question, None)
            if each.watch:
                self._watched[question] = each, values

    def read_frequencies(self, planned_hz: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._numbers(str(self.model.frequency_axis), len(planned_hz))

    def present_band_hz(self) -> tuple[float, float] | None:
        """By the questions with which the model reads its own settings back."""
        ends = {
            each.equals: number_in(self.link.query(each.ask), self.link, each.ask)
            for each in self.model.linear
            if each.ask and each.equals in ("start", "stop")
        }
        return (ends["start"], ends["stop"]) if len(ends) == 2 else None

    def rf(self, on: bool) -> None:
        self._apply(self.model.rf_on if on else self.model.rf_off)

    def halt(self) -> None:
        carry_out(self.link, self.model.halt, self._values)
        self.rf(False)

    def sweep(self) -> None:
        """The trace stays in the receiver until it is fetched."""
        self._earlier_sweeps = None
        for _ in range(self._own_averages - 1):
            self.trigger()
            self._earlier_sweeps = self._sum_with_latest()
            self._sleep(0.0)  # Lets Ctrl-C end a long average.
        self.trigger()

    def trigger(self) -> None:
        message = f"{self.model.trigger};{self.model.complete}"
        if self._surely_busy_s > _LONG_SWEEP_S:
            # Wait where Ctrl-C works, for as long as the sweep must take anyway.
            self.link.write(self.model.trigger)
            self._sleep(self._surely_busy_s)
            message = self.model.complete
        answer = self.link.query(message, wait_s=self._allowed_s)
        if number_in(answer, self.link, message) != 1:
            raise self.link.bad_answer(f"answered {message!r} with {answer[:200]!r}")

    def fetch(self) -> Traces:
        traces = self._sum_with_latest()
        return traces if self._own_averages == 1 else traces / self._own_averages

    def _sum_with_latest(self) -> Traces:
        traces = np.array([self.read_trace(n + 1) for n in range(len(self.config.parameter))])
        size = np.abs(traces)
        if not size.max() < _NOT_A_READING:
            raise self.link.bad_answer("sent a trace that holds NaN or 9.91E37")
        if not size.all():
            raise self.link.bad_answer("sent a trace with zeros in it, as an unfinished one has")
        return traces if self._earlier_sweeps is None else traces + self._earlier_sweeps

    def read_trace(self, trace: int) -> Traces:
        values = self._values | {"trace": str(trace), "parameter": self.config.parameter[trace - 1]}
        numbers = self._numbers(self.model.fetch.format_map(values), 2 * len(self.frequency_hz))
        return numbers.view(np.complex128)

    def _numbers(self, question: str, count: int) -> NDArray[np.float64]:
        try:
            if self.model.binary:
                numbers = np.frombuffer(self.link.query_block(question, 8 * count), "<f8")
            else:
                answer = self.link.query(question, reply_bytes=24 * count)
                numbers = np.array(answer.split(","), np.float64)
        except ValueError:
            raise self.link.bad_answer(f"answered {question!r} with other than numbers") from None
        if len(numbers) != count:
            raise self.link.bad_answer(
                f"answered {question!r} with {len(numbers)} numbers, not {count}"
            )
        return numbers

    def check(self) -> None:
        """The error queue is empty and the watched settings still hold."""
        questions = list(self._watched)
        questions += [self.model.error] if self.model.error else []
        if self.model.compound and questions:
            message = ";".join(q if q[0] in ":*" else f":{q}" for q in questions)
            answers = self.link.query(message).split(";", len(questions) - 1)
            if len(answers) != len(questions):
                raise self.link.bad_answer(f"answered {message!r} with {';'.join(answers)[:200]!r}")
        else:
            answers = [self.link.query(each) for each in questions]
        if self.model.error and number_in(answers[-1], self.link, self.model.error) != 0:
            raise self.link.bad_answer(f"reports the error {answers[-1][:200]}")
        for (exchange, values), answer in zip(self._watched.values(), answers, strict=False):
            verify(self.link, exchange, answer.strip(), values)
