# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Every way to read an archive, from a real web server, beside the same from the file."""

import shutil
import subprocess
import tempfile
import zlib
from pathlib import Path

import servers
from remote_case import PROGRAMS, SECRET, RemoteCase, original, require, sample

# Opens a URL through the shared library's C interface, and forks while it reads ahead. Each process prints a checksum.
FORKING_READER = """
import ctypes, os, sys, zlib
library = ctypes.CDLL(sys.argv[1])
library.vfarch_read.argtypes = [ctypes.c_void_p, ctypes.c_uint64, ctypes.c_void_p, ctypes.c_uint64]
archive, file, buffer = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.create_string_buffer(8 << 20)
assert library.vfarch_open(sys.argv[2].encode(), None, ctypes.byref(archive)) == 0
assert library.vfarch_open_file(archive, b"noise", ctypes.byref(file)) == 0
for part in range(4):
    library.vfarch_read(file, part << 19, buffer, 1 << 19)
    if is_child := os.fork() == 0:
        break
size = library.vfarch_read(file, 0, buffer, len(buffer))
os.write(1, b"%d\\n" % zlib.crc32(buffer.raw[:size]))
library.vfarch_close_file(file)
library.vfarch_close(archive)
assert is_child or all(os.wait()[1] == 0 for _ in range(4))
"""


