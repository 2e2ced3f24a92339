"""Warnings for models that run but mislead."""
