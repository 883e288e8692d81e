# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Servers that fail, lie, redirect or change the archive."""

import collections
import itertools
import threading
from dataclasses import replace

from fault_server import FaultServer, Reply
from remote_case import SECRET, RemoteCase, archive, original, sample

PASSING = {
    "HTTP 429": lambda request, reply: Reply(429, {"Retry-After": 0}),
    "HTTP 500": lambda request, reply: Reply(500, {}, b"x" * 200_000),
    "HTTP 503": lambda request, reply: Reply(503, {"Retry-After": "Wed, 21 Oct 2015 07:28:00 GMT"}),
    "broke off": lambda request, reply: request.reset(),
    "too short": lambda _, reply: Reply(206, {**reply.headers, "Content-Length": len(reply.body)}, reply.body[9:]),
    "is too short": lambda request, reply: Reply(206, {**reply.headers, "Content-Length": None}, reply.body[9:]),
}


def with_range(text):
    return lambda request, reply: replace(reply, headers={**reply.headers, "Content-Range": text(request, reply)})


class Failures(RemoteCase):
    def setUp(self):
        super().setUp()
        self.server = FaultServer(self, archive())
        self.url = f"{self.server.url}?Signature={SECRET}"

    def fail_at_first(self, fault, times):
        counts = collections.Counter()

        def sometimes(request, reply):
            counts[request.headers["Range"]] += 1
            return fault(request, reply) if counts[request.headers["Range"]] <= times else reply
        self.server.fault = sometimes
        return counts

    def test_a_failure_that_passes_is_not_noticed(self):
        for name, fault in PASSING.items():
            with self.subTest(name):
                counts = self.fail_at_first(fault, 2)
                self.reads(self.url)
                self.assertGreaterEqual(min(counts.values()), 3)

    def test_a_failure_that_stays_is_named(self):
        for name, fault in PASSING.items():
            with self.subTest(name):
                self.server.spoil_content(fault)
                self.fails(name, "vfarch", "cat", self.url, "d1/f7.txt", VFARCH_RETRY_TIME="0")
        self.server.answer_all(502)
        self.server.requests.clear()
        self.fails("HTTP 502.; gave up after . attempts", "vfarch", "ls", self.url, VFARCH_RETRY_TIME="1")
        self.assertLess(len(self.server.requests), 20)
        self.fails("not a number of seconds", "vfarch", "ls", self.url, VFARCH_RETRY_TIME="soon")

    def test_a_stalled_request_is_made_again(self):
        counts = self.fail_at_first(lambda request, reply: self.server.ended.wait() and None, 1)
        self.output("vfarch", "ls", self.url)
        self.assertGreaterEqual(min(counts.values()), 2)

    def test_a_failing_server_ends_a_command_and_is_no_damage(self):
        self.server.spoil_content(PASSING["HTTP 503"])
        for command in ["vfgrep end @", "vfarch extract @ -C out", "vfarch check @", "vfarch repair @ -o b.vfa",
                        f"vfarch compare @ {sample()}/tree", "vfarch count @ end", "vfarch tar @",
                        "vfpack --from-archive @ -o b.vfa"]:
            with self.subTest(command):
                self.fails("^(?!.*damage).*HTTP 503", *command.replace("@", self.url).split(), VFARCH_RETRY_TIME="0")
        self.assertFalse((self.folder / "b.vfa").exists())

    def test_a_reply_that_is_not_the_range_is_refused(self):
        size = len(archive())
        for message, fault in [
            ("not the range", with_range(lambda _, reply: f"bytes 0-{len(reply.body) - 1}/{size}")),
            ("not the range", with_range(lambda request, _: f"bytes {request.first}-{request.first}/{size}")),
            ("not the range", with_range(lambda *_: "bytes 9-1/x")),
            ("not the range", with_range(lambda *_: None)),
            ("longer", lambda _, reply: replace(reply, body=reply.body + b"!")),
            ("longer", lambda _, reply: Reply(206, {**reply.headers, "Content-Length": None}, reply.body * 2)),
            ("does not serve ranges", lambda *_: Reply(200, self.server.validators, archive())),
            ("fails its checksum", lambda _, reply: replace(reply, body=bytes(len(reply.body)))),
        ]:
            with self.subTest(message):
                self.server.spoil_content(fault)
                self.assertEqual(self.fails(message, "vfarch", "cat", self.url, "d1/f7.txt"), b"")

    def test_a_server_that_cannot_count_from_the_end_works(self):
        self.server.fault = lambda request, reply: (
            Reply(200, {}, archive()) if "=-" in request.headers["Range"] else reply)
        self.reads(self.url)

    def test_versions_are_never_mixed(self):
        def with_header(name, value):
            return lambda _, reply: replace(reply, headers={**reply.headers, name: value})

        def of_other_bytes(fault):
            return lambda request, reply: fault(request, replace(reply, body=reply.body.swapcase()))

        longer = with_range(lambda _, reply: reply.headers["Content-Range"] + "0")
        for validators, fault in [({"ETag": '"one"'}, with_header("ETag", '"two"')),
                                  ({"ETag": 'W/"one"'}, with_header("ETag", None)),
                                  ({"Last-Modified": "Monday"}, with_header("Last-Modified", "Tuesday")),
                                  ({}, longer),
                                  ({}, lambda *_: Reply(416, {}))]:
            with self.subTest(validators):
                self.server.validators = validators
                self.server.spoil_content(of_other_bytes(fault))
                self.fails("has changed on the server", "vfarch", "cat", self.url, "d1/f7.txt")
        self.server.fault = lambda request, reply: with_header("ETag", request.first)(request, reply)
        self.fails("has changed on the server", "vfarch", "ls", self.url)
        self.server.spoil_content(lambda *_: Reply(404, {}))
        self.fails("has been deleted", "vfarch", "cat", self.url, "d1/f7.txt")

    def test_a_command_that_opens_several_generations_opens_one_version(self):
        self.output("cp", sample() / "a.vfa", "two.vfa")
        self.output("vfpack", "-1", "--append", "--prefix", "more", sample() / "tree/d1", "-o", "two.vfa")
        self.server.content = (self.folder / "two.vfa").read_bytes()
        for command in ["vfarch diff @ 1 2", "vfpack -1 --from-archive @ -o b.vfa"]:
            self.server.requests.clear()
            self.output(*command.replace("@", self.url).split())
            self.assertEqual(sum("=-" in each.headers["Range"] for each in self.server.requests), 1, command)

    def test_a_redirect_is_followed_once_and_without_secrets(self):
        other = FaultServer(self, archive())
        self.server.answer_all(302, {"Location": f"{other.url}?ticket=1"})
        self.reads(self.url.replace("//", f"//me:{SECRET}@"), "noise")
        self.assertLessEqual(len(self.server.requests), 2)
        self.assertIn("Basic ", self.server.requests[0].headers["Authorization"])
        seen = {(each.path, each.headers["Authorization"], each.headers["Referer"]) for each in other.requests}
        self.assertEqual(seen, {("/a.vfa?ticket=1", None, None)})

    def test_the_way_is_asked_again_when_a_redirect_has_expired(self):
        expired = []

        def with_ticket(request, reply):
            if request.path.startswith("/a.vfa"):
                return Reply(307, {"Location": "/new" if expired else "/old"})
            if request.path == "/old" and request.first != 0 and "=-" not in request.headers["Range"]:
                expired.append(request.first)
                return Reply(403, {})
            return reply
        self.server.fault = with_ticket
        self.reads(self.url)
        self.assertTrue(expired)

    def test_redirects_are_bounded(self):
        for location, message in [(f"/again?Signature={SECRET}", "too many times"),
                                  (f"file://{sample()}/a.vfa", "no http:// or https:// URL")]:
            self.server.answer_all(301, {"Location": location})
            self.fails(message, "vfarch", "ls", self.url)

    def test_equal_mirrors_are_one_archive(self):
        turns = itertools.count()
        self.server.fault = lambda request, reply: (
            Reply(302, {"Location": f"/mirror{next(turns) % 2}"}) if request.path.startswith("/a.vfa")
            else replace(reply, headers={**reply.headers, "ETag": f'"{request.path}"'}))
        for _ in range(5):
            self.reads(self.url, "noise")

    def test_a_cookie_goes_back_to_where_it_is_for(self):
        def portal(request, reply):
            if request.path == "/login":
                return Reply(302, {"Location": "/a.vfa", "Set-Cookie": f"session={SECRET}; Path=/a.vfa"})
            return reply if request.headers["Cookie"] == f"session={SECRET}" else Reply(302, {"Location": "/login"})
        self.server.fault = portal
        self.reads(self.server.url, "noise")
        logins = [each.headers["Cookie"] for each in self.server.requests if each.path == "/login"]
        self.assertIn(logins, [[None], [None, None]])

    def test_the_whole_file_may_come_with_status_200(self):
        self.server.fault = lambda _, reply: (
            Reply(200, self.server.validators, reply.body) if reply.body == self.server.content else reply)
        for size in [100, 100_000]:
            (self.folder / "f").write_bytes(original("noise")[:size])
            self.server.content = self.output("vfpack", "-1", "f", "-o", "-")
            self.assertEqual(self.output("vfarch", "cat", self.url, "f"), original("noise")[:size])

    def test_the_rest_of_a_range_that_came_in_part_is_asked_for(self):
        def shorten(request, reply):
            body = reply.body[:max(1000, len(reply.body) // 2)]
            given = f"bytes {request.first}-{request.first + len(body) - 1}/{len(archive())}"
            return Reply(206, {**reply.headers, "Content-Range": given}, body)
        self.server.fault = shorten
        self.reads(self.url)

    def test_chosen_headers_go_only_to_the_server_that_was_named(self):
        other = FaultServer(self, archive())
        self.server.answer_all(302, {"Location": other.url})
        (self.folder / "headers").write_text(f"Authorization: Bearer {SECRET}\r\n\nX-Team: a\n")
        self.reads(self.url, VFARCH_HEADERS="@headers")
        for server, sent in [(self.server, (f"Bearer {SECRET}", "a")), (other, (None, None))]:
            self.assertEqual({(each.headers["Authorization"], each.headers["X-Team"]) for each in server.requests},
                             {sent})
        for text, message in [(SECRET, "line 1 is not"), ("Range: bytes=0-1", "vfarch alone"), ("@none", "none")]:
            self.fails(message, "vfarch", "ls", self.url, VFARCH_HEADERS=text)

    def test_a_proxy_that_wants_a_login_is_named(self):
        proxy = FaultServer(self, b"")
        for status, message in [(407, "the proxy wants a login.*https_proxy"), (403, "the proxy made no connection")]:
            proxy.answer_all(status)
            self.fails(message, "vfarch", "ls", self.url.replace("http:", "https:"), https_proxy=proxy.origin)
        proxy.answer_all(407)
        self.fails("the proxy wants a login", "vfarch", "ls", self.url, http_proxy=proxy.origin)

    def test_a_proxy_is_used(self):
        proxy = FaultServer(self, archive())
        self.reads(self.server.url, http_proxy=proxy.origin)
        self.assertEqual(({each.path for each in proxy.requests}, self.server.requests), ({self.server.url}, []))
        proxy.requests.clear()
        self.reads(self.server.url, http_proxy=proxy.origin, no_proxy="127.0.0.1")
        self.assertEqual(proxy.requests, [])

    def test_a_mount_gives_eio_and_recovers_with_the_server(self):
        point = self.mount(self.url, VFARCH_RETRY_TIME="1")
        self.server.answer_all(503)
        self.fails("Input/output error", "cat", point / "d1/f7.txt")
        self.server.mend()
        self.assertEqual(self.output("cat", point / "d1/f7.txt"), original("d1/f7.txt"))
        self.server.validators, self.server.content = {"ETag": '"two"'}, self.server.content.swapcase()
        self.fails("Input/output error", "cmp", point / "noise", sample() / "tree/noise")

    def test_a_slow_fetch_blocks_no_other_request_of_a_mount(self):
        point = self.mount(self.url)
        held, released = threading.Semaphore(0), threading.Event()
        self.addCleanup(released.set)

        def hold(request, reply):
            held.release()
            released.wait()
            return reply
        self.server.fault = hold
        slow = self.start("dd", f"if={point}/noise", "bs=4096", "skip=700", "count=1", "status=none")
        self.assertTrue(held.acquire(timeout=60))
        first = self.server.requests[-1].first
        self.server.fault = lambda request, reply: hold(request, reply) if request.first == first else reply
        self.assertEqual(self.output("cat", point / "d1/f7.txt"), original("d1/f7.txt"))
        self.assertIsNone(slow.poll())
        released.set()
        self.assertEqual(self.finish(slow)[1], original("noise")[700 * 4096:][:4096])
