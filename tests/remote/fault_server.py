# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""A web server on 127.0.0.1 that serves ranges of one file under every path, records the requests, and lets a test
change or withhold any reply."""

import re
import socket
import struct
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Reply:
    """Headers that are None are left out."""
    status: int
    headers: dict[str, object]
    body: bytes = b""


class Request(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle_one_request(self):
        try:
            super().handle_one_request()
        except ConnectionError:
            self.close_connection = True

    def log_message(self, *_):
        pass

    def serve(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        reply = self.reply_from(self.server.content, self.server.validators)
        self.server.requests.append(Seen(self.command, self.path, self.headers, self.first, len(reply.body)))
        if reply := self.server.fault(self, reply):
            self.send(reply)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = do_CONNECT = serve

    def reply_from(self, content, validators):
        headers = dict(validators)
        self.first = None
        if not (wanted := re.fullmatch(r"bytes=(\d*)-(\d+)", self.headers.get("Range", ""))):
            return Reply(200, headers, content)
        self.first = int(wanted[1]) if wanted[1] else max(0, len(content) - int(wanted[2]))
        end = min(len(content), int(wanted[2]) + 1) if wanted[1] else len(content)
        if self.first >= end:
            return Reply(416, headers)
        return Reply(206, {**headers, "Content-Range": f"bytes {self.first}-{end - 1}/{len(content)}"},
                     content[self.first:end])

    def send(self, reply):
        """If the body is not as long as the headers say, the connection is closed after it."""
        headers = {"Content-Length": len(reply.body), **reply.headers}
        self.send_response(reply.status)
        for name, value in headers.items():
            if value is not None:
                self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(reply.body)
        self.close_connection = headers["Content-Length"] != len(reply.body)

    def reset(self):
        self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.connection.close()
        self.close_connection = True


@dataclass
class Seen:
    method: str
    path: str
    headers: dict[str, str]
    first: int
    size: int


class FaultServer(ThreadingHTTPServer):
    """`fault(request, reply)` returns what to send in place of the usual reply, or None if it has dealt with it."""
    request_queue_size = 128

    def __init__(self, test, content):
        super().__init__(("127.0.0.1", 0), Request)
        self.content = content
        self.validators = {"ETag": '"one"'}
        self.requests = []
        self.mend()
        self.ended = threading.Event()
        self.origin = f"http://127.0.0.1:{self.server_port}"
        self.url = f"{self.origin}/a.vfa"
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        for step in (self.server_close, self.shutdown, self.ended.set):
            test.addCleanup(step)

    def server_bind(self):
        # HTTPServer's would look up the address's name.
        self.socket.bind(self.server_address)
        self.server_port = self.socket.getsockname()[1]

    def mend(self):
        self.fault = lambda request, reply: reply

    def answer_all(self, status, headers=None, body=b""):
        self.fault = lambda request, reply: Reply(status, headers or {}, body)

    def spoil_content(self, fault):
        """Applies `fault` to the requests that come after an archive has been opened."""
        self.fault = lambda request, reply: (
            reply if request.first == 0 or "=-" in request.headers["Range"] else fault(request, reply))
