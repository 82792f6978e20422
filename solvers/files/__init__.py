"""Text, tables and workbooks in, instances out."""
