"""Where runs happen: a pool of Ray actors, each watching over one solver process."""
