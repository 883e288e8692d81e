# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Each link of AWS's chain of credentials. Every service is a mock at 127.0.0.1, and is named in every test."""

import hashlib
import json
import re
import time
from urllib.parse import parse_qsl

from fault_server import FaultServer, Reply
from remote_case import SECRET, RemoteCase, archive, sample
from s3_failures_test import URL, Store

ROLES = "/latest/meta-data/iam/security-credentials/"


def key_of(request):
    found = re.search(r"Credential=([^/]+)/\d+/[^/]+/(\w+)/", request.headers["Authorization"] or "")
    return found and f"{found[1]} for {found[2]}"


class Credentials(RemoteCase):
    def setUp(self):
        super().setUp()
        self.server = FaultServer(self, archive())
        self.services = FaultServer(self, b"")
        self.services.fault = self.serve
        self.forms = []
        self.life = 3600
        self.environment |= {"AWS_ENDPOINT_URL": self.server.origin, "AWS_CONFIG_FILE": "config",
                             "AWS_ENDPOINT_URL_STS": f"{self.services.origin}/sts",
                             "AWS_ENDPOINT_URL_SSO": self.services.origin,
                             "AWS_EC2_METADATA_SERVICE_ENDPOINT": self.services.origin}
        self.container = {"AWS_CONTAINER_CREDENTIALS_FULL_URI": f"{self.services.origin}/pod",
                          "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE": "token"}
        (self.folder / "token").write_text(SECRET + "\n")

    def serve(self, request, _):
        """A key is named after its role, or after the service that gives it."""
        expiry = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + self.life))

        def grant(name):
            return json.dumps({"AccessKeyId": name, "SecretAccessKey": SECRET, "Token": SECRET, "Expiration": expiry})

        text = None
        if request.path == "/sts":
            form = dict(parse_qsl(request.body.decode()))
            self.forms.append((key_of(request), form))
            text = ("<{0}Response><{0}Result><Credentials><AccessKeyId>{1}</AccessKeyId><SecretAccessKey>{2}"
                    "</SecretAccessKey><SessionToken>{2}</SessionToken><Expiration>{3}</Expiration></Credentials>"
                    "</{0}Result></{0}Response>").format(form["Action"], form["RoleArn"], SECRET, expiry)
        elif request.path == "/pod" and request.headers["Authorization"] == SECRET:
            text = grant("pod")
        elif request.path == "/latest/api/token" and request.command == "PUT":
            text = SECRET
        elif request.headers["x-aws-ec2-metadata-token"] == SECRET:
            text = {ROLES: "web", ROLES + "web": grant("instance")}.get(request.path)
        elif request.headers["x-amz-sso_bearer_token"] == SECRET and request.path.endswith("id=12&role_name=reader"):
            text = json.dumps({"roleCredentials": {"accessKeyId": "sso", "secretAccessKey": SECRET,
                                                   "sessionToken": SECRET, "expiration": 4 * 10**12}})
        return Reply(401, {}) if text is None else Reply(200, {}, text.encode())

    def assert_signs_with(self, name, config="", **variables):
        (self.folder / "config").write_text(config)
        self.server.requests.clear()
        self.reads(URL, **variables)
        self.assertEqual({(key_of(each), each.headers["x-amz-security-token"]) for each in self.server.requests},
                         {(f"{name} for s3", SECRET) if name else (None, None)})

    def test_a_role_is_assumed_with_the_keys_of_another_profile_or_role(self):
        self.assert_signs_with("outer", "[default]\nrole_arn = outer\nsource_profile = b\nexternal_id = x y\n"
                               "[profile b]\nrole_arn = inner\nsource_profile = c\n"
                               f"[profile c]\naws_access_key_id = plain\naws_secret_access_key = {SECRET}\n")
        self.assertEqual([(key, form["RoleArn"], form.get("ExternalId")) for key, form in self.forms],
                         [("plain for sts", "inner", None), ("inner for sts", "outer", "x y")])

    def test_a_role_is_not_passed_over_for_the_keys_beside_it(self):
        keys = f"aws_access_key_id = plain\naws_secret_access_key = {SECRET}\n"
        self.assert_signs_with("role", f"[default]\nrole_arn = role\nsource_profile = default\n{keys}")
        for settings, message in [(keys, "no source_profile"), ("source_profile = default", "circle"),
                                  ("source_profile = none", "no profile 'none'"), ("mfa_serial = 1", "needs a code")]:
            (self.folder / "config").write_text(f"[default]\nrole_arn = role\n{settings}\n")
            self.fails(message, "vfarch", "ls", URL)

    def test_a_role_may_have_any_credential_source(self):
        for source, key, variables in [
            ("Environment", "own", {"AWS_ACCESS_KEY_ID": "own", "AWS_SECRET_ACCESS_KEY": SECRET}),
            ("EcsContainer", "pod", self.container), ("Ec2InstanceMetadata", "instance", {}),
        ]:
            self.assert_signs_with("role", f"[default]\nrole_arn = role\ncredential_source = {source}\n", **variables)
            self.assertEqual(self.forms[-1][0], f"{key} for sts")

    def test_a_web_identity_comes_from_the_environment_or_the_profile(self):
        self.assert_signs_with("eks", AWS_ROLE_ARN="eks", AWS_WEB_IDENTITY_TOKEN_FILE="token")
        self.assert_signs_with("ci", "[default]\nrole_arn = ci\nweb_identity_token_file = token\n")
        self.assertEqual([(key, form["WebIdentityToken"]) for key, form in self.forms], [(None, SECRET)] * 2)
        self.services.answer_all(403, body=b"<ErrorResponse><Error><Code>AccessDenied</Code></Error></ErrorResponse>")
        self.fails("STS.* ci, gave no keys.*AccessDenied", "vfarch", "ls", URL)

    def test_a_login_by_sso_is_used(self):
        config = ("[default]\nsso_session = firm\nsso_account_id = 12\nsso_role_name = reader\n"
                  "[sso-session firm]\nsso_region = eu-west-3\n")
        login = self.folder / f".aws/sso/cache/{hashlib.sha1(b'firm').hexdigest()}.json"
        login.parent.mkdir(parents=True)
        login.write_text(json.dumps({"accessToken": SECRET}))
        self.assert_signs_with("sso", config)
        login.write_text(json.dumps({"accessToken": "old"}))
        self.fails("aws sso login", "vfarch", "ls", URL)

    def test_a_container_is_asked_past_the_proxy(self):
        self.assert_signs_with("pod", http_proxy=self.server.origin, **self.container)

    def test_an_instance_is_asked_only_when_that_is_turned_on(self):
        self.assert_signs_with(None)
        self.assertEqual(self.services.requests, [])
        self.assert_signs_with("instance", AWS_EC2_METADATA_DISABLED="false")

    def test_an_upload_goes_on_with_valid_keys_that_cannot_be_renewed(self):
        self.life = 10
        self.server.fault = store = Store()
        packer = self.start("vfpack", "-q1", "-", "--name", "log", "-o", URL, **self.container)
        while "start" not in store.steps and packer.poll() is None:
            time.sleep(0.01)
        self.services.answer_all(403)
        time.sleep(self.life / 2 + 1)
        packer.stdin.write((sample() / "tree/d1/f7.txt").read_bytes())
        self.assertEqual(self.finish(packer)[::2], (0, ""))
        self.assertEqual((store.steps[-1], len(self.services.requests) > 1), ("complete", True))
