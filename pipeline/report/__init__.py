"""From stored runs to a verdict, an HTML page, and tables and figures for a paper."""
