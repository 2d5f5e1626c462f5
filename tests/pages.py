"""Reading a report's 3D view without a browser."""

import base64
import gzip
import json
import re

import pytest
from fracinv.core.report.viewer.embedding import plotly_script

needs_plotly = pytest.mark.skipif(plotly_script() is None, reason="plotly is not installed")


def view_of(html):
    return json.loads(gzip.decompress(base64.b64decode(re.search('id="view-figure">([^<]*)<', html)[1])))


def hovers(html):
    return [text for trace in view_of(html)["data"] if trace.get("mode") == "markers" for text in trace["text"]]
