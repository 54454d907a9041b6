"""The report on any model: a section for each question, as Markdown, figures and data."""

FORMAT = 1
RESULTS = "results.json"
