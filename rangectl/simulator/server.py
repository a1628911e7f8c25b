"""A bench on loopback sockets, so that the real transport can be used."""

import contextlib
import json
import socket
import threading
from collections.abc import Callable
from functools import partial
from typing import Self

from rangectl.simulator import simulated_operator
from rangectl.simulator.bench import Bench
from rangectl.system.errors import InputError

_HOST = "127.0.0.1"

Talk = Callable[[socket.socket], None]


class Server:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self._one_at_a_time = threading.Lock()
        self._sockets: set[socket.socket] = set()
        self.addresses = {
            name: self._listen(partial(self._instrument, name)) for name in bench.twins
        }
        """This maps each address in the range file to the one that it is served at."""
        self.operator_address = self._listen(self._operator)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for each in self._sockets.copy():
            try:
                each.shutdown(socket.SHUT_RDWR)
            except OSError:  # Only Linux shuts a listener down. Elsewhere it must be closed.
                each.close()

    def _listen(self, talk: Talk) -> str:
        listener = socket.create_server((_HOST, 0))
        self._serve(listener, partial(self._accept, talk))
        return f"TCPIP::{_HOST}::{listener.getsockname()[1]}::SOCKET"

    def _accept(self, talk: Talk, listener: socket.socket) -> None:
        while listener.fileno() >= 0:
            with contextlib.suppress(ConnectionError):
                self._serve(listener.accept()[0], talk)

    def _serve(self, connection: socket.socket, talk: Talk) -> None:
        def run() -> None:
            with connection, contextlib.suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                talk(connection)
            self._sockets.discard(connection)

        self._sockets.add(connection)
        threading.Thread(target=run, daemon=True).start()

    def _instrument(self, resource: str, peer: socket.socket) -> None:
        clock = self.bench.world.clock
        with self._one_at_a_time:
            wire = self.bench.connect(resource, "TCPIP SOCKET")
        peer.sendall(wire.greeting)
        while data := peer.recv(65536):
            with self._one_at_a_time:
                replies = list(wire.receive(data))
            for reply in replies:
                clock.sleep(reply.at_s - clock.monotonic())
                peer.sendall(reply.data)

    def _operator(self, peer: socket.socket) -> None:
        """Carry out each line of JSON, and answer with OK or with what is wrong."""
        with peer.makefile("rb") as lines:
            while line := lines.readline(65536):
                try:
                    with self._one_at_a_time:
                        simulated_operator.carry_out(self.bench.world, json.loads(line))
                    peer.sendall(b"OK\n")
                except (InputError, ValueError, TypeError, KeyError, AttributeError) as error:
                    peer.sendall(f"{error}\n".encode("ascii", "replace"))
