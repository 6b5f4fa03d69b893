"""Instances' features: where they come from, and the run limits that follow from them."""
