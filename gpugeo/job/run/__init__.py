"""Running plans into memory or a file, on a CPU or a GPU."""
