"""The operator's console in the browser, and the JSON API: one more face over the Station."""
