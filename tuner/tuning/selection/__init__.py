"""Finds configurations that suit different instances, and the trees that choose among them."""
