# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""What S3 may do, and a test store does not: other regions, expiring keys, endless listings and failing uploads."""

import json
import re

from fault_server import FaultServer, Reply, Request
from remote_case import SECRET, RemoteCase, archive, sample

URL = "s3://bucket/a.vfa"


def error(status, code):
    return Reply(status, {}, f" \n<?xml version='1.0'?><Error><Code>{code}</Code><Message>{SECRET}</Message></Error>"
                 .encode())


class Store:
    """Multipart uploads of one object. `faults` has replies that a step gives first, or functions that make them."""

    def __init__(self, **faults):
        self.faults = faults
        self.steps = []
        self.parts = {}
        self.content = None

    def __call__(self, request, _):
        step = {"HEAD": "look", "PUT": "part", "DELETE": "abort"}.get(request.command)
        step = step or ("start" if request.path.endswith("?uploads") else "complete")
        self.steps.append(step)
        fault = self.faults[step].pop(0) if self.faults.get(step) else getattr(self, step)
        return fault(request) if callable(fault) else fault

    def look(self, _):
        return Reply(404, {}) if self.content is None else Reply(200, self.metadata)

    def start(self, request):
        self.metadata = {name: value for name, value in request.headers.items() if name.startswith("x-amz-meta-")}
        return Reply(200, {}, b"<InitiateMultipartUploadResult><UploadId>1</UploadId></InitiateMultipartUploadResult>")

    def part(self, request):
        self.parts[f'"{len(self.steps)}"'] = request.body
        return Reply(200, {"ETag": f'"{len(self.steps)}"'})

    def complete(self, request):
        self.content = b"".join(self.parts[tag] for tag in re.findall("<ETag>(.*?)</ETag>", request.body.decode()))
        return Reply(200, {}, b"<CompleteMultipartUploadResult/>")

    def abort(self, _):
        return Reply(204, {})


