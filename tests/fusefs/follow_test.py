# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""mount.vfarch -o follow, and vfarch cat --follow at a URL."""

import mmap
import os
import threading

from snapshot_case import SnapshotCase


def lines(first, last):
    return "".join(f"{number}\n" for number in range(first, last + 1)).encode()


class Follow(SnapshotCase):
    def setUp(self):
        super().setUp()
        self.snapshot("mkdir sub; seq 100 >sub/log; seq 50000 >replaced; echo old >removed; ln -s removed link")

    def open(self, path):
        descriptor = os.open(path, os.O_RDONLY)
        self.addCleanup(os.close, descriptor)
        return descriptor

    def output_of(self, *command):
        """Starts a program, and returns a function that gives all it has written so far."""
        seen = self.folder / "seen"
        self.start("sh", "-c", 'exec "$@" >seen', "sh", *command)
        return seen.read_bytes

    def test_names_come_and_go_also_for_who_is_in_a_directory(self):
        point = self.mount("a.vfa", "-o", "follow")
        sub = self.open(point / "sub")
        self.assertEqual((os.listdir(sub), (point / "new").exists()), (["log"], False))
        self.snapshot("echo new >new; touch sub/{1..300}; rm removed; ln -sf new link; ln new twin; chmod 700 sub")
        self.soon(lambda: (point / "new").read_bytes() + (point / "link").read_bytes(), b"new\nnew\n")
        self.soon((point / "removed").exists, False)
        self.soon(lambda: self.finish(self.start("vfarch", "compare", "a.vfa", point))[:2], (0, b""))
        self.assertEqual({entry.name: entry.inode() for entry in os.scandir(point)},
                         {path.name: path.lstat().st_ino for path in point.iterdir()})
        self.prune()
        self.snapshot("rm sub/{1..300}; touch sub/later; rm new; mkdir new")
        self.soon(lambda: os.listdir(sub), ["later", "log"])
        self.soon((point / "new").is_dir, True)

    def test_an_open_file_shows_its_growth_or_keeps_its_old_bytes(self):
        point = self.mount("a.vfa", "-o", "follow")
        log, replaced, removed = (self.open(point / name) for name in ("sub/log", "replaced", "removed"))
        number = os.fstat(log).st_ino
        self.assertEqual(os.read(log, 999) + os.read(replaced, 4), lines(1, 100) + lines(1, 2))
        self.snapshot("seq 101 200 >>sub/log; seq 2 60000 >replaced; rm removed")
        self.soon((point / "replaced").read_bytes, lines(2, 60000))
        self.soon(lambda: os.read(log, 999), lines(101, 200))
        self.prune()
        self.snapshot("seq 201 300 >>sub/log")
        self.soon(lambda: os.read(log, 999), lines(201, 300))
        self.assertEqual(os.read(replaced, 1 << 20) + os.read(removed, 9), lines(3, 50000) + b"old\n")
        self.assertEqual((point / "sub/log").stat().st_ino, number)
        self.assertNotEqual((point / "replaced").stat().st_ino, os.fstat(replaced).st_ino)
        with mmap.mmap(log, 0, flags=mmap.MAP_PRIVATE, prot=mmap.PROT_READ) as mapped:
            self.assertEqual(mapped[:], lines(1, 300))

    def test_a_closed_file_that_grew_is_read_anew(self):
        point = self.mount("a.vfa", "-o", "follow,subdir=sub")
        self.assertEqual((point / "log").read_bytes(), lines(1, 100))
        self.snapshot("seq 101 200 >>sub/log")
        self.soon(lambda: (point / "log").stat().st_size, len(lines(1, 200)))
        self.assertEqual((point / "log").read_bytes(), lines(1, 200))

    def test_readers_at_the_end_of_a_growing_file_get_no_padding(self):
        self.snapshot("seq 101 300000 >>sub/log")
        point = self.mount("a.vfa", "-o", "follow")
        expected = lines(1, 300008)
        seen = [bytearray() for _ in range(3)]
        ended = threading.Event()

        def read(descriptor, into):
            while not ended.wait(0.0005):
                into += os.read(descriptor, 1 << 20)

        for into in seen:
            reader = threading.Thread(target=read, args=(self.open(point / "sub/log"), into))
            reader.start()
            self.addCleanup(reader.join)
        self.addCleanup(ended.set)
        for number in range(300001, 300009):
            self.snapshot(f"echo {number} >>sub/log")
        self.soon(lambda: [len(each) for each in seen], [len(expected)] * 3)
        self.assertTrue(seen == [expected] * 3)

    def follows_growth_a_prune_and_a_rotation(self, seen):
        self.soon(seen, lines(99, 100))
        self.snapshot("seq 101 200 >>sub/log")
        self.soon(seen, lines(99, 200))
        self.prune()
        self.snapshot("seq 201 300 >>sub/log")
        self.soon(seen, lines(99, 300))
        self.snapshot("mv sub/log sub/log.1; seq 301 900 >sub/log")
        self.soon(seen, lines(99, 900))

    def tail(self, archive):
        log = self.mount(archive, "-o", "follow") / "sub/log"
        return self.output_of("tail", "-n2", "-F", "-s0.02", "--max-unchanged-stats=1", log)

    def test_tail(self):
        self.follows_growth_a_prune_and_a_rotation(self.tail("a.vfa"))

    def test_tail_at_a_url(self):
        self.follows_growth_a_prune_and_a_rotation(self.tail(self.serve()))

    def test_cat_at_a_url(self):
        self.follows_growth_a_prune_and_a_rotation(
            self.output_of("vfarch", "cat", "--follow", "--lines", "-2:", self.serve(), "sub/log"))

    def test_a_url_that_stays_the_same_is_asked_for_little_and_may_fail_for_a_while(self):
        self.snapshot("head -c 400000 /dev/urandom >noise")
        seen = self.output_of("vfarch", "cat", "--follow", "--lines", "-1:", self.serve(), "sub/log")
        self.soon(seen, lines(100, 100))
        self.soon(lambda: [request.size <= 8192 for request in self.server.requests[-2:]], [True, True])
        self.server.answer_all(404)
        asked = len(self.server.requests)
        self.snapshot("echo 101 >>sub/log")
        self.soon(lambda: len(self.server.requests) > asked + 1, True)
        self.server.mend()
        self.soon(seen, lines(100, 101))

    def test_history_grows_and_is_renumbered(self):
        point = self.mount("a.vfa", "-o", "follow,history")
        old = self.open(point / "1/removed")
        self.snapshot("echo new >removed", "--label", "second")
        self.soon((point / "by-label/second/removed").read_bytes, b"new\n")
        self.soon(lambda: os.readlink(point / "latest"), "2")
        self.prune()
        self.soon(lambda: os.listdir(point), ["1", "by-date", "by-label", "latest"])
        self.soon((point / "1/removed").read_bytes, b"new\n")
        self.assertEqual(os.read(old, 9), b"old\n")

    def test_the_daemon_lets_go_of_a_replaced_archive_and_ends_on_a_signal(self):
        self.mount("a.vfa")  # It skips where there is no FUSE.
        point = self.folder / "point"
        point.mkdir()
        self.addCleanup(self.shell, "fusermount3 -uqz point || true")
        daemon = self.start("mount.vfarch", "a.vfa", point, "-o", "follow,foreground")
        self.soon((point / "removed").read_bytes, b"old\n")
        self.snapshot("touch second")
        self.prune()
        self.soon((point / "second").exists, True)
        for name in ("third", "fourth"):
            self.snapshot(f"touch {name}")
            self.soon((point / name).exists, True)
        if os.geteuid() == 0:  # Its descriptors are hidden from others.
            self.soon(lambda: "a.vfa (deleted)" in self.shell(f"ls -l /proc/{daemon.pid}/fd || true"), False)
        daemon.terminate()
        self.assertEqual(self.finish(daemon), (0, b"", ""))

    def test_it_takes_no_generation(self):
        self.fails("follow shows the newest", "mount.vfarch", "a.vfa", "tree", "-o", "follow,generation=1")


