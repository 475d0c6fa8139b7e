"""The web page about a code. Start at code_report.py; survey.py runs its simulations."""
