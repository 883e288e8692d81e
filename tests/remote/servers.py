"""Real servers for the tests and the benchmark. They listen on 127.0.0.1 alone, and end with the process that started
them, however that ends."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
ECHO_MODULE = Path("/usr/lib/nginx/modules/ngx_http_echo_module.so")
PYTHON = "/usr/bin/python3"

ACCESS_KEY = "test:tester"
SECRET_KEY = "made-up-secret"


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        ports = [each.getsockname()[1] for each in sockets]
    return ports


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(commands: Sequence[Sequence[str]], ports: Sequence[int], directory: Path,
            variables: Mapping[str, str] = {}) -> Iterator[list["subprocess.Popen[bytes]"]]:
    """Gives the processes when all the ports listen."""
    log = directory / "servers.log"
    with ExitStack() as stack, open(log, "wb") as output:
        servers = []
        for command in commands:
            servers.append(stack.enter_context(subprocess.Popen(
                ["setpriv", "--pdeathsig", "KILL", *command], cwd=directory, stdin=subprocess.DEVNULL,
                env={"PATH": os.environ["PATH"], **variables}, stdout=output, stderr=output)))
            stack.callback(servers[-1].kill)
        deadline = time.monotonic() + 240
        while not all(map(is_listening, ports)):
            if time.monotonic() > deadline or any(server.poll() is not None for server in servers):
                raise RuntimeError(f"a server did not start:\n{log.read_text()}")
            time.sleep(0.02)
        yield servers


@contextmanager
def nginx(directory: Path, root: Path, servers: Sequence[str], delay: float = 0) -> Iterator[list[int]]:
    """Serves `root` on a port for each of `servers`, which holds its further directives. Each request is held back by
    `delay` seconds. A line of access.log has a request's end, its duration, its bytes and its connection's number."""
    ports = free_ports(len(servers))
    slow = f"location / {{ auth_request /delay; }} location = /delay {{ internal; echo_sleep {delay}; echo; }}"
    blocks = "".join(f"server {{ listen 127.0.0.1:{port}{' ssl' if 'ssl_' in text else ''}; {text} "
                     f"{slow if delay else ''} }}\n" for port, text in zip(ports, servers))
    spools = "".join(f"{kind}_temp_path {directory}/spool; "
                     for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (directory / "nginx.conf").write_text(f"""
        {f"load_module {ECHO_MODULE};" if delay else ""}
        daemon off; master_process off; pid nginx.pid; error_log stderr; events {{ }}
        http {{
            {spools} root {root}; sendfile on;
            log_format timed '$msec $request_time $body_bytes_sent $connection'; access_log access.log timed;
            {blocks}
        }}""")
    with running([[str(NGINX), "-p", str(directory), "-c", "nginx.conf", "-e", "stderr"]], ports, directory):
        yield ports


def has_swift() -> bool:
    return bool(shutil.which("memcached")) and Path("/usr/lib/python3/dist-packages/swift").exists()


# One interpreter imports Swift and makes its rings, and then forks a process for each of its four servers.
SWIFT_STARTER = """
import ctypes, os, signal, sys
from swift.common import ring, utils, wsgi
utils.SWIFT_CONF_FILE = "swift.conf"
stores = dict(zip(["account", "container", "object"], map(int, sys.argv[1:])))
for name, port in stores.items():
    builder = ring.RingBuilder(2, 1, 0)
    builder.add_dev({"id": 0, "region": 1, "zone": 1, "weight": 1, "device": "disk", "ip": "127.0.0.1", "port": port,
                     "replication_ip": "127.0.0.1", "replication_port": port})
    builder.rebalance()
    builder.get_ring().save(name + ".ring.gz")
name = next((name for name in stores if os.fork() == 0), "proxy")
PR_SET_PDEATHSIG = 1
ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
wsgi.run_wsgi(os.path.abspath(name + ".conf"), "proxy-server" if name == "proxy" else "app", verbose=True)
"""


@contextmanager
def swift(directory: Path) -> Iterator[str]:
    """OpenStack Swift, whose S3 interface verifies signatures. Gives the endpoint. A listing's page has two keys."""
    proxy, memcache, *stores = ports = free_ports(5)
    (directory / "disks/disk").mkdir(parents=True)
    (directory / "swift.conf").write_text(
        "[swift-hash]\nswift_hash_path_suffix = vfarch\n[storage-policy:0]\nname = only\ndefault = yes\n")

    def configure(name: str, port: int, app: str, filters: dict[str, str]) -> None:
        lines = ["[DEFAULT]", "bind_ip = 127.0.0.1", f"bind_port = {port}", f"swift_dir = {directory}", "workers = 0",
                 f"devices = {directory}/disks", "mount_check = false", "fallocate_reserve = 0", "node_timeout = 60",
                 "conn_timeout = 60", f"user = {getpass.getuser()}", "log_level = ERROR",
                 "[pipeline:main]", f"pipeline = {' '.join(filters)} {app}",
                 f"[app:{app}]", f"use = egg:swift#{name}", "account_autocreate = true"]
        for kind, settings in filters.items():
            lines += [f"[filter:{kind}]", f"use = egg:swift#{kind}", settings]
        (directory / f"{name}.conf").write_text("\n".join(lines) + "\n")

    for name, port in zip(["account", "container", "object"], stores):
        configure(name, port, "app", {})
    configure("proxy", proxy, "proxy-server", {
        "catch_errors": "", "gatekeeper": "", "memcache": f"memcache_servers = 127.0.0.1:{memcache}",
        "listing_formats": "", "s3api": "max_bucket_listing = 2",
        "tempauth": f"user_{ACCESS_KEY.replace(':', '_')} = {SECRET_KEY} .admin",
        "copy": "", "slo": "", "dlo": "", "versioned_writes": ""})
    commands = [["memcached", "-l", "127.0.0.1", "-p", str(memcache), "-U", "0", "-t", "1", "-u", getpass.getuser()],
                [PYTHON, "-c", SWIFT_STARTER, *map(str, stores)]]
    with running(commands, ports, directory):
        yield f"http://127.0.0.1:{proxy}"


def has_dask() -> bool:
    return Path("/usr/lib/python3/dist-packages/distributed").exists()


@contextmanager
def dask(directory: Path, variables: Mapping[str, str],
         count: int = 2) -> Iterator[tuple[str, list["subprocess.Popen[bytes]"]]]:
    """A scheduler and workers of one thread. Gives the address, and the workers' processes."""
    port, *worker_ports = free_ports(1 + count)
    address = f"tcp://127.0.0.1:{port}"
    # Without a dashboard they still open its port.
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scheduler = [PYTHON, "-Bm", "distributed.cli.dask_scheduler", *shared, "--port", str(port)]
    workers = [[PYTHON, "-Bm", "distributed.cli.dask_worker", address, *shared, "--nthreads", "1", "--no-nanny",
                "--worker-port", str(own), "--local-directory", str(directory / "dask")] for own in worker_ports]
    with running([scheduler, *workers], [port, *worker_ports], directory,
                 {"HOME": str(directory), **variables}) as processes:
        # A worker listens a moment before it has joined.
        deadline = time.monotonic() + 60
        while (directory / "servers.log").read_text().count("Registered to:") < count and time.monotonic() < deadline:
            time.sleep(0.02)
        yield address, processes[1:]