class Keys(SnapshotCase):
    """The daemon leaves the directory in which the keys' paths start."""

    def setUp(self):
        super().setUp()
        self.shell("vfarch key new id >/dev/null; vfarch key new --signing k.sec >k.txt")
        self.keys = ("--identity", "id", "--sign", "k.sec")
        for number in "12":
            self.snapshot(f"echo {number} >>log", *self.keys)

    def keeps_its_keys(self, archive):
        point = self.mount(archive, "-o", "follow,history,identity=id,trust=k.txt")
        self.snapshot("echo 3 >>log", *self.keys)
        self.soon((point / "latest/log").read_text, "1\n2\n3\n")
        self.assertEqual((point / "1/log").read_text(), "1\n")
        self.prune(*self.keys)
        self.soon(lambda: os.readlink(point / "latest"), "1")
        self.soon((point / "1/log").read_text, "1\n2\n3\n")

    def test_a_file(self):
        self.keeps_its_keys("a.vfa")

    def test_a_url(self):
        self.keeps_its_keys(self.serve())

    def test_what_another_key_has_signed_is_not_shown(self):
        cat = self.start("vfarch", "cat", "--follow", "--identity", "id", "--trust", "k.txt", "a.vfa", "log")
        self.assertEqual(cat.stdout.read(4), b"1\n2\n")
        self.shell("cp a.vfa good.vfa; vfarch key new --signing other.sec; seq 9 >log; "
                   "vfpack -f --identity id --sign other.sec log -o a.vfa")
        self.assertRegex(cat.stderr.readline(), b"signed.*waiting")
        self.shell("mv good.vfa a.vfa")
        self.snapshot("echo three >>log", *self.keys)
        self.assertEqual(cat.stdout.readline(), b"three\n")
