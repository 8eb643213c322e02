"""Build the docs site in _docs/ and the README, both from the notebooks' stored outputs.

Usage: python .ci/build_docs.py [--readme-only] [--no-download]
"""

import argparse
import base64
import json
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
README_FIGURE = "nbs/figures/readme.png"
KATEX = "katex@0.16.11"  # The version that smalldocs' pages are written for
RELATIVE_LINK = re.compile(r"\]\((?!\w+:|#)([^)]+)\)")


def readme_files() -> dict[str, bytes]:
    """The README and its picture, by their paths from the root."""
    parts, files = ["<!-- Generated from nbs/index.ipynb by .ci/build_docs.py. -->"], {}
    for cell in json.loads((ROOT / "nbs/index.ipynb").read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            parts.append(RELATIVE_LINK.sub(r"](nbs/\1)", source))
        elif source.startswith("#| echo: false"):
            parts += ["".join(output["data"]["text/markdown"]) for output in cell["outputs"]]
        elif not source.startswith("#| hide"):
            parts.append("```python\n" + re.sub(r"(?m)^#\|.*\n", "", source) + "\n```")
            for output in cell["outputs"]:
                if picture := output.get("data", {}).get("image/png"):
                    files[README_FIGURE] = base64.b64decode("".join(picture))
                    parts.append(f"![The spectrum before and after]({README_FIGURE})")
                elif "text" in output:
                    parts.append("```\n" + "".join(output["text"]).rstrip() + "\n```")
    return files | {"README.md": ("\n\n".join(parts) + "\n").encode()}


def stage() -> Path:
    """Let nbdev apply the notebooks' directives, in _proc/."""
    from nbdev.serve import proc_nbs

    return proc_nbs(path=str(ROOT / "nbs"), n_workers=0, force=True)


def local_katex() -> Path | None:
    """A copy of KaTeX from npm, so that the maths is typeset offline."""
    cache = ROOT / "build" / KATEX
    if not cache.exists() and (npm := shutil.which("npm")):
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([npm, "pack", KATEX, "--silent"], cwd=folder, capture_output=True)
            for archive in Path(folder).glob("*.tgz"):
                with tarfile.open(archive) as tar:
                    tar.extractall(cache, filter="data")
    return cache / "package/dist" if cache.exists() else None


def render(staged: Path, katex: Path | None) -> list[str]:
    """Write the site, and return the renderer's warnings."""
    from smalldocs import layout, site

    built, target = site.build(staged, quiet=True), ROOT / "_docs"
    shutil.rmtree(target, ignore_errors=True)
    shutil.move(built.out, target)
    if katex:
        shutil.copytree(katex, target / "katex")
        for page in target.rglob("*.html"):
            up = "../" * (len(page.relative_to(target).parts) - 1)
            page.write_text(page.read_text("utf-8").replace(layout.KATEX, f"{up}katex"), "utf-8")
    # nbdev names each page after its notebook, which smalldocs does anyway.
    return [warning for warning in built.warnings if "output-file is not read" not in warning]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readme-only", action="store_true")
    parser.add_argument("--no-download", action="store_true", help="load KaTeX from the web when read")
    args = parser.parse_args()
    for name, content in readme_files().items():
        (ROOT / name).parent.mkdir(exist_ok=True)
        (ROOT / name).write_bytes(content)
    if args.readme_only:
        return 0
    problems = render(stage(), None if args.no_download else local_katex())
    print(*problems, "Open _docs/index.html", sep="\n")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main())
