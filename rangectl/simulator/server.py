"""A bench on loopback sockets, so that the real transport can be used."""

import contextlib
import socket
import socketserver
import threading
from collections.abc import Callable
from functools import partial
from types import TracebackType
from typing import Self

from rangectl.simulator import stagehand
from rangectl.simulator.bench import Bench

_HOST = "127.0.0.1"


class _Listener(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, talk: Callable[[socket.socket], None]) -> None:
        super().__init__((_HOST, 0), socketserver.BaseRequestHandler)
        self._talk = talk
        self.address = f"TCPIP::{_HOST}::{self.server_address[1]}::SOCKET"

    def finish_request(self, request: object, client_address: object) -> None:
        assert isinstance(request, socket.socket)
        request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.suppress(OSError):
            self._talk(request)


class Server:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self._one_at_a_time = threading.Lock()
        listeners = {name: _Listener(partial(self._instrument, name)) for name in bench.twins}
        self._listeners = [*listeners.values(), _Listener(self._stagehand)]
        self.addresses = {name: each.address for name, each in listeners.items()}
        """From each address in the range file to the one that it is served at."""
        self.stagehand_address = self._listeners[-1].address

    def __enter__(self) -> Self:
        for listener in self._listeners:
            threading.Thread(target=listener.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        for listener in self._listeners:
            listener.shutdown()
            listener.server_close()

    def _instrument(self, resource: str, peer: socket.socket) -> None:
        clock = self.bench.world.clock
        with self._one_at_a_time:
            wire = self.bench.connect(resource, "TCPIP SOCKET")
            greeting = wire.twin.greeting()
        peer.sendall(greeting)
        while data := peer.recv(65536):
            with self._one_at_a_time:
                replies = list(wire.receive(data))
            for reply in replies:
                clock.sleep(reply.at_s - clock.monotonic())
                peer.sendall(reply.data)

    def _stagehand(self, peer: socket.socket) -> None:
        with peer.makefile("rb") as lines:
            while line := lines.readline(65536):
                with self._one_at_a_time:
                    peer.sendall(stagehand.answer(self.bench.world, line))
