"""Separate hosts on one machine: a switch with no uplink, and namespaces for each host.

A host has its own name, address, processes, home and /tmp. Like a lab's machines, all have the same programs.
/srv holds their settings, and stands for the network file system of a Slurm cluster.
"""

import ipaddress
import itertools
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile

import psutil

from tests.commands import ROOT, wait_until

# From a block that is kept for documentation. No host has the address of `ghost`.
ADDRESSES = {name: f"192.0.2.{10 + i}" for i, name in enumerate(["desk", "a", "b", "c", "ghost"])}
HOME = "/home/lab"
PATH = f"{Path(sys.executable).parent}:/usr/sbin:/usr/bin:/sbin:/bin"
ENVIRONMENT = {"PATH": PATH, "LANG": "C.UTF-8", "PIP_NO_INDEX": "1", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}

_PROGRAMS = "unshare nsenter ip taskset strace ssh sshd rsync munged slurmctld slurmd sbatch"
_NAMESPACES = ["--net", "--mount", "--uts", "--ipc", "--pid"]
_TRACE = ["strace", "-DDD", "-f", "-qq", "--seccomp-bpf", "-s0", "-esignal=none"]
_TRACE += ["-etrace=connect,sendto,sendmsg,sendmmsg"]


def obstacle():
    """Why no bed can be built here, or None."""
    if missing := [name for name in _PROGRAMS.split() if not shutil.which(name, path=PATH)]:
        return f"they need the programs {', '.join(missing)}"
    probe = ["unshare", *_NAMESPACES, "--fork", "true"]
    if os.geteuid() or subprocess.run(probe, env=ENVIRONMENT).returncode:
        return "they need root, with the right to make namespaces"
    return None


class Bed:
    """Everything on it ends when it is closed, or when this process dies."""

    def __init__(self, folder, traced=True):
        self.folder, self.shared, self._traced = folder, folder / "srv", traced
        self._numbers = itertools.count()
        self._write_settings()
        self._switch = _held("unshare", "--net", script="ip link add switch up type bridge")
        cores = itertools.cycle(sorted(os.sched_getaffinity(0)))
        self.desk = Host(self, "desk", None)
        self.a, self.b, self.c = self.workers = [Host(self, name, next(cores)) for name in "abc"]
        self.hosts = [self.desk, *self.workers]

    def close(self):
        for host in self.hosts:
            host.power_off()
        self._switch.communicate()

    def at_switch(self, *command):
        return ["nsenter", f"--target={self._switch.pid}", "--net", *map(str, command)]

    def ip(self, arguments):
        subprocess.run(self.at_switch("ip", *arguments.split()), check=True, env=ENVIRONMENT)

    def tracer(self):
        return [*_TRACE, "-o", self.folder / f"trace-{next(self._numbers)}"] if self._traced else []

    def contacted(self):
        """Every address but loopback that any process on any host has connected or sent to."""
        found = set()
        for trace in self.folder.glob("trace-*"):
            found.update(re.findall(rb'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', trace.read_bytes()))
        addresses = [ipaddress.ip_address(text.decode().removeprefix("::ffff:")) for text in found]
        return {str(address) for address in addresses if not address.is_loopback}

    def leftovers(self):
        return [(host.name, each) for host in self.hosts for each in host.command_lines()]

    def _write_settings(self):
        self.shared.mkdir()
        for key in ("host_key", "user_key"):
            subprocess.run(["ssh-keygen", "-q", "-ted25519", "-N", "", "-f", self.folder / key], check=True)
        shutil.copy(self.folder / "host_key", self.shared)
        users = Path("/etc/passwd").read_text()
        files = {
            "hosts": "127.0.0.1 localhost\n" + "".join(f"{ip} {name}\n" for name, ip in ADDRESSES.items()),
            "nsswitch.conf": "passwd: files\ngroup: files\nhosts: files\n",
            "resolv.conf": "nameserver 127.0.0.1\n",
            "passwd": re.sub(r"(?m)^root:.*", f"root:*:0:0::{HOME}:/bin/bash", users),
            "profile": "",
            "sshd_config": "HostKey /srv/host_key\nAddressFamily inet\nStrictModes no\nPidFile none\n"
            f"SetEnv {' '.join(f'{name}={value}' for name, value in ENVIRONMENT.items())}\n",
        }
        for name, text in files.items():
            (self.shared / name).write_text(text)


