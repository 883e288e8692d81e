# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""A store on 127.0.0.1 with S3's ranges, multipart uploads, copies of parts and conditions. It is as strict as the
strictest real one: all parts but the last must have one size, of at least 5 MiB. It also serves as a web server."""

import itertools
import re
import threading
from urllib.parse import parse_qsl, unquote, urlsplit

from fault_server import FaultServer, Reply


def error(status, code):
    return Reply(status, {}, f"<Error><Code>{code}</Code></Error>".encode())


class MockBucket(FaultServer):
    """`before(step, request)` may return a reply in place of the step's own. `moved` counts the bodies' bytes."""

    def __init__(self, test):
        super().__init__(test, b"")
        self.objects = {}
        self.uploads = {}
        self.numbers = itertools.count()
        self.lock = threading.Lock()
        self.moved = 0
        self.before = lambda step, request: None
        self.fault = self.answer
        test.environment["AWS_ENDPOINT_URL"] = self.origin

    def put(self, key, content, headers=None):
        self.objects[f"/bucket/{key}"] = content, {**(headers or {}), "ETag": f'"{next(self.numbers)}"'}

    def get(self, key):
        return self.objects[f"/bucket/{key}"][0]

    def answer(self, request, _):
        url = urlsplit(request.path)
        query = dict(parse_qsl(url.query, keep_blank_values=True))
        step = {"GET": "read", "HEAD": "read", "DELETE": "abort", "POST": "start" if "uploads" in query else "complete",
                "PUT": "copy" if request.headers["x-amz-copy-source"] else "part"}[request.command]
        reply = self.before(step, request)
        with self.lock:
            reply = reply or getattr(self, step)(request, unquote(url.path), query)
            self.moved += len(request.body) + (len(reply.body) if request.command != "HEAD" else 0)
        return reply

    def read(self, request, path, _):
        return request.reply_from(*self.objects[path]) if path in self.objects else error(404, "NoSuchKey")

    def start(self, request, *_):
        number = str(next(self.numbers))
        kept = {name: value for name, value in request.headers.items() if re.match("x-amz-(meta|storage)", name)}
        self.uploads[number] = {}, kept
        return Reply(200, {}, f"<InitiateMultipartUploadResult><UploadId>{number}</UploadId>"
                              "</InitiateMultipartUploadResult>".encode())

    def part(self, request, _, query):
        if query["uploadId"] not in self.uploads:
            return error(404, "NoSuchUpload")
        self.uploads[query["uploadId"]][0][int(query["partNumber"])] = request.body
        return Reply(200, {"ETag": '"part"'})

    def copy(self, request, _, query):
        content, headers = self.objects[unquote(request.headers["x-amz-copy-source"])]
        if request.headers["x-amz-copy-source-if-match"] not in (None, headers["ETag"]):
            return error(412, "PreconditionFailed")
        first, last = map(int, re.findall(r"\d+", request.headers["x-amz-copy-source-range"]))
        self.uploads[query["uploadId"]][0][int(query["partNumber"])] = content[first:last + 1]
        return Reply(200, {}, b"<CopyPartResult><ETag>&quot;part&quot;</ETag></CopyPartResult>")

    def complete(self, request, path, query):
        etag = self.objects[path][1]["ETag"] if path in self.objects else None
        if (request.headers["If-None-Match"] and etag) or request.headers["If-Match"] not in (None, etag):
            return error(412, "PreconditionFailed")
        numbered, headers = self.uploads[query["uploadId"]]
        parts = [numbered[int(number)] for number in re.findall(rb"<PartNumber>(\d+)", request.body)]
        if any(len(part) != len(parts[0]) or len(part) < max(5 << 20, len(parts[-1])) for part in parts[:-1]):
            return error(400, "InvalidPart")
        del self.uploads[query["uploadId"]]
        self.put(path.removeprefix("/bucket/"), b"".join(parts), headers)
        return Reply(200, {}, b"<CompleteMultipartUploadResult/>")

    def abort(self, _, __, query):
        self.uploads.pop(query["uploadId"], None)
        return Reply(204, {})
