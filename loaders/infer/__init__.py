"""Works out what a table leaves unsaid: its layout, its header and the roles of its columns."""
