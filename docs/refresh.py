"""Rewrite the command reference from `--help`, and run the docs' commands afresh."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from swapdesign.cli import main

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"(?s)```(console|sh)\n(.*?)```")
PAGES = [
    path
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if BLOCK.search(path.read_text(encoding="utf-8"))
]
COMMANDS = ("", *(name for group in main.COMMANDS.values() for name in group))


def shell(script: str, folder: Path, **variables: str) -> str:
    """What a script prints on both streams, with this Python's `swapdesign` on the path."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", script],
        cwd=folder,
        env=os.environ | {"PATH": path, "COLUMNS": "100", "PYTHONUTF8": "1", **variables},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    if done.returncode:
        raise RuntimeError(f"{script}\nexited with {done.returncode}:\n{done.stdout}")
    return re.sub(r"(?m) +$", "", done.stdout)


def rerun(page: str, run: Callable[[str, Path], str] = shell) -> str:
    """Run all a page's commands beside a copy of the sample data, and renew the output shown."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(ROOT / "sample_data", folder / "sample_data")

        def block(match: re.Match) -> str:
            if match[1] == "sh":
                run(match[2], folder)
                return match[0]
            commands = re.findall(r"(?m)^\$ ((?:.*\\\n)*.*)", match[2])
            return "```console\n" + "".join(f"$ {c}\n{run(c, folder)}" for c in commands) + "```"

        return BLOCK.sub(block, page)


def reference() -> str:
    """The command reference."""
    sections = ["# Commands\n\nThis page is each command's `--help`. `make docs` rewrites it.\n"]
    for command in COMMANDS:
        text = shell(f"swapdesign {command} --help", ROOT)
        sections.append(f"## {command or 'swapdesign'}\n\n```text\n{text}```\n")
    return "\n".join(sections)


if __name__ == "__main__":
    (ROOT / "docs" / "commands.md").write_text(reference(), encoding="utf-8")
    for path in PAGES:
        path.write_text(rerun(path.read_text(encoding="utf-8")), encoding="utf-8")
