"""Carries out a study's runs: the study loop, its workers, and the machines that they run on."""
