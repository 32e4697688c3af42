"""Long work on processes or a Dask cluster: its progress, its interruption, and how it resumes."""
