"""A Docker engine to check against: the one that runs, or one of our own in a network namespace."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_BASE_IMAGE = "gridveil-check-base-cc"
_BASE_PACKAGES = "python3,python3-venv,python3-dev,gcc"
_START_S = 60


def output(*command: object, cwd: Path | None = None) -> str:
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True, timeout=1800)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command)):.200} failed:\n{done.stdout[-3000:]}{done.stderr[-3000:]}")
    return done.stdout.strip()


def succeeds(*command: str) -> bool:
    return bool(shutil.which(command[0])) and subprocess.run(command, capture_output=True).returncode == 0


@contextmanager
def engine(cache: Path, repository: Path) -> Iterator[Path | None]:
    """Gives the wheels that a build needs if the engine has no network, and points `docker` at the engine."""
    if succeeds("docker", "info"):
        yield None
        return
    missing = [tool for tool in ("docker", "dockerd", "debootstrap", "ip", "unshare") if not shutil.which(tool)]
    if missing or os.geteuid() != 0:
        sys.exit("No Docker engine answers. Start one, or run as root with docker.io, debootstrap and iproute2.")
    cache.mkdir(mode=0o700, parents=True, exist_ok=True)
    with _own_daemon(cache):
        if not succeeds("docker", "image", "inspect", _BASE_IMAGE):
            _import_base_image(cache)
        os.environ["GRIDVEIL_BASE_IMAGE"] = _BASE_IMAGE
        yield _download_wheels(cache / "wheels", repository)


@contextmanager
def _own_daemon(cache: Path) -> Iterator[None]:
    """Its bridges and firewall rules live in a namespace that ends with it."""
    os.environ["DOCKER_HOST"] = f"unix://{cache}/docker.sock"
    # The classic builder needs no plugin.
    os.environ.setdefault("DOCKER_BUILDKIT", "0")
    places = [f"--data-root={cache}/data", f"--exec-root={cache}/exec", f"--pidfile={cache}/docker.pid"]
    inside = ["unshare", "--net", "--mount", "sh", "-c", 'ip link set lo up && exec dockerd "$@"', "sh"]
    with (cache / "dockerd.log").open("w") as log:
        command = [*inside, *places, f"--host={os.environ['DOCKER_HOST']}"]
        daemon = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
    try:
        deadline = time.monotonic() + _START_S
        while not succeeds("docker", "info"):
            if daemon.poll() is not None or time.monotonic() > deadline:
                sys.exit(f"dockerd did not start. See {log.name}.")
            time.sleep(0.5)
        yield
    finally:
        daemon.terminate()
        try:
            daemon.wait(_START_S)
        except subprocess.TimeoutExpired:
            daemon.kill()


def _import_base_image(cache: Path) -> None:
    """This machine's Debian release with Python and a C compiler, from the mirror that apt uses."""
    root, archive = cache / _BASE_IMAGE, cache / "rootfs.tar"
    release = output("sh", "-c", ". /etc/os-release && echo $VERSION_CODENAME")
    if not (root / "usr/bin/python3").is_symlink() or (root / "debootstrap").exists():
        mirrors = output("apt-get", "indextargets", "--format", "$(REPO_URI)", f"Release: {release}").split()
        if not mirrors:
            sys.exit("apt knows no mirror. Run apt-get update.")
        print("making a base image with debootstrap", flush=True)
        output("debootstrap", "--variant=minbase", f"--include={_BASE_PACKAGES}", release, root, mirrors[0])
    output("tar", "--create", "--file", archive, "--exclude=*.deb", "--directory", root, ".")
    output("docker", "import", "--change", "ENV PATH=/usr/sbin:/usr/bin:/sbin:/bin", archive, _BASE_IMAGE)
    archive.unlink()


def _download_wheels(folder: Path, repository: Path) -> Path:
    """As docs/deployment.md says to."""
    version = output("docker", "run", "--rm", _BASE_IMAGE, "python3", "--version").split()[1]
    options = ["--only-binary=:all:", f"--python-version={version}", f"--dest={folder}"]
    output(sys.executable, "-m", "pip", "download", *options, repository, "setuptools")
    return folder
