# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Reading and writing S3, against a real store that verifies signatures."""

import hashlib
import hmac
import json
import random
import re
import signal
import tempfile
import time
import urllib.request
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import quote, urlencode

import servers
from remote_case import SECRET, RemoteCase, archive, require, sample
from servers import ACCESS_KEY, SECRET_KEY

ODD_KEY = "odd/a b+c=d&e?f#g%41~é.vfa"


def presign(endpoint, method, path, **query):
    """The tests' own client, which shares no code with vfarch's."""
    now = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    scope = [now[:8], "us-east-1", "s3", "aws4_request"]
    query |= {"X-Amz-Algorithm": "AWS4-HMAC-SHA256", "X-Amz-Credential": "/".join([ACCESS_KEY, *scope]),
              "X-Amz-Date": now, "X-Amz-Expires": 3600, "X-Amz-SignedHeaders": "host"}
    text = urlencode(sorted(query.items()), quote_via=quote)
    request = f"{method}\n{quote(path)}\n{text}\nhost:{endpoint.split('//')[1]}\n\nhost\nUNSIGNED-PAYLOAD"
    key = f"AWS4{SECRET_KEY}".encode()
    for part in [*scope, f"AWS4-HMAC-SHA256\n{now}\n{'/'.join(scope)}\n{hashlib.sha256(request.encode()).hexdigest()}"]:
        key = hmac.digest(key, part.encode(), "sha256")
    return f"{endpoint}{quote(path)}?{text}&X-Amz-Signature={key.hex()}"


