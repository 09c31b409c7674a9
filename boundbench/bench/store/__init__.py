"""The stored runs of an output folder: runs.jsonl and points/."""
