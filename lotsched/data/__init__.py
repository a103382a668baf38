"""Files in and out, generators and bundled examples."""
