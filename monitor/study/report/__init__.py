"""Self-contained HTML reports. Figures are images inside the page, and all text is escaped."""
