"""The program behind `livecal serve`: it reads samples, calibrates, and publishes the results."""
