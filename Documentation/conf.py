# SPDX-License-Identifier: GPL-2.0-only
"""Sphinx's settings for `make htmldocs`."""

import os
import sys

sys.path.append(os.path.dirname(__file__))

project = "urbus"
extensions = ["sphinx_extensions"]
exclude_patterns = ["keys"]
highlight_language = "none"
html_theme = "nature"
html_show_copyright = False
smartquotes = False
