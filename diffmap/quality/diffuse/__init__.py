"""Tests of measured diffuse and beam against each other and the sun."""
