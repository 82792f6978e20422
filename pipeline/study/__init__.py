"""A study: from its file to a plan, and from the plan to stored runs."""
