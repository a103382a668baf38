"""Install from a wheel and from a git URL, with no extras, and use it from a read-only folder.

It installs the last commit, not the working tree.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run(*command, folder):
    home = {"HOME": str(folder), "XDG_CACHE_HOME": str(folder / "cache")}
    is_pip = Path(command[0]).name == "pip"  # which needs its own settings
    environment = {
        k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "NUMBA_CACHE_DIR")
    }
    done = subprocess.run(
        list(map(str, command)),
        cwd=folder,
        env=environment | ({} if is_pip else home),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"{command} ended with status {done.returncode}:\n{done.stderr}")
    return done.stdout


def use(command, package, folder):
    """Root may write anywhere, so the package's folder is also compared before and after."""
    paths = sorted(package.rglob("*"))
    for path in (package, *paths):
        path.chmod(path.stat().st_mode & ~0o222)
    problems = json.loads(run(command, "list", "--json", folder=folder))["problems"]
    for example in (name for problem in problems.values() for name in problem["examples"]):
        run(command, "convert", example, f"{example}.xlsx", folder=folder)
        files = f"--report={example}.html", f"--out={example}-plan.xlsx"
        run(command, "solve", f"{example}.xlsx", "--gap=0.05", *files, folder=folder)
        assert "<svg" in (folder / f"{example}.html").read_text(encoding="utf-8")
    run(command, "compare", "stp6", "--methods=mip", "--out=study", folder=folder)
    assert sorted(package.rglob("*")) == paths, "something was written into the package"
    for path in (package, *paths):
        path.chmod(path.stat().st_mode | 0o200)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, url = Path(name), f"git+{ROOT.as_uri()}"
        venv.create(folder / "venv", with_pip=True)
        pip, command = folder / "venv/bin/pip", folder / "venv/bin/lotsched"
        run(pip, "wheel", "--no-deps", url, folder=folder)
        for source in (*folder.glob("*.whl"), url):
            run(pip, "install", source, folder=folder)
            use(command, next(folder.glob("venv/lib/*/site-packages/lotsched")), folder)
            run(pip, "uninstall", "--yes", "lotsched", folder=folder)
            print(f"It works from {'a git URL' if source == url else 'a wheel'}.")


if __name__ == "__main__":
    main()
