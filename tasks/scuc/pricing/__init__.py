"""The pricing run, and the tables read from it."""
