"""Takes the README, and the repository's files that the pages link to, into the site.

The pages' links are written for the repository, where the README and results/ lie outside docs/.
In the site they lie beside the pages, so each link is rewritten.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pending = [ROOT / "README.md"]
    for file in files.documentation_pages():
        pending += _targets(_source_of(file))
    while pending:
        path = pending.pop()
        # A broken link is left for MkDocs to report.
        if path.is_file() and not files.get_file_from_path(_site_path(path)):
            files.append(File.generated(config, _site_path(path), abs_src_path=str(path)))
            if path.suffix == ".md":
                pending += _targets(path)
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    folder = _source_of(page.file).parent
    site_folder = posixpath.dirname(page.file.src_uri)

    def relink(link: re.Match[str]) -> str:
        return posixpath.relpath(_site_path((folder / link[0]).resolve()), site_folder or ".")

    # A saved table has only a small heading, which would leave its page without a title.
    markdown = re.sub(r"\A#+ ", "# ", markdown)
    return LINK.sub(relink, markdown)


def _source_of(file: File) -> Path:
    return Path(str(file.abs_src_path)).resolve()


def _targets(page: Path) -> list[Path]:
    return [(page.parent / link).resolve() for link in LINK.findall(page.read_text("utf-8"))]


def _site_path(path: Path) -> str:
    name = path.relative_to(ROOT).as_posix()
    return "index.md" if name == "README.md" else name.removeprefix("docs/")
