"""The live view's web server: read-only, and for this computer alone."""

import os
import socketserver
import sys
import threading
from collections.abc import Callable, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from rangectl.system.errors import InputError

HTML, JSON = "text/html", "application/json"
Routes = Mapping[str, tuple[str, Callable[[], str]]]
"""Each path has the type of its content, and the function that makes it."""

_LOOPBACK = "127.0.0.1"


class LiveServer(socketserver.ThreadingTCPServer):
    """The server listens from the moment it is made, and answers after `start`."""

    daemon_threads = True
    # On Windows this option would let two servers share a port.
    allow_reuse_address = os.name != "nt"

    def __init__(self, routes: Routes, port: int) -> None:
        self.routes = routes
        self._thread = threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True)
        try:
            super().__init__((_LOOPBACK, port), _PageRequest)
        except (OSError, OverflowError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(
                f"port {port} cannot be used ({cause}); leave out --port to take a free one"
            ) from None
        self.url = f"http://{_LOOPBACK}:{self.server_address[1]}/"

    def start(self) -> None:
        self._thread.start()

    def server_close(self) -> None:
        if self._thread.is_alive():
            self.shutdown()
        super().server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # A tab was closed.
            super().handle_error(request, client_address)


class _PageRequest(BaseHTTPRequestHandler):
    """Every method but GET is refused by the base class."""

    server: LiveServer
    timeout = 60

    def do_GET(self) -> None:
        # A web site whose name has been pointed at 127.0.0.1 still sends its own name.
        # Any port will do, so that an SSH tunnel works.
        if self.headers.get("Host", "").lower().rsplit(":", 1)[0] not in (_LOOPBACK, "localhost"):
            self.send_error(HTTPStatus.FORBIDDEN, explain=f"Use {self.server.url}")
        elif route := self.server.routes.get(self.path.partition("?")[0]):
            kind, make = route
            self._send(kind, make().encode(errors="replace"))
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _send(self, kind: str, body: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cross-Origin-Resource-Policy", "same-origin")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, since a line for every poll would scroll the address away."""
