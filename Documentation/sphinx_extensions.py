# SPDX-License-Identifier: GPL-2.0-only
"""Renders headers' comments with the kernel's kernel-doc script, and resolves links between pages.

Pages link to each other's files, as in `ports <install.rst#ports>`_, so that the links also work
where the source is browsed. Here they become references that Sphinx checks.
"""

import os
import pathlib
import posixpath
import re
import subprocess
from typing import Any

from docutils import nodes  # type: ignore
from docutils.statemachine import StringList  # type: ignore
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective, switch_source_input

logger = logging.getLogger(__name__)


class KernelDoc(SphinxDirective):  # type: ignore[misc]
    required_arguments = 1

    def run(self) -> Any:
        header = str(pathlib.Path(self.env.srcdir).parent / self.arguments[0])
        self.env.note_dependency(header)
        # kernel-doc takes gcc's keyword for a member's type.
        source = pathlib.Path(header).read_text("utf-8").replace("__extension__ ", "")
        result = subprocess.run(
            [os.environ["KERNEL_DOC"], "-rst", "-sphinx-version", "3.1", "/dev/stdin"],
            input=source, capture_output=True, text=True, check=True)
        for line in result.stderr.splitlines():
            if "no structured comments" not in line:
                logger.warning(line.replace("/dev/stdin", header))

        text = StringList(result.stdout.expandtabs().splitlines(), header)
        container = nodes.section()
        with switch_source_input(self.state, text):
            self.state.nested_parse(text, 0, container)
        return container.children


def resolve_links(app: Any, tree: Any, page: str) -> None:
    for link in tree.findall(nodes.reference):
        uri = link.get("refuri", "")
        if link.get("internal") or not uri or re.match(r"[a-z]+:", uri):
            continue
        file, _, anchor = uri.partition("#")
        target = posixpath.normpath(posixpath.join(posixpath.dirname(page), file)) if file else page
        target = target.removesuffix(".rst")
        if target not in app.env.found_docs:
            logger.warning(f"{uri} is no page of the manual", location=link)
        elif anchor and anchor not in app.env.get_doctree(target).ids:
            logger.warning(f"{uri}: the page has no such section", location=link)
        else:
            link["refuri"] = app.builder.get_relative_uri(page, target) + (anchor and f"#{anchor}")


def setup(app: Any) -> dict[str, bool]:
    app.add_directive("kernel-doc", KernelDoc)
    app.connect("doctree-resolved", resolve_links)
    return {"parallel_read_safe": True}
