"""Market objects in dependency order, and the turns of the slow ones."""
