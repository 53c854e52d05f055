"""Opens files, folders and archives, and turns their bytes into text and lines."""
