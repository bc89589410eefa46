"""Reading a report back."""

import base64
import html
import re
from xml.etree import ElementTree

MARKUP = "<i id=x>A&B</i>"
HOSTILE_ID = "<hr>é#1?&%41'"


def read_words(page):
    """The text that a reader sees outside the figures."""
    body = page.partition("<body")[2].partition(">")[2].partition("<script")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def read_figures(page):
    """The texts in each figure, by the figure's title."""
    figures = {}
    for title, data in re.findall(
        r'<img alt="Figure: ([^"]*)" src="data:image/svg\+xml;base64,([^"]*)"', page
    ):
        texts = ElementTree.fromstring(base64.b64decode(data)).iter("{http://www.w3.org/2000/svg}text")
        figures[html.unescape(title)] = ["".join(text.itertext()) for text in texts]
    return figures
