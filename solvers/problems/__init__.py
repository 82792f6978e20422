"""The problems: a folder for each, and beside them the protocol and the parts that they share."""
