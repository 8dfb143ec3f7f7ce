"""The HTML report of one or more comparison results."""
