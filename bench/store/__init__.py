"""The database. SQLAlchemy stays in this package; what leaves are the plain values of `bench.results.records`."""
