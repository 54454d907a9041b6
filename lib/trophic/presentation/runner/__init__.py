"""Run notebooks with papermill, and publish what they write into a results folder."""
