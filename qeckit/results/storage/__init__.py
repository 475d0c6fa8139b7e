"""Results on disk: our own files in results_file.py, and sinter's CSV in sinter_csv.py.

Start at `load_results` in merging.py, which joins several files so that no shot counts twice.
"""
