"""The sections of the page, each made of text, tables and charts."""