class Nginx(RemoteCase):
    @classmethod
    def setUpClass(cls):
        require(servers.NGINX, "nginx is not installed")
        cls.root = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        shutil.copy(sample() / "a.vfa", cls.root)
        (cls.root / "users").write_text(f"me:{{PLAIN}}{SECRET}\n")
        for name, subject in [("right", "IP:127.0.0.1"), ("wrong", "DNS:other.invalid")]:
            subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                            "-subj", f"/CN={name}", "-addext", f"subjectAltName={subject}", "-keyout", f"{name}.key",
                            "-out", f"{name}.pem"], cwd=cls.root, check=True, capture_output=True)
        ports = cls.enterClassContext(servers.nginx(cls.root, cls.root, [
            "",
            "ssl_certificate right.pem; ssl_certificate_key right.key; "
            "location /down { return 302 http://127.0.0.1:$server_port/a.vfa; }",
            "ssl_certificate wrong.pem; ssl_certificate_key wrong.key;",
            "auth_basic private; auth_basic_user_file users;",
            "max_ranges 0;"]))
        cls.web, cls.tls, cls.misnamed, cls.private, cls.rangeless = (
            f"{scheme}://127.0.0.1:{port}" for scheme, port in zip(["http", "https", "https", "http", "http"], ports))
        cls.url = f"{cls.web}/a.vfa?Signature={SECRET}"

    def test_each_command_prints_what_it_prints_for_the_file(self):
        for command in ["vfarch ls -l @", "vfarch cat @ noise d0/f0.txt", "vfarch cat @ d2/f8.txt --lines 7:9",
                        "vfarch tar @", "vfarch check --json @", "vfarch count @ end", "vfarch locate @ number",
                        "vfarch diff @ 1 1", "vfgrep -n number.[0-9]*7 @", "vfgrep -c end @ d3",
                        "vfpack -q1 --from-archive @ -o -"]:
            with self.subTest(command):
                local, remote = (self.output(*command.replace("@", str(place)).split())
                                 for place in (self.root / "a.vfa", self.url))
                self.assertTrue(local == remote)

    def test_extracts_compares_and_repairs(self):
        self.output("vfarch", "extract", self.url, "-C", "out")
        self.output("diff", "-r", "out", sample() / "tree")
        self.output("vfarch", "compare", self.url, sample() / "tree")
        self.output("vfarch", "info", self.url)
        self.output("vfarch", "check", self.url)
        (self.root / "headless.vfa").write_bytes(b"????" + (self.root / "a.vfa").read_bytes()[4:])
        self.fails("header is overwritten", "vfarch", "ls", f"{self.web}/headless.vfa?Signature={SECRET}")
        self.output("vfarch", "repair", f"{self.web}/headless.vfa?Signature={SECRET}", "-o", "mended.vfa")
        self.output("cmp", "mended.vfa", self.root / "a.vfa")

    def test_reads_generations_an_index_and_parity(self):
        later = self.root / "later ä.vfa"
        shutil.copy(self.root / "a.vfa", later)
        self.output("vfpack", "-1", "--append", "--search-index", "--parity", "5", "--prefix", "more",
                    sample() / "tree/d1", "-o", later)
        for command in ["vfarch ls @", "vfarch ls --generation 1 @", "vfarch diff @ 1 2", "vfgrep -F number.7. @",
                        "vfgrep -i NUMBER.37 @", "vfarch check --json @"]:
            with self.subTest(command):
                local, remote = (self.finish(self.start(*(place if word == "@" else word for word in command.split())))
                                 for place in (later, f"{self.web}/{later.name}"))
                self.assertEqual(local, remote)

    def test_a_mount_has_the_tree_and_shows_no_secret(self):
        point = self.mount(self.url.replace("//", f"//me:{SECRET}@"), "-v", "-o", "cache_size=4M")
        self.output("diff", "-r", point, sample() / "tree")
        self.assertEqual(self.output("findmnt", "-no", "SOURCE", point).decode(), f"{self.web}/a.vfa\n")

    def test_the_library_reads_in_the_children_of_a_fork(self):
        library = PROGRAMS / "../libarchive_vf/libarchive_vf.so"
        if b"san.so" in self.output("ldd", library):
            self.skipTest("Python cannot load a library that has sanitizers")
        printed = self.output(servers.PYTHON, "-c", FORKING_READER, library, f"{self.tls}/a.vfa",
                              CURL_CA_BUNDLE=self.root / "right.pem")
        self.assertEqual(printed, b"%d\n" % zlib.crc32(original("noise")) * 5)

    def test_connections_are_kept(self):
        (self.root / "access.log").write_text("")
        self.output("vfarch", "tar", self.url)
        connections = [line.split()[-1] for line in (self.root / "access.log").read_text().splitlines()]
        self.assertLess(len(set(connections)), len(connections))

    def test_nofail_passes_over_a_missing_archive_alone(self):
        self.output("mount.vfarch", f"{self.web}/none.vfa", self.folder, "-f", "-o", "nofail")
        self.fails("login", "mount.vfarch", f"{self.private}/a.vfa", self.folder, "-f", "-o", "nofail")

    def test_certificates_are_verified(self):
        shutil.copy(self.root / "right.pem", self.folder)
        self.reads(f"{self.tls}/a.vfa", "noise", CURL_CA_BUNDLE="right.pem")
        self.fails("certificate is not trusted", "vfarch", "ls", f"{self.tls}/a.vfa")
        self.fails("certificate is not trusted", "vfarch", "ls", f"{self.misnamed}/a.vfa",
                   SSL_CERT_FILE=self.root / "wrong.pem")
        self.fails("read the certificates in /.*/none", "vfarch", "ls", f"{self.tls}/a.vfa", SSL_CERT_FILE="none")
        self.fails("from HTTPS to plain HTTP", "vfarch", "ls", f"{self.tls}/down", CURL_CA_BUNDLE="right.pem")
        # The daemon connects anew, from another directory.
        self.output("diff", "-r", self.mount(f"{self.tls}/a.vfa", CURL_CA_BUNDLE="right.pem"), sample() / "tree")

    def test_a_login_comes_from_the_url_or_netrc(self):
        self.fails("wants a login.*401", "vfarch", "ls", f"{self.private}/a.vfa".replace("//", f"//you:{SECRET}@"))
        self.reads(f"{self.private}/a.vfa".replace("//", f"//me:{SECRET}@"))
        (self.folder / ".netrc").write_text(f"machine 127.0.0.1 login me password {SECRET}\n")
        self.reads(f"{self.private}/a.vfa")

    def test_each_obstacle_has_its_message(self):
        (self.root / "empty").touch()
        (self.root / "page").write_text("<html>Please log in</html>")
        for url, message in [(f"{self.web}/none", "/none: not found on the server .HTTP 404"),
                             (f"{self.web}/", "access denied .HTTP 403.; the URL's signature may have expired"),
                             (f"{self.web}/empty", "the file is empty"),
                             (f"{self.web}/page", "not a vfarch archive"),
                             (f"{self.rangeless}/a.vfa", "does not serve ranges"),
                             ("http://127.0.0.1:port/a.vfa", "not a valid URL")]:
            with self.subTest(url):
                self.fails(message, "vfarch", "ls", f"{url}?X-Amz-Signature={SECRET}")
        self.fails("one argument too many", "vfarch", "info", "a", self.url)

    def test_what_cannot_be_done_to_a_url_is_refused_with_the_way_round(self):
        self.fails("only an s3:// one can be written", "vfarch", "index", self.url)
        self.fails("only an s3:// one can be written", "vfpack", "--append", sample() / "tree", "-o", self.url)
        self.fails("only.* s3://", "vfpack", sample() / "tree", "-o", self.url)
        self.fails("needs a file", "vfarch", "repair", self.url, "-o", self.url)

    def test_only_a_url_loads_the_module(self):
        for place, is_loaded in [(self.root / "a.vfa", False), (self.url, True)]:
            _, _, trace = self.finish(self.start("vfarch", "ls", place, LD_DEBUG="files"))
            self.assertEqual("libcurl" in trace, is_loaded)
        (self.folder / "bin").mkdir()
        alone = shutil.copy(PROGRAMS / "vfarch", self.folder / "bin")
        self.output(alone, "ls", self.root / "a.vfa")
        self.fails("a URL needs the module vfarch-remote", alone, "ls", self.url)
        shutil.copytree(PROGRAMS / "../lib/vfarch", self.folder / "bin", dirs_exist_ok=True)
        self.output(alone, "ls", self.url)
