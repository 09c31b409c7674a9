"""What knows nothing of optimization: files, text, the cache, the terminal and the JIT."""
