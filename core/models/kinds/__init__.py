"""A module for each kind of rates model. Its name is the kind's, and its ``KIND`` the class."""