def send(endpoint, method, path, body=None, **query):
    request = urllib.request.Request(presign(endpoint, method, path, **query), body, method=method,
                                     headers={"Content-Type": "application/octet-stream"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120) as reply:
        return reply.read()


class Swift(RemoteCase):
    @classmethod
    def setUpClass(cls):
        require(servers.has_swift(), "python3-swift and memcached are not installed")
        cls.endpoint = cls.enterClassContext(servers.swift(Path(cls.enterClassContext(tempfile.TemporaryDirectory()))))
        cls.send("PUT", "/bucket")
        cls.send("PUT", f"/bucket/{ODD_KEY}", archive())

    @classmethod
    def send(cls, method, path, body=None, **query):
        return send(cls.endpoint, method, path, body, **query)

    def setUp(self):
        super().setUp()
        self.environment["AWS_ENDPOINT_URL"] = self.endpoint
        self.keys = {"AWS_ACCESS_KEY_ID": ACCESS_KEY, "AWS_SECRET_ACCESS_KEY": SECRET_KEY}
        self.url = f"s3://bucket/{ODD_KEY}"
        (self.folder / ".aws").mkdir()

    def unfinished_uploads(self):
        return re.findall(rb"<Key>(.*?)</Key>", self.send("GET", "/bucket", uploads=""))

    def assert_nothing_is_left(self, key):
        self.assertEqual(self.unfinished_uploads(), [])
        self.assertRaisesRegex(HTTPError, "404", self.send, "GET", f"/bucket/{key}")

    def start_stream(self, key):
        """A pack that has begun its upload, and waits for more input."""
        packer = self.start("vfpack", "-1", "-", "--name", "log", "-o", f"s3://bucket/{key}", **self.keys)
        packer.stdin.write(bytes(2 << 20))
        packer.stdin.flush()
        self.assertEqual(self.unfinished_uploads(), [key.encode()])
        return packer

    def test_reads_with_keys_or_a_presigned_url(self):
        self.reads(self.url, "noise", **self.keys)
        self.reads(self.url, AWS_REGION="eu-west-3", **self.keys)
        self.reads(presign(self.endpoint, "GET", f"/bucket/{ODD_KEY}"))
        self.output("diff", "-r", self.mount(self.url, **self.keys), sample() / "tree")

    def test_each_refusal_has_its_message(self):
        for message, url, variables in [
            ("access denied.*check the access key", self.url, self.keys | {"AWS_SECRET_ACCESS_KEY": SECRET}),
            ("not found on the server.*NoSuchKey", "s3://bucket/none.vfa", self.keys),
            ("there is no bucket 'none'", "s3://none/a.vfa", self.keys),
            ("names no object", "s3://bucket/", self.keys),
            ("keys do not go in the URL", f"s3://me:{SECRET}/x@bucket/a.vfa", {}),
            ("has only one of", self.url, {"AWS_SECRET_ACCESS_KEY": SECRET}),
            ("no profile 'none'", self.url, {"AWS_PROFILE": "none"}),
        ]:
            with self.subTest(message):
                self.fails(message, "vfarch", "ls", url, **variables)

    def test_profiles_give_keys_and_the_region(self):
        (self.folder / ".aws/credentials").write_text(
            f"# keys\r\n[work]\r\naws_access_key_id={ACCESS_KEY}\r\nAWS_SECRET_ACCESS_KEY = {SECRET_KEY}\r\n"
            f"[default]\naws_access_key_id = {ACCESS_KEY}\naws_secret_access_key = {SECRET}\n")
        (self.folder / "grant").write_text(json.dumps({"Version": 1, "AccessKeyId": ACCESS_KEY,
                                                       "SecretAccessKey": SECRET_KEY}))
        (self.folder / ".aws/config").write_text(
            "[default]\nregion = eu-west-3\n[profile work]\nregion = us-east-1\ns3 =\n  region = nested\n"
            "[profile tool]\ncredential_process = cat \"grant\"\n[profile sso]\nsso_session = company\n"
            f"[profile broken]\ncredential_process = echo {SECRET}; exit 7\n"
            f"[profile chatty]\ncredential_process = echo {SECRET}\n")
        self.reads(self.url, AWS_PROFILE="work")
        self.reads(self.url, AWS_PROFILE="tool")
        self.reads(self.url, AWS_REGION="us-east-1", **self.keys)
        for profile, message in [("default", "check the access key"), ("sso", "aws sso login --profile sso"),
                                 ("broken", "failed with status 7"), ("chatty", "printed no JSON")]:
            self.fails(message, "vfarch", "ls", self.url, AWS_PROFILE=profile)

    def test_a_glob_searches_the_archives_that_match(self):
        self.output("vfpack", "-1", sample() / "tree/d1/f7.txt", "-o", "small.vfa")
        wanted = ["logs/1.vfa", "logs/2 +%41.vfa", "logs/3.vfa", "logs/4.vfa", "logs/é.vfa"]
        for key in [*wanted, "logs/old/0.vfa", "logs/2.txt", "logs.vfa"]:
            self.send("PUT", f"/bucket/{key}", (self.folder / "small.vfa").read_bytes())
        for glob, keys in [("logs/*.vfa", wanted), ("l*/*/[0-9].vfa", ["logs/old/0.vfa"]), ("logs.vfa", ["logs.vfa"])]:
            found = self.output("vfgrep", "-l", "number", "--archives", f"s3://bucket/{glob}", **self.keys).decode()
            self.assertEqual(found, "".join(f"s3://bucket/{key}:f7.txt\n" for key in keys))
        self.fails("match", "vfgrep", "number", "--archives", "s3://bucket/none/*", **self.keys)

    def test_an_upload_in_parts_has_the_bytes_of_a_local_pack(self):
        (self.folder / "noise").write_bytes(random.Random(1).randbytes(17 << 20))
        for output in ["local.vfa", "s3://bucket/new +/big.vfa"]:
            self.output("vfpack", "-1", "--search-index", "--parity", "2", "noise", "-o", output, **self.keys)
        self.assertTrue(self.send("GET", "/bucket/new +/big.vfa") == (self.folder / "local.vfa").read_bytes())
        self.output("vfarch", "check", "s3://bucket/new +/big.vfa", **self.keys)
        self.assertEqual(self.unfinished_uploads(), [])

    def test_appends_need_the_look_that_the_user_chooses(self):
        url = "s3://bucket/new +/grown.vfa"
        self.output("vfarch", "sync", sample() / "a.vfa", url, **self.keys)
        command = ["vfpack", "-1", "--append", sample() / "tree/d1", "-o", url]
        self.fails("VFARCH_S3_GUARD=look", *command, **self.keys)
        for _ in range(2):
            self.output(*command, VFARCH_S3_GUARD="look", **self.keys)
        self.assertTrue(self.send("GET", "/bucket/new +/grown.vfa").startswith(archive()))
        self.output("vfarch", "check", url, **self.keys)
        self.assertIn(b"f7.txt", self.output("vfarch", "ls", "--generation=3", url, **self.keys))
        self.assertEqual(self.unfinished_uploads(), [])

    def test_an_object_is_replaced_only_when_asked(self):
        self.send("PUT", "/bucket/taken", b"precious")
        command = ["vfpack", "-1", sample() / "tree/d1", "-o", "s3://bucket/taken"]
        self.fails("already exists; use -f", *command, **self.keys)
        self.fails("not a vfarch archive", *command, "--append", **self.keys)
        self.fails("cannot upload: access denied", *command, "-f", **self.keys | {"AWS_SECRET_ACCESS_KEY": SECRET})
        self.assertEqual(self.send("GET", "/bucket/taken"), b"precious")
        self.output(*command, "-f", **self.keys)
        self.output("vfarch", "compare", "s3://bucket/taken", sample() / "tree/d1", **self.keys)

    def test_an_object_that_appears_during_the_pack_is_kept(self):
        packer = self.start_stream("raced")
        self.send("PUT", "/bucket/raced", b"precious")
        self.assertIn("already exists", self.finish(packer)[2])
        self.assertEqual((self.send("GET", "/bucket/raced"), self.unfinished_uploads()), (b"precious", []))

    def test_a_failure_or_a_signal_aborts_the_upload(self):
        self.fails("none", "vfpack", "--from-tar", "none", "-o", "s3://bucket/failed", **self.keys)
        self.assert_nothing_is_left("failed")
        for number in [signal.SIGINT, signal.SIGTERM]:
            packer = self.start_stream("stopped")
            packer.send_signal(number)
            self.assertEqual(packer.wait(60), -number)
            self.assert_nothing_is_left("stopped")
