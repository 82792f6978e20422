"""Reads HTML as a browser would: its text, its tables' rows and its pictures."""

from html.parser import HTMLParser


class Markup(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.text, self.rows, self.images, self._in_cell = "", [], [], False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True
        elif tag == "img":
            self.images.append(dict(attributes)["src"])

    def handle_endtag(self, tag):
        self._in_cell = False

    def handle_data(self, data):
        self.text += f"{data}\n"
        if self._in_cell:
            self.rows[-1][-1] += data
