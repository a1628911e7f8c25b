"""The same scan as a bare PyVISA + h5py loop, and in QCoDeS. Each returns seconds a position.

Both get TCP_NODELAY and the fast way to read a block. Neither checks anything that it is told.
"""

import contextlib
import io
import os
import socket
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pyvisa
from pyvisa.constants import ResourceAttribute

from benchmarks.plans import POINTS

Addresses = dict[str, str]
_ENDS = {"receiver": "\n", "switch": "\n", "positioner": "\r"}
_PORTS = {"A": ":ROUTe:OPEn (@109)", "B": ":ROUTe:CLOSe (@109)"}


def _tuned(resource: Any, end: str) -> Any:
    resource.read_termination = resource.write_termination = end
    link = resource.visalib.sessions[resource.session].interface
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return resource


def _move(positioner: Any, angle_deg: float) -> None:
    positioner.query(f"1BSKP {angle_deg:.1f}")
    while positioner.query("1BDIR?") != "0":
        pass


def _angle_deg(positioner: Any) -> float:
    return float(positioner.query("1BCP?").split()[0])


def _sweep(receiver: Any) -> np.ndarray:
    receiver.query("SENS1:SWE:MODE SING;*OPC?")
    receiver.write("CALC1:DATA? SDATA")
    count = int(receiver.read_bytes(int(receiver.read_bytes(2)[1:])))
    receiver.set_visa_attribute(ResourceAttribute.termchar_enabled, False)
    data = receiver.read_bytes(count + 1)
    receiver.set_visa_attribute(ResourceAttribute.termchar_enabled, True)
    return np.frombuffer(data[:-1], "<c16")


def bare(addresses: Addresses, angles_deg: Sequence[float], folder: Path) -> float:
    manager, count = pyvisa.ResourceManager("@py"), len(angles_deg)
    with contextlib.ExitStack() as stack:
        receiver, switch, positioner = (
            _tuned(stack.enter_context(manager.open_resource(addresses[role])), end)
            for role, end in _ENDS.items()
        )
        file = stack.enter_context(h5py.File(folder / "bare.h5", "w"))
        sweeps = file.create_dataset("sweeps", data=np.zeros((count, 2, POINTS), complex))
        read_back = file.create_dataset("read_back_deg", data=np.zeros(count))
        times = file.create_dataset("time_s", data=np.zeros(count))
        done = file.create_dataset("done", data=np.zeros(count, "u1"))
        handle, both = file.id.get_vfd_handle(), np.empty((2, POINTS), complex)
        file.flush()
        os.fsync(handle)
        began_s = time.perf_counter()
        for row, angle_deg in enumerate(angles_deg):
            _move(positioner, angle_deg)
            read_back[row], times[row] = _angle_deg(positioner), time.time()
            for index, command in enumerate(_PORTS.values()):
                switch.write(command)
                both[index] = _sweep(receiver)
            sweeps[row] = both
            file.flush()
            os.fsync(handle)
            done[row] = 1
            file.flush()
            os.fsync(handle)
        return (time.perf_counter() - began_s) / count


def in_qcodes(addresses: Addresses, angles_deg: Sequence[float], folder: Path) -> float:
    from qcodes import dataset, instrument, validators

    with contextlib.ExitStack() as stack, contextlib.redirect_stdout(io.StringIO()):
        units = {}
        for role, end in _ENDS.items():
            units[role] = unit = instrument.VisaInstrument(
                role, addresses[role], visalib="@py", device_clear=False
            )
            stack.callback(unit.close)
            _tuned(unit.visa_handle, end)
        receiver, positioner = units["receiver"].visa_handle, units["positioner"].visa_handle
        azimuth = units["positioner"].add_parameter(
            "azimuth",
            set_cmd=lambda angle_deg: _move(positioner, angle_deg),
            get_cmd=lambda: _angle_deg(positioner),
        )
        port = units["switch"].add_parameter("port", set_cmd="{}", val_mapping=_PORTS)
        trace = validators.Arrays(shape=(POINTS,), valid_types=(np.complexfloating,))
        traces = {
            name: units["receiver"].add_parameter(
                name, get_cmd=lambda: _sweep(receiver), vals=trace
            )
            for name in _PORTS
        }
        dataset.initialise_or_create_database_at(folder / "qcodes.db")
        measurement = dataset.Measurement(dataset.load_or_create_experiment("scan", "feed"))
        measurement.register_parameter(azimuth)
        for each in traces.values():
            measurement.register_parameter(each, setpoints=(azimuth,), paramtype="array")
        with measurement.run() as saver:
            began_s = time.perf_counter()
            for angle_deg in angles_deg:
                azimuth(angle_deg)
                results = [(azimuth, azimuth())]
                for name, each in traces.items():
                    port(name)
                    results.append((each, each()))
                saver.add_result(*results)
                saver.flush_data_to_database(block=True)
            return (time.perf_counter() - began_s) / len(angles_deg)
