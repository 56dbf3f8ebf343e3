"""What is on a figure or a page."""

import base64
import re
from html.parser import HTMLParser
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
from matplotlib.figure import Figure


def new_axes(**options):
    return Figure(layout="constrained", **options).subplots()


def texts(ax):
    legend = ax.get_legend().get_texts() if ax.get_legend() else []
    return [*ax.texts, *ax.get_yticklabels(), *legend, ax.xaxis.label, ax.yaxis.label]


def words(ax):
    return " ".join(text.get_text().replace("\n", " ") for text in texts(ax))


def intervals(ax):
    """Each drawn row's estimate, low and high, from the top."""
    ends = {
        segment[0, 1]: segment[:, 0]
        for lines in ax.collections
        if lines.get_zorder() == 3
        for segment in lines.get_segments()
    }
    dots = {y: x for line in ax.lines if line.get_zorder() == 3 for x, y in line.get_xydata()}
    return np.array([[dots[row], *ends[row]] for row in sorted(dots)])


def assert_legible(*axes):
    """No text leaves the figure or lies on other text, and the data keeps half of the width."""
    figure = axes[0].figure
    figure.draw_without_rendering()
    everything = [text for ax in axes for text in (*texts(ax), *ax.get_xticklabels())]
    boxes = {
        f"{number}: {text.get_text()}": text.get_window_extent().padded(-1)
        for number, text in enumerate(everything)
        if text.get_text()
    }
    clipped = [name for name, box in boxes.items() if figure.bbox.count_contains(box.corners()) < 4]
    overlapping = [(a, b) for a, b in combinations(boxes, 2) if boxes[a].overlaps(boxes[b])]
    assert not clipped, clipped
    assert not overlapping, overlapping
    assert sum(ax.get_position().width for ax in axes) > 0.5


def assert_shown_outwards(text, estimate, low, high):
    """The text's three percentages are these, and its limits are still limits."""
    shown = [float(figure) / 100 for figure in re.findall(r"\d+(?:\.\d+)?", text)]
    assert len(shown) == 3
    assert abs(shown[0] - estimate) <= 0.0005
    assert low - 0.001 < shown[1] <= low
    assert high <= shown[2] < high + 0.001


class Page(HTMLParser):
    """A page's tags, attributes, text and table rows."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.rows, self._text, self._cell = set(), [], [], [], False
        self.feed(html)
        self.text = " ".join("".join(self._text).split())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes += attrs
        if tag == "tr":
            self.rows.append([])
        elif tag in ("th", "td"):
            self.rows[-1].append("")
            self._cell = True

    def handle_endtag(self, tag):
        self._cell &= tag not in ("th", "td")

    def handle_data(self, data):
        self._text.append(data)
        if self._cell:
            self.rows[-1][-1] += data

    def pictures(self):
        """The SVG trees of the wide plots."""
        sources = [value for name, value in self.attributes if name == "src"]
        return [ElementTree.fromstring(base64.b64decode(s.partition(",")[2])) for s in sources]
