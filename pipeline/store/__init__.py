"""The store: Parquet files as the record of every run, and a manifest for each study."""
