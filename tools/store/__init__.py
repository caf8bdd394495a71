"""The campaign folder: a manifest, and the event log in Parquet shards."""