class S3Failures(RemoteCase):
    def setUp(self):
        super().setUp()
        self.server = FaultServer(self, archive())
        self.environment["AWS_ENDPOINT_URL"] = self.server.origin

    def use_keys(self):
        self.environment |= {"AWS_ACCESS_KEY_ID": "id", "AWS_SECRET_ACCESS_KEY": SECRET, "AWS_SESSION_TOKEN": SECRET}

    def use_process(self, expiration):
        """Each run prints a new key: key1, key2 and so on."""
        grant = json.dumps({"Version": 1, "AccessKeyId": "key%d", "SecretAccessKey": SECRET, "Expiration": expiration})
        (self.folder / "config").write_text(
            f"[default]\ncredential_process = echo >>runs; printf '{grant}' $(wc -l <runs)\n")
        self.environment["AWS_CONFIG_FILE"] = "config"

    def keys_seen(self):
        return [re.search(r"Credential=(\w+)", each.headers["Authorization"])[1] for each in self.server.requests]

    def test_without_keys_requests_are_anonymous(self):
        self.reads(URL)
        self.assertEqual({(each.path, each.headers["Authorization"]) for each in self.server.requests},
                         {("/bucket/a.vfa", None)})
        self.server.fault = lambda *_: error(403, "AccessDenied")
        self.fails("access denied.*anonymous", "vfarch", "ls", URL)

    def test_the_region_that_the_server_names_is_used(self):
        self.use_keys()
        moved = Reply(301, {"x-amz-bucket-region": "eu-west-3"})
        self.server.fault = lambda request, reply: reply if "/eu-west-3/" in request.headers["Authorization"] else moved
        self.reads(URL)
        self.server.answer_all(301, {"x-amz-bucket-region": "not/a.region"})
        self.fails("wrong region", "vfarch", "ls", URL)

    def test_a_region_that_only_the_body_names_is_used(self):
        self.use_keys()
        for status, text in [
            (400, "<Code>AuthorizationHeaderMalformed</Code><Region>eu-west-3</Region>"),
            (301, "<Code>PermanentRedirect</Code><Endpoint>bucket.s3.eu-west-3.amazonaws.com</Endpoint>"),
            (301, "<Code>PermanentRedirect</Code><Endpoint>bucket.s3-eu-west-3.amazonaws.com</Endpoint>"),
            (400, "<Code>IllegalLocationConstraintException</Code><Message>The eu-west-3 location differs</Message>"),
        ]:
            moved = Reply(status, {}, f"<Error>{text}</Error>".encode())
            self.server.fault = lambda asked, reply: reply if "/eu-west-3/" in asked.headers["Authorization"] else moved
            self.reads(URL)

    def test_an_object_in_glacier_is_named_as_such(self):
        self.server.fault = lambda *_: error(403, "InvalidObjectState")
        self.fails("Glacier.*restore it", "vfarch", "ls", URL)

    def test_headers_that_describe_an_object_go_only_to_its_start(self):
        self.use_keys()
        self.environment["VFARCH_HEADERS"] = ("x-amz-request-payer: requester\nX-Amz-Storage-Class:  STANDARD_IA\n"
                                              "x-amz-server-side-encryption: aws:kms")
        self.reads(URL)
        self.server.fault = Store()
        self.output("vfpack", "-1", sample() / "tree/d1", "-o", URL)
        for each in self.server.requests:
            self.assertIn(";x-amz-request-payer;", each.headers["Authorization"])
            self.assertEqual((each.headers["x-amz-storage-class"], each.headers["x-amz-server-side-encryption"]),
                             ("STANDARD_IA", "aws:kms") if each.path.endswith("?uploads") else (None, None))

    def test_no_key_follows_a_redirect_to_another_server(self):
        self.use_keys()
        self.environment["VFARCH_HEADERS"] = f"X-Token: {SECRET}"
        other = FaultServer(self, archive())
        self.server.answer_all(307, {"Location": other.url})
        self.reads(URL)
        self.assertEqual(self.server.requests[0].headers["x-amz-security-token"], SECRET)
        self.assertEqual({name.lower() for each in other.requests for name in each.headers},
                         {"host", "user-agent", "accept", "range"})

    def test_the_process_runs_again_when_its_keys_expire(self):
        self.use_process("2999-01-01T00:00:00.5+01:00")
        self.reads(URL)
        self.assertEqual(set(self.keys_seen()), {"key1"})
        self.server.requests.clear()
        self.use_process("2001-01-01T00:00:00Z")
        self.reads(URL)
        self.assertGreater(len(set(self.keys_seen())), 1)

    def test_the_process_runs_again_when_the_server_says_that_they_have(self):
        self.use_process("2999-01-01T00:00:00Z")
        expired = error(400, "ExpiredToken")
        self.server.spoil_content(
            lambda request, reply: expired if "=key1/" in request.headers["Authorization"] else reply)
        self.reads(URL)
        self.assertEqual(set(self.keys_seen()), {"key1", "key2"})
        self.server.fault = lambda *_: expired
        self.fails("the credentials have expired", "vfarch", "ls", URL)

    def test_listings_are_bounded(self):
        def page(token):
            return Reply(200, {}, "<ListBucketResult><IsTruncated>true</IsTruncated><NextContinuationToken>"
                         f"{token}</NextContinuationToken></ListBucketResult>".encode())
        for message, fault in [("does not end", lambda *_: page("same")),
                               ("more than 1000 pages", lambda *_: page(len(self.server.requests))),
                               ("longer", lambda *_: page("x" * (9 << 20))),
                               ("is no listing", lambda *_: Reply(200, {}, b"<ListBucketResult><Contents>"))]:
            self.server.fault = fault
            self.fails(f"cannot list: .*{message}", "vfgrep", "x", "--archives", "s3://bucket/*.vfa")

    def test_an_upload_outlasts_failures_that_pass(self):
        self.use_keys()
        command = ["vfpack", "-1", sample() / "tree/d1", "-o"]
        expected = self.output(*command, "-")

        def complete_unheard(request):
            self.server.fault.complete(request)
            request.reset()

        for name, faults in {
            "parts": {"start": [error(503, "SlowDown")],
                      "part": [error(500, "InternalError"), error(400, "RequestTimeout"), Request.reset]},
            "an error under 200": {"complete": [error(200, "InternalError")]},
            "a conflict": {"complete": [error(409, "ConditionalRequestConflict")]},
            "no conditions": {"complete": [error(501, "NotImplemented")]},
            "no conditions, as Google says it": {"complete": [error(400, "NotImplemented")]},
            "damage on the way": {"part": [error(400, "BadDigest"), error(400, "XAmzContentSHA256Mismatch")]},
            "a reply cut short": {"complete": [Reply(200, {}, b"   "), Reply(200, {}, b"<CompleteMultipartUp")]},
            "a lost reply": {"complete": [complete_unheard, error(404, "NoSuchUpload"), error(404, "NoSuchUpload")]},
            "no right to look": {"look": [Reply(403, {}), Reply(403, {})]},
        }.items():
            with self.subTest(name):
                self.server.fault = store = Store(**faults)
                self.output(*command, URL)
                self.assertTrue(store.content == expected)

    def test_an_upload_that_fails_is_aborted(self):
        command = ["vfpack", "-1", sample() / "tree/d1", "-o", URL]
        for message, faults in [("HTTP 500", {"part": [error(500, "InternalError")]}),
                                ("InvalidPart", {"complete": [error(200, "InvalidPart")]}),
                                ("not S3's", {"complete": [Reply(200, {}, b"   ")]}),
                                ("already exists", {"complete": [error(412, "PreconditionFailed")]}),
                                ("other writes", {"complete": [error(409, "ConditionalRequestConflict")] * 9})]:
            with self.subTest(message):
                self.server.fault = store = Store(**faults)
                self.fails(message, *command, VFARCH_RETRY_TIME="0")
                self.assertEqual((store.content, store.steps.count("abort")), (None, store.steps.count("start")))
        self.server.fault = Store(part=[error(403, "AccessDenied")], abort=[error(403, "AccessDenied")])
        self.assertIn("may keep the parts", self.finish(self.start(*command))[2])
