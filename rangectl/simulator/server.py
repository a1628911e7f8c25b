"""A bench on loopback sockets, so that the real transport can be used."""

import contextlib
import selectors
import socket
import threading
from collections.abc import Callable
from functools import partial
from typing import Self

from rangectl.simulator import simulated_operator
from rangectl.simulator.bench import Bench

_HOST = "127.0.0.1"

Talk = Callable[[socket.socket], None]


class Server:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self._one_at_a_time = threading.Lock()
        self._selector = selectors.DefaultSelector()
        self._peers: set[socket.socket] = set()
        self.addresses = {
            name: self._listen(partial(self._instrument, name)) for name in bench.twins
        }
        """This maps each address in the range file to the one that it is served at."""
        self.operator_address = self._listen(self._operator)
        self._wake_up, woken = socket.socketpair()
        self._selector.register(woken, selectors.EVENT_READ)
        self._acceptor = threading.Thread(target=self._accept, daemon=True)

    def _listen(self, talk: Talk) -> str:
        listener = socket.create_server((_HOST, 0))
        self._selector.register(listener, selectors.EVENT_READ, (listener, talk))
        return f"TCPIP::{_HOST}::{listener.getsockname()[1]}::SOCKET"

    def __enter__(self) -> Self:
        self._acceptor.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._wake_up.close()
        self._acceptor.join()
        for key in list(self._selector.get_map().values()):
            if isinstance(key.fileobj, socket.socket):
                key.fileobj.close()
        self._selector.close()
        for peer in self._peers.copy():
            with contextlib.suppress(OSError):
                peer.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        while True:
            for key, _ in self._selector.select():
                if key.data is None:
                    return
                listener, talk = key.data
                with contextlib.suppress(ConnectionError):
                    self._peers.add(peer := listener.accept()[0])
                    threading.Thread(target=self._serve, args=(peer, talk), daemon=True).start()

    def _serve(self, peer: socket.socket, talk: Talk) -> None:
        with peer, contextlib.suppress(OSError):
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            talk(peer)
        self._peers.discard(peer)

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
        with peer.makefile("rb") as lines:
            while line := lines.readline(65536):
                with self._one_at_a_time:
                    reply = simulated_operator.answer(self.bench.world, line)
                peer.sendall(reply)