class Host:
    """`home` and `tmp` are its folders as the test sees them. With a `core`, it has that one alone."""

    def __init__(self, bed, name, core):
        self._bed, self.name, self.address, self._core = bed, name, ADDRESSES[name], core
        self._disk = bed.folder / name
        self.home, self.tmp = self._disk / HOME[1:], self._disk / "tmp"
        self._init, self._daemons, self._boots = None, [], 0
        self.reset()

    def reset(self):
        """Start afresh, with nothing but a key that `desk` logs in with."""
        self.power_off()
        for folder in (self.home, self.tmp):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
        keys = self._bed.folder
        self.write(".ssh/authorized_keys", (keys / "user_key.pub").read_text())
        self.write(".ssh/known_hosts", "* " + (keys / "host_key.pub").read_text())
        if self.name == "desk":
            self.write(".ssh/id_ed25519", (keys / "user_key").read_text(), mode=0o600)
        self._power_on()

    def power_off(self):
        if self._init is not None:
            self.cut()
            self._init.communicate()  # The kernel ends the rest with the first process.
            self._init = None
            for daemon in self._daemons:
                daemon.communicate()
            self._daemons = []

    def cut(self):
        self._bed.ip(f"link set {self.port} down")

    def reconnect(self):
        self._bed.ip(f"link set {self.port} up")

    def write(self, name, text, mode=0o644):
        (path := self.home / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        path.chmod(mode)

    def start(self, command, output=subprocess.PIPE, **variables):
        """Start a shell command in the home folder."""
        pinned = [] if self._core is None else ["taskset", "--cpu-list", str(self._core)]
        enter = ["nsenter", f"--target={self._first.pid}", *_NAMESPACES]
        return subprocess.Popen(
            [*self._bed.tracer(), *pinned, *enter, "bash", "-c", f"cd; {command}"],
            env=ENVIRONMENT | {"HOME": HOME, "USER": "root"} | variables,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            text=True,
        )

    def run(self, command, **variables):
        """The output of a command that must succeed."""
        # The tracer of a node that stays in the background would hold a pipe open.
        with TemporaryFile("w+") as file:
            status = self.start(command, file, **variables).wait(200)
            file.seek(0)
            output = file.read()
        assert status == 0, output
        return output

    def start_daemon(self, command):
        with (self._disk / "daemons.log").open("a") as log:
            self._daemons.append(self.start(f"exec {command}", log))

    def processes(self):
        """All but the system's own."""
        system = {self._first.pid, *_children(self._first, "cat")}
        for daemon in self._daemons:
            for child in psutil.Process(daemon.pid).children():
                system.update([child.pid, *_children(child, "slurmscriptd")])
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                is_here = os.readlink(f"/proc/{process.pid}/ns/pid") == self._namespace
                if is_here and process.pid not in system and process.status() != psutil.STATUS_ZOMBIE:
                    found.append(process)
        return found

    def command_lines(self):
        lines = []
        for process in self.processes() if self._init else ():
            with suppress(psutil.Error):
                lines.append(" ".join(process.cmdline()))
        return lines

    def _power_on(self):
        self._init = _held("unshare", *_NAMESPACES, "--fork", "--mount-proc", script=self._boot_script())
        [self._first] = psutil.Process(self._init.pid).children()
        self._namespace = os.readlink(f"/proc/{self._first.pid}/ns/pid")
        self._boots += 1
        self.port = f"{self.name}{self._boots}"
        hardware = f"02:00:00:00:00:{self.address.rpartition('.')[2]}"
        link = f"{self.port} up master switch type veth peer name eth0 address {hardware}"
        self._bed.ip(f"link add {link} netns {self._first.pid}")
        self.run(f"ip link set lo up && ip address add {self.address}/24 dev eth0 && ip link set eth0 up")
        self.start_daemon(f"{shutil.which('sshd', path=PATH)} -D -e -f /srv/sshd_config")
        wait_until(lambda: ":0016 " in Path(f"/proc/{self._first.pid}/net/tcp").read_text())

    def _boot_script(self):
        steps = [["hostname", self.name], ["mount", "--bind", self._bed.shared, "/srv"]]
        for name in ("hosts", "nsswitch.conf", "resolv.conf", "passwd", "profile"):
            steps.append(["mount", "--bind", f"/srv/{name}", f"/etc/{name}"])
        # The checkout or Python may lie in a folder that the host's own is about to hide.
        for installed in sorted({ROOT, Path(sys.prefix), Path(sys.base_prefix)}):
            if installed.parts[1] in ("home", "tmp"):
                place = self._disk / installed.relative_to("/")
                steps += [["mkdir", "-p", place], ["mount", "--rbind", installed, place]]
        steps += [["mount", "-t", "tmpfs", "none", folder] for folder in ("/run", "/dev/shm")]
        steps += [["mkdir", "/run/sshd"], ["cd", self._disk]]
        steps += [["mount", "--no-canonicalize", "--rbind", name, f"/{name}"] for name in ("home", "tmp")]
        return " && ".join(shlex.join(map(str, step)) for step in steps)


def _children(parent, name):
    """The ids of those with this name. Any process may end meanwhile."""
    found = []
    with suppress(psutil.NoSuchProcess):
        for child in parent.children():
            with suppress(psutil.NoSuchProcess):
                found += [child.pid] if child.name().strip(": ") == name else []
    return found


def _held(*command, script):
    """Run a script in new namespaces, which last until the process's input is closed."""
    process = subprocess.Popen(
        [*command, "bash", "-c", f"{script} && echo ready && cat; exit"],
        env=ENVIRONMENT,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    )
    assert process.stdout.readline() == b"ready\n"
    return process


if __name__ == "__main__":
    cause = obstacle()
    print(f"The cluster tests cannot run here: {cause}." if cause else "`make test-cluster` runs the rest.")
