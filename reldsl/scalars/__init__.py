"""Traced scalars: terms, their arithmetic, and their replay on arrays and in log space."""
