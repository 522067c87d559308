"""Models of when a name defaults, each shown beside what its CDS imply."""
