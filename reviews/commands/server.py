"""The embedded web server, shared by `serve` and `demo`."""

import socket
from argparse import ArgumentTypeError
from contextlib import suppress

from django.core.management.base import CommandError
from django.core.wsgi import get_wsgi_application
from waitress.server import create_server

from reserving.reading import limits
from reviews.commands.housekeeping import start_housekeeping
from reviews.runs.queue import start_embedded_worker

DEFAULT_PORT = 8000
THREADS, MOST_CONNECTIONS = 8, 400


def port_number(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**16):
        raise ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


class Server:
    """Takes its port at once, so that a clash is reported before any other work is done."""

    def __init__(self, host: str, port: int) -> None:
        try:
            self.socket = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except OSError as error:
            raise CommandError(f"Cannot listen on {host}, port {port}: {error.strerror}. Try another --port.") from None
        self.host = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        self.address = f"http://{self.host}:{self.socket.getsockname()[1]}/"

    def run(self) -> None:
        # Room beyond the limit lets the form, not the server, explain a file that is somewhat too large.
        options = {"threads": THREADS, "max_request_body_size": 3 * limits.FILE_BYTES}
        # Django reads a proxy's headers itself, and only as far as its settings say.
        options |= {"clear_untrusted_proxy_headers": False, "connection_limit": MOST_CONNECTIONS}
        server = create_server(get_wsgi_application(), sockets=[self.socket], **options)
        start_embedded_worker()
        start_housekeeping()
        with suppress(KeyboardInterrupt):
            server.run()
