"""The reproduction report. Nothing else in the product reads the published figures."""
