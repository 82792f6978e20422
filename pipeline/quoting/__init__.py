"""From a table of published results, as people save it, to the figures that a study quotes."""
