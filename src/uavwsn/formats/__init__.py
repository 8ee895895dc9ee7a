"""Readers of users' files and writers of missions, maps and reports."""
