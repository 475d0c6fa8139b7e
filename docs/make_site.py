"""The hooks of MkDocs, which add the pages that have their source outside docs/.

The manual's links work in the repository. Here they are turned into links between the site's pages,
so that MkDocs checks every one of them, images included.
"""

import inspect
import posixpath
import re
import runpy
import textwrap
from pathlib import Path

import typer
from mkdocs.structure.files import File
from nbconvert import MarkdownExporter

from qeckit.cli.main import TASKS, app
from qeckit.support.tables import markdown_text

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = [path.relative_to(ROOT).as_posix() for path in sorted(ROOT.glob("notebooks/*.ipynb"))]
# The page of each file of the repository that is not under docs/.
PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
PAGES |= {path: path.removesuffix(".ipynb") + ".md" for path in NOTEBOOKS}
SOURCES = {page: source for source, page in PAGES.items()}
API = runpy.run_path(str(ROOT / "docs" / "make_api.py"))

_FENCE = re.compile(r"(^```.*?^```)", re.M | re.S)
_IMAGE = re.compile(r'<img src="([^"]+)" width="(\d+)" alt="([^"]*)">')
_LINK = re.compile(r"(?<=\]\()(?!\w+:|#)[^)#\s]+")


def prose(text):
    """Outside its code spans, a docstring is plain text."""
    return "".join(
        part if part.startswith("`") else markdown_text(part)
        for part in re.split(r"(`[^`]*`)", " ".join(text.split()))
    )


def docstring_blocks(item):
    for block in inspect.getdoc(item).split("\n\n"):
        if block.startswith(">>>"):
            yield f"```pycon\n{block}\n```"
        elif block.startswith("Args:"):
            arguments = re.findall(r"^(\S+): (.*(?:\n .*)*)", textwrap.dedent(block[6:]), re.M)
            yield "\n".join(f"- `{name}`: {prose(text)}" for name, text in arguments)
        else:
            yield prose(block)


def api_blocks():
    """api.md has the summaries. The site has room for the whole docstrings."""
    yield API["HEAD"]
    for title, entries in API["sections"]().items():
        yield f"## {title}"
        for item, is_built in entries:
            yield f"### {item.__name__}"
            if is_built:
                yield API["call"](item.__name__, item)
            yield from docstring_blocks(item)
            if inspect.isclass(item):
                yield "\n".join(API["member_lines"](item))


def command_blocks():
    yield "# Commands\n\n`qeckit COMMAND --help` prints the same."
    commands = typer.main.get_command(app).commands
    for task, functions in TASKS.items():
        yield f"## {task}"
        for name in (function.__name__.replace("_", "-") for function in functions):
            command = commands[name]
            yield f"### qeckit {name}"
            yield from map(prose, inspect.cleandoc(command.help).split("\n\n"))
            yield f"```sh\n{command.epilog.removeprefix('Example: ')}\n```"
            yield "\n".join(["| Argument | Meaning |", "| --- | --- |", *map(row, command.params)])


def row(parameter):
    flags = ", ".join(it for it in parameter.opts if it.startswith("-"))
    usage = f"{flags} {parameter.metavar or ''}".strip() or parameter.name.upper()
    has_default = parameter.default not in (None, False) and "default" not in parameter.help
    default = f" The default is `{parameter.default}`." if has_default else ""
    return f"| `{usage}` | {prose(parameter.help)}{default} |"


def notebook_contents(source):
    """Its page, and each picture that this shows."""
    folder = Path(source).stem
    text, resources = MarkdownExporter().from_filename(
        str(ROOT / source), {"output_files_dir": folder}
    )
    yield PAGES[source], text
    for name, picture in resources["outputs"].items():
        yield f"notebooks/{name}", picture


def on_files(files, config):
    contents = {"reference/commands.md": "\n\n".join(command_blocks())}
    for source, page in PAGES.items():
        if source in NOTEBOOKS:
            contents.update(notebook_contents(source))
        else:
            contents[page] = (ROOT / source).read_text(encoding="utf-8")
    for name, content in contents.items():
        files.append(File.generated(config, name, content=content))
    return files


def for_site(text, page):
    source = SOURCES.get(page, f"docs/{page}")

    def relinked(link):
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[0]))
        on_site = PAGES.get(target, target.removeprefix("docs/"))
        return posixpath.relpath(on_site, posixpath.dirname(page) or ".")

    text = _LINK.sub(relinked, _IMAGE.sub(r'![\3](\1){ width="\2" }', text))
    # GitHub needs a backslash before a bar in a table's code span, and MkDocs would show it.
    return re.sub(r"`[^`\n]*`", lambda span: span[0].replace(r"\|", "|"), text)


def on_page_markdown(markdown, page, **_):
    name = page.file.src_uri
    parts = _FENCE.split("\n\n".join(api_blocks()) if name == "api.md" else markdown)
    return "".join(it if it.startswith("```") else for_site(it, name) for it in parts)
