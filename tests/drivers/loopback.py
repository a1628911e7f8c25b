"""A mock instrument on a loopback socket, for behaviour that no twin has."""

import socketserver
import threading
from contextlib import contextmanager, suppress


@contextmanager
def instrument(answer):
    """Yields its VISA address. `answer(line, peer)` is called with each line that it receives."""

    class Handler(socketserver.StreamRequestHandler):
        disable_nagle_algorithm = True

        def handle(self):
            with suppress(OSError):
                for line in self.rfile:
                    answer(line.decode().strip(), self.connection)

    class Server(socketserver.ThreadingTCPServer):
        daemon_threads = True

    with Server(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
        finally:
            server.shutdown()
