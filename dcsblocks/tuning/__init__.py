"""Process models, identification, tuning rules, design formulas and robustness. Times are in seconds."""
