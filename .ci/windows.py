"""Build a wheel, install it in Windows Python under Wine, and run tests/test_windows.py there.

python3 .ci/windows.py [COMMIT]    another commit's wheel instead of the last one's

It needs Debian's wine and wine64, and micromamba. LOTSCHED_WINE_HOME keeps what it sets up.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# pip goes by this machine's markers, so it misses what only Windows needs. Later releases of
# pydantic call a function that Wine 8 lacks.
EXTRAS = ("colorama", "tzdata", "pydantic==2.7.1", "pytest")
# Wine's own C runtime lacks a function that NumPy calls, and its debugger hangs a pipe.
OVERRIDES = "mscoree,mshtml,winedbg.exe=;ucrtbase=n,b"
STEP_SECONDS = 900


def run(*command, **options):
    command = list(map(str, command))
    return subprocess.run(
        command, stdin=subprocess.DEVNULL, check=True, timeout=STEP_SECONDS, **options
    )


def install(home, scratch, commit):
    python, pip = home / "python", (sys.executable, "-m", "pip", "--quiet")
    run(
        "git", "archive", f"--output={scratch / 'source.tar'}", "--prefix=source/", commit, cwd=ROOT
    )
    run(*pip, "wheel", "--no-deps", "source.tar", cwd=scratch)
    target = "--target", python / "Lib/site-packages", *scratch.glob("*.whl")
    foreign = "--platform=win_amd64", "--python-version=3.11", "--only-binary=:all:", "--no-compile"
    if python.exists():
        run(*pip, "install", *foreign, "--upgrade", "--no-deps", *target)
    else:
        channel = "--override-channels", "--channel=conda-forge", "--platform=win-64"
        run("micromamba", "create", "--quiet", "--yes", "--prefix", python, *channel, "python=3.11")
        run(*pip, "install", *foreign, *target, *EXTRAS)
    return python / "python.exe"


def main(commit="HEAD", *pytest_arguments):
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        home = Path(os.environ.get("LOTSCHED_WINE_HOME") or scratch)
        python = install(home, scratch, commit)
        environment = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "NUMBA"))}
        environment |= {"WINEPREFIX": str(home / "wine"), "WINEDEBUG": "-all"}
        environment |= {"WINEDLLOVERRIDES": OVERRIDES}
        tests = "--noconftest", "-p", "no:cacheprovider", "-m", "windows", *pytest_arguments
        try:
            run("wine", "winecfg", "-v", "win10", env=environment)
            # -P keeps the working tree out of the path.
            command = "wine", python, "-P", "-B", "-m", "pytest", "windows.py", "-q", *tests
            (scratch / "windows.py").write_bytes((ROOT / "tests/test_windows.py").read_bytes())
            (scratch / "pytest.ini").write_text("[pytest]\nmarkers = windows\n")
            # Wine 8 cannot hand Python a plain file as its output.
            piped = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "errors": "replace"}
            print(output := run(*command, cwd=scratch, env=environment, **piped).stdout)
            if "skipped" in output:
                sys.exit("No test may skip under Wine.")
        except subprocess.SubprocessError as error:
            sys.exit(f"{error.stdout or ''}\nIt does not work under Wine: {error}")
        finally:
            subprocess.run(["wineserver", "-k"], env=environment, timeout=60)


if __name__ == "__main__":
    main(*sys.argv[1:])
