"""ObsPy Streams in and out. ObsPy is slow to import, so that waits until it is needed."""
