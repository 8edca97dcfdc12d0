"""What compiled code rests on: the decorators, the vector type, the cache and the threads."""
